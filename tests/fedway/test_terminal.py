import pytest

import fedway
from fedway import terminal


@pytest.mark.parametrize(("delay_s", "shown"), [(None, False), (0.0, True)])
def test_an_unknown_wait_is_not_shown_as_zero(tmp_path, capsys, delay_s, shown):
    run = fedway.run("ring", end=5, level="macro", out=tmp_path, mode="inline", report=False)
    terminal.closing_summary(run.summary | {"mean_trip_s": 60.0, "mean_depart_delay_s": delay_s}, run.folder)
    assert ("Mean wait to depart" in capsys.readouterr().out) == shown
