import re

import pytest

from federation.errors import InputErrors
from scenarios.planning.check import check
from scenarios.planning.overrides import Overrides

SOUND = """\
seed: 1
network:
  nodes: {a: {x: 0, y: 0}, b: {x: 300, y: 0}}
  links:
    ab: {from: a, to: b, lanes: 1, two_way: true}
demand:
  flows:
    one: {route: [ab], per_hour: 60, end: 60}
    two: {route: [-ab], per_hour: 90, end: 60}
counts: c.csv
incidents: [{link: ab, begin: 0}]
federates:
  road: meso
  trains: meso-rail
rail:
  types: {local: {}}
  tracks: {A: {from: 0, to: 500}, B: {from: 500, to: 900}}
  routes: [{from: A, to: B}]
  timetable: t.csv
"""
FILES = {
    "s.yaml": SOUND,
    "c.csv": "link,time,count\nab,0,1\nab,60,2\nab,120,3\n",
    "t.csv": "train,track,departure\n1,A,08:00\n1,B,\n2,A,09:00\n2,B,\n",
}


def places(folder, *changes):
    for name, text in FILES.items():
        for old, new in changes:
            text = text.replace(old, new)
        (folder / name).write_text(text)
    with pytest.raises(InputErrors) as error:
        check(folder / "s.yaml", Overrides())
    return sorted(re.search(r"\w\.\w+:\d+", fault.place)[0] for fault in error.value.faults)


def test_faults_of_every_kind_and_file_are_listed_together(tmp_path):
    found = places(
        tmp_path,
        ("seed: 1", "seed: many"),
        ("two_way", "two_wya"),
        ("per_hour: 60", "per_hour: lots"),
        ("[-ab]", "[ba]"),
        ("link: ab", "link: abc"),
        ("road: meso", "road: mezzo"),
        ("ab,0,1", "ab,0,x"),
        ("ab,120", "ab,noon"),
        ("08:00", "8:99"),
        ("2,B", "2,C"),
    )
    in_scenario = [f"s.yaml:{line}" for line in (1, 5, 8, 9, 11, 13)]
    assert found == sorted([*in_scenario, "c.csv:2", "c.csv:4", "t.csv:2", "t.csv:4"])


@pytest.mark.parametrize(
    ("change", "place"),
    [
        (("two_way", "two_wya"), "s.yaml:5"),
        (("x: 300, ", ""), "s.yaml:3"),
        (("to: b", "to: c"), "s.yaml:5"),
        (("t.csv", "u.csv"), "s.yaml:19"),
        (("seed: 1", "seed: 1\nseed: 2"), "s.yaml:2"),
    ],
)
def test_one_mistake_is_one_fault(tmp_path, change, place):
    assert places(tmp_path, change) == [place]


def test_the_missing_files_of_a_configuration_are_told_with_their_lines(tmp_path):
    (tmp_path / "a.sumocfg").write_text('<c>\n<net-file value="C:\\eva\\a.net.xml"/>\n<r v="a.rou.xml"/></c>')
    with pytest.raises(InputErrors, match=r"(?s)sumocfg:2: .*Windows machine.*sumocfg:3: .*a\.rou\.xml"):
        check(tmp_path / "a.sumocfg", Overrides())
