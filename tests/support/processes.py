import psutil


def children(pid=None):
    """The ids of the living descendants of a process, by default this one.

    Resource trackers are left out: once a pool has started them, they stay until their parent ends.
    """
    found = set()
    for child in psutil.Process(pid).children(recursive=True):
        if is_alive(child.pid) and not _is_resource_tracker(child):
            found.add(child.pid)
    return found


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _is_resource_tracker(process):
    try:
        return "resource_tracker import main" in " ".join(process.cmdline())
    except psutil.NoSuchProcess:
        return False
