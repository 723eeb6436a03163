import os
import subprocess
import sys
import time
from itertools import count, islice

import psutil
import pytest

from federation.errors import InputError, RunError
from fedway.studies.workers import Workers
from tests.support import tasks


def children():
    return {child.pid for child in psutil.Process().children(recursive=True)}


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
        with pytest.raises(RunError, match="3 workers in turn died"):
            list(pool.map(os._exit, [9]))
    with pytest.raises(RunError, match="ValueError"), Workers(2) as pool:
        list(pool.map(time.sleep, [-1, 600]))
    assert children() == before


def test_workers_end_with_a_killed_parent_that_has_no_main_guard():
    script = (
        "import time; from fedway.studies.workers import Workers\n"
        "with Workers(2) as pool:\n"
        "    for _ in pool.map(time.sleep, [0.1, 600, 600]): print(flush=True)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        workers = psutil.Process(parent.pid).children()
        parent.kill()
    assert len(workers) == 2
    for _ in range(300):
        if not (alive := [one for one in workers if tasks.is_alive(one)]):
            break
        time.sleep(0.1)
    assert alive == []


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install .*\[cluster\]"), Workers(None, "tcp://127.0.0.1:0"):
        pass
