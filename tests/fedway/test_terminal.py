import pytest

import fedway
from fedway import terminal


@pytest.mark.parametrize(("delay_s", "line"), [(None, "60.0 s\n"), (0.0, "60.0 s, after 0.0 s of waiting")])
def test_an_unknown_wait_is_not_shown_as_zero(tmp_path, capsys, delay_s, line):
    run = fedway.run("ring", end=5, level="macro", out=tmp_path, mode="inline", report=False)
    terminal.closing_summary(run.summary | {"mean_trip_s": 60.0, "mean_depart_delay_s": delay_s}, run.folder)
    assert line in capsys.readouterr().out
