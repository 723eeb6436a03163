import os
import signal
import subprocess
import sys
import time
from itertools import count, islice

import psutil
import pytest

from federation.errors import InputError, RunError
from fedway.studies.workers import Workers
from tests.support import tasks
from tests.support.paths import ROOT
from tests.support.processes import children, is_alive


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_one_worker_is_this_process_and_draws_items_lazily():
    with Workers(1) as pool:
        assert list(islice(pool.map(tasks.process_id, count()), 3)) == [os.getpid()] * 3


def test_results_come_in_order_even_when_a_worker_dies(tmp_path):
    before = children()
    with Workers(2) as pool:
        assert list(islice(pool.map(pow, count(), pool.share(2)), 20)) == [n * n for n in range(20)]
        assert list(pool.map(tasks.die_once_at_three, range(6), tmp_path / "died")) == list(range(6))
        assert list(pool.map(print, ["words that are no answer"])) == [None]
    assert (tmp_path / "died").exists()
    assert children() == before


def test_errors_come_back_and_leave_no_process():
    before = children()
    with Workers(2) as pool:
        with pytest.raises(InputError, match="the place: the cause"):
            list(pool.map(tasks.refuse, [1]))
        with pytest.raises(RunError, match=r"3 workers in turn died.*EXIT\(9\)"):
            list(pool.map(os._exit, [9]))
    with pytest.raises(RunError, match="ValueError"), Workers(2) as pool:
        list(pool.map(time.sleep, [-1, 600]))
    assert children() == before


def test_a_shared_value_is_sent_once_to_each_worker():
    two = tasks.CountsItsPickles()
    with Workers(2) as pool:
        assert list(pool.map(pow, range(20), pool.share(two))) == [n * n for n in range(20)]
    assert 1 <= two.pickles <= 2


def test_workers_start_no_blas_threads_and_leave_the_safe_path_setting_to_the_user(monkeypatch):
    names = ["OPENBLAS_NUM_THREADS", "PYTHONSAFEPATH"]
    for name in names:
        monkeypatch.delenv(name, raising=False)
    with Workers(2) as pool:
        assert list(pool.map(tasks.environment_variable, names)) == ["1", ""]
    assert "PYTHONSAFEPATH" not in os.environ


WITHOUT_MAIN_GUARD = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job inherits it as ignored
from fedway.studies.workers import Workers
from tests.support import tasks

try:
    with Workers(2) as pool:
        list(pool.map(tasks.sleep_in_a_temporary_folder, [sys.argv[1]] * 20))
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends signals to a process group")
@pytest.mark.parametrize("ending", ["Ctrl-C", "Ctrl-C while they start", "parent killed"])
def test_workers_end_with_their_parent_and_clean_up(tmp_path, ending):
    script, scratch, here = tmp_path / "script.py", tmp_path / "scratch", tmp_path / "here"
    script.write_text(WITHOUT_MAIN_GUARD)
    scratch.mkdir()
    here.mkdir()
    (here / "random.py").write_text("raise SystemExit('imported from the working directory')")
    command, variables = [sys.executable, script, scratch], os.environ | {"PYTHONPATH": str(ROOT)}
    with subprocess.Popen(
        command, cwd=here, env=variables, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as parent:
        try:
            if ending == "Ctrl-C while they start":
                wait_until(lambda: len(psutil.Process(parent.pid).children()) == 4)  # with two trackers
            else:
                wait_until(lambda: len(list(scratch.iterdir())) == 2)
            started = psutil.Process(parent.pid).children()
            if ending == "parent killed":
                parent.kill()
            else:
                os.killpg(parent.pid, signal.SIGINT)
            errors = parent.communicate(timeout=60)[1]
        finally:
            parent.kill()
    wait_until(lambda: not any(is_alive(one.pid) for one in started))
    if ending != "parent killed":
        assert (parent.returncode, errors) == (130, "")
    if ending != "Ctrl-C while they start":
        assert list(scratch.iterdir()) == []


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install .*\[cluster\]"), Workers(None, "tcp://127.0.0.1:0"):
        pass
