import psutil


def children(pid=None):
    """The ids of the living descendants of a process, by default this one."""
    found = set()
    for child in psutil.Process(pid).children(recursive=True):
        if is_alive(child.pid):
            found.add(child.pid)
    return found


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
