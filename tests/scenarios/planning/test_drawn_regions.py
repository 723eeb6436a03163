import sys

import pytest

from federation.errors import InputError
from tests.support.arterial import planned, road
from tests.support.sumo_files import NET

# In UTM zone 33, 500 km east on the equator is 15 degrees east. 100 m are 0.0009 degrees there.
LOCATION = '<location netOffset="-500000,0" projParameter="+proj=utm +zone=33 +datum=WGS84 +units=m"/>'
AROUND_J = "15.0005,-0.0002,15.0012,0.0002"


def in_micro(source, focus):
    return {link for link, name in planned(source, focus=focus)[2].items() if name == "micro"}


@pytest.fixture
def named():
    source = road([300] * 6, 100)
    for link, name in (("l2", "Große Straße"), ("l3", "Große Straße"), ("l5", "Mill Lane, North")):
        source["network"]["links"][link]["name"] = name
    return source


@pytest.fixture
def on_earth(tmp_path):
    text = NET.replace('<edge id="back"', '<edge id="back" name="King&apos;s Road"')
    (tmp_path / "a.net.xml").write_text(text.replace("<edge ", LOCATION + "<edge ", 1))
    return {"network": {"sumo": str(tmp_path / "a.net.xml")}}


@pytest.mark.parametrize(
    ("focus", "links"),
    [("GROSSE  strasse", {"l1", "l2", "l3"}), ("mill lane, north", {"l4", "l5"}), ("l1", {"l0", "l1"})],
)
def test_a_street_or_a_link_takes_the_junctions_at_both_its_ends(named, focus, links):
    assert in_micro(named, focus) == links


@pytest.mark.parametrize(("focus", "meant"), [("Grose Strase", "Große Straße"), ("mill", "Mill Lane, North")])
def test_a_miss_names_the_nearest_streets(named, focus, meant):
    with pytest.raises(InputError, match=f"^--focus: .*Did you mean '{meant}'"):
        in_micro(named, focus)


def test_a_network_without_names_says_so():
    with pytest.raises(InputError, match="no street names"):
        in_micro(road([300], 100), "High Street")


def test_the_names_of_sumo_edges_are_read(on_earth):
    assert in_micro(on_earth, "king's road") == {"north", "back"}


@pytest.mark.parametrize("focus", [AROUND_J, [15.0005, -0.0002, 15.0012, 0.0002]])
def test_a_box_in_degrees_is_the_same_as_in_metres(on_earth, focus):
    pytest.importorskip("pyproj")
    assert in_micro(on_earth, focus) == in_micro(on_earth, "55,-22,133,22") == {"in", "side"}


def test_latitude_before_longitude_is_noticed(on_earth):
    pytest.importorskip("pyproj")
    with pytest.raises(InputError, match="longitude first"):
        in_micro(on_earth, "-0.0002,15.0005,0.0002,15.0012")


def test_degrees_need_the_extra_and_a_projection(on_earth, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.raises(InputError, match=r"\[gis\]"):
        in_micro(on_earth, AROUND_J)
    with pytest.raises(InputError, match="where on the earth"):
        in_micro(road([300], 100), AROUND_J)


def test_a_box_that_could_be_either_is_in_metres_with_a_warning(on_earth):
    scenario, _, owners = planned(on_earth, focus="-20,-20,20,20")
    assert (owners["back"], owners["in"]) == ("micro", "meso")
    assert any("longitude and latitude" in line for line in scenario.notices.lines())


@pytest.mark.parametrize("focus", ["", "1,2,3", "1,2,3,nan", "1,2,3,x", (1, 2), 7])
def test_what_is_no_box_is_refused(named, focus):
    with pytest.raises(InputError, match="no box"):
        in_micro(named, focus)


def test_a_focus_leaves_the_rail_federates_that_are_named_after_their_levels():
    setups = planned("corridor", focus="northbound")[1].setups
    layers = [setups[name].layer for name in ("micro", "meso", "micro-road", "meso-road")]
    assert layers == ["rail.micro", "rail.meso", "traffic.micro", "traffic.meso"]
