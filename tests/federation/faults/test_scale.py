from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from federation.launch import modes
from federation.launch.inline import run_inline
from federation.recording.file import Recorder
from federation.rti.execution import Execution
from tests.support.bus import plan_of

pytestmark = pytest.mark.slow

TALKER = "tests.support.talkers:Talker"


def states(execution):
    return {name: report.counters for name, report in execution.reports.items()}


def test_a_million_interactions_reach_a_slow_consumer_in_bounded_memory(tmp_path):
    parameters = {"fast": {"each_step": 5000, "listens": False}, "slow": {"each_step": 0, "sleep_s": 0.02}}
    plan = plan_of(dict.fromkeys(parameters, TALKER), 200.0, parameters)
    recorder, memory = Recorder(tmp_path / "recording", plan), []
    execution = Execution(plan, recorder, lambda *_: memory.append(psutil.Process().memory_info().rss))
    modes.processes(execution, modes.Hooks())
    recorder.close(execution.cut)
    assert execution.reports["slow"].counters["heard"] == 1_000_000
    # Kept whole, they would take over 200 MB.
    assert max(memory) - memory[0] < 30 * 2**20


def test_eight_runs_side_by_side_do_not_clash():
    def plan(number):
        return plan_of(dict.fromkeys("ab", TALKER), 50.0, {"a": {"each_step": number}}, timeout_s=30)

    together = [Execution(plan(number)) for number in range(8)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(modes.processes, together, [modes.Hooks()] * 8))
    for number, execution in enumerate(together):
        run_inline(alone := Execution(plan(number)))
        assert states(execution) == states(alone)


def test_fifty_federates_run():
    execution = Execution(plan_of({f"f{number}": TALKER for number in range(50)}, timeout_s=60))
    modes.processes(execution, modes.Hooks())
    assert [counters["heard"] for counters in states(execution).values()] == [49 * 10] * 50
