import json
import sys
from pathlib import Path

import pytest

from tests.support.sumo_files import NET

# In any UTM zone, 500 km east on the equator is the central meridian: 15 degrees in zone 33.
LOCATION = '<location netOffset="-500000,0" projParameter="+proj=utm +zone=33 +datum=WGS84 +units=m"/>'


@pytest.fixture
def exported(fedway_command):
    Path("a.net.xml").write_text(NET.replace("<edge ", LOCATION + "<edge ", 1))
    Path("a.yaml").write_text("network: {sumo: a.net.xml}\nend: 1")
    assert fedway_command("run a.yaml --level meso --mode inline --no-report --out run").status == 0

    def back_link():
        warnings = fedway_command("export run a.geojson").err
        features = json.loads(Path("a.geojson").read_text("utf-8"))["features"]
        return next(
            f["geometry"]["coordinates"] for f in features if f["properties"]["link"] == "back"
        ), warnings

    return back_link


def test_a_projected_network_is_exported_in_longitude_and_latitude(exported):
    pytest.importorskip("pyproj")
    (start, end), warnings = exported()
    assert (end, warnings) == ([15, 0], "")
    assert start == pytest.approx([15 + 100 / 111_320, 100 / 110_574], abs=1e-6)


def test_without_the_extra_it_is_in_metres_and_the_remedy_is_named(exported, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    line, warnings = exported()
    assert line == [[100, 100], [0, 0]]
    assert "[gis]" in warnings
