import shutil
from pathlib import Path

import pytest

import fedway

FLAGS = "--mode inline --no-report"
SCENARIO = """
end: 30
network:
  nodes: {a: {x: 0, y: 0}, b: {x: 100, y: 0}}
  links: {ab: {from: a, to: b}}
demand: {sumo: [cars.rou]}
"""


@pytest.mark.parametrize("folder", ["ABSOLUTE", "${FLEET}", "mehr Straßen"])
def test_included_files_replay_after_the_inputs_are_gone(fedway_command, tmp_path, monkeypatch, folder):
    (fleet := tmp_path / "in" / "mehr Straßen").mkdir(parents=True)
    monkeypatch.setenv("FLEET", str(fleet))
    files = {
        "mehr Straßen/cars.rou": '<routes><include href="last.xml"/></routes>',
        "mehr Straßen/last.xml": '<routes><vehicle id="v" depart="1"><route edges="ab"/></vehicle></routes>',
        "cars.rou": f'<routes><include href="{folder.replace("ABSOLUTE", str(fleet))}/cars.rou"/></routes>',
        "s.yaml": SCENARIO,
    }
    for name, text in files.items():
        Path("in", name).write_text(text, encoding="utf-8")
    run = fedway.run("in/s.yaml", out="run", level="macro", mode="inline", report=False)
    assert run.summary["vehicles"]["loaded"] == 1
    shutil.rmtree("in")
    Path("run").rename("moved")
    assert fedway_command(f"replay moved --out again {FLAGS}").status == 0
    shutil.rmtree("moved")
    assert fedway_command(f"replay again {FLAGS}").status == 0
