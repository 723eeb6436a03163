import datetime as dt
import struct
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from federation.errors import InputError
from scenarios.formats.gtfs.modes import covers, mode_of
from tests.support.feeds import STOPS, WEEK, files, loaded, trip, zipped

FREQUENCIES = "trip_id,start_time,end_time,headway_secs\n"
EXCEPTIONS = "service_id,date,exception_type\n"


def essence(path):
    railway = loaded(path).railway
    return railway.trip_ids, railway.station_ids, railway.calls.tolist(), railway.tracks.tolist()


def refusal(path, **rail):
    with pytest.raises(InputError) as fault:
        loaded(path, **rail)
    return str(fault.value)


def rows_reversed(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *reversed(rows)])


SAVED = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "code page": lambda text: text.encode("cp1252"),
    "crlf and empty rows": lambda text: text.replace("\n", "\r\n,,\r\n\r\n"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "title and capitals": lambda text: "Export\n" + text.replace("_id", "_ID ").replace("stop_", " Stop_"),
    "trailing commas": lambda text: text.replace("\n", ",,\n").replace(",,\n", "\n", 1),
    "short rows": lambda text: text.replace("\n", ",note\n", 1),
    "short times": lambda text: text.replace(",00:", ",0:").replace(":00,", ","),
    "other dates": lambda text: text.replace("20250303", "2025-03-03").replace("20250314", "14.03.2025"),
    "any order": rows_reversed,
}


@pytest.mark.parametrize("way", SAVED)
def test_a_feed_means_the_same_however_it_is_saved(tmp_path, way):
    clean = files(stops=STOPS.replace("Stop B", "Münster").replace("0.01", "0.011"))
    expected = essence(zipped(tmp_path, clean))
    assert "Münster" in expected[1]
    assert essence(zipped(tmp_path, {name: SAVED[way](text) for name, text in clean.items()})) == expected


@pytest.mark.parametrize("folder", ["", "gtfs/", "export\\żółw\\"])
def test_a_folder_and_an_archive_of_it_are_one_feed(tmp_path, folder):
    (tmp_path / "feed").mkdir()
    for name, text in files().items():
        (tmp_path / "feed" / name.title()).write_text(text)
    contents = {folder + name.upper(): text for name, text in files(shapes="", frequencies="\n").items()}
    archive = zipped(tmp_path, contents | {"__MACOSX/._stop_times.txt": b"\0\5"})
    assert essence(archive) == essence(tmp_path / "feed")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stop_times": None}, "no GTFS feed"),
        ({"stops": None}, "has no stops.txt"),
        ({"calendar": None}, "neither calendar.txt nor"),
        ({"stops": STOPS.replace("B,", "b,", 1)}, "stops.txt has no stop 'B'"),
        ({"stops": STOPS.replace("0,0.01", "95,0.01")}, "stops.txt:3: stop_lat is 95"),
        ({"stops": STOPS.replace("0,0.01", "nan,0.01")}, "stops.txt:3: stop_lat is nan"),
        ({"stops": STOPS + "A,Again,1,1\n"}, "stops.txt:8: there is a stop 'A' already"),
        ({"stops": STOPS.replace("Stop B", "Stop, B")}, "stops.txt:3: the row has 5 cells"),
        ({"calendar": WEEK + "s,1,1,1,1,1,0,0,01/02/2025,20250314"}, "may mean 2025-01-02 or 2025-02-01"),
        ({"runs": {"t": [("A", "0.25", ""), ("B", "0.26", "")]}}, "stop_times.txt:2: in arrival_time"),
        ({"runs": {"t": trip("A", 0)}}, "fewer than two stops"),
        ({"frequencies": FREQUENCIES + "out,6:00:00,7:00:00,0"}, "headway_secs is 0"),
        ({"frequencies": FREQUENCIES + "out,7:00:00,6:00:00,60"}, "make no period"),
        ({"frequencies": FREQUENCIES + "out,0:00:00,700:00:00,1"}, "limit of 2,000,000 calls"),
        ({"route_type": 3}, "no rail service. Its routes are 1 of type 3 (bus)"),
        ({"route_type": 714}, "--set rail.route_types=[bus]"),
    ],
)
def test_a_faulty_feed_is_refused_with_the_place_and_cause(tmp_path, changes, words):
    assert words in refusal(zipped(tmp_path, files(**changes)))


@pytest.mark.parametrize(
    ("rail", "words"),
    [
        ({"route_ids": ["R11"]}, "Did you mean 'R1'?"),
        ({"route_types": ["trams"]}, "Did you mean 'tram'?"),
        ({"route_types": [0]}, "no route is of type 0"),
        ({"stations": {"Stop Bb": {"platforms": 2}}}, "Did you mean 'Stop B'?"),
        ({"sections": [{"from": "A", "to": "A"}]}, "no trip runs between"),
        ({"date": "2025-02-30"}, "is not a date"),
    ],
)
def test_a_faulty_setting_is_refused(tmp_path, rail, words):
    assert words in refusal(zipped(tmp_path, files()), **rail)


def test_bombs_and_damaged_archives_are_refused(tmp_path):
    assert "zip bomb" in refusal(zipped(tmp_path, files(routes="\n" * 11_000_000)))
    assert "Deflate" in refusal(zipped(tmp_path, files(), zipfile.ZIP_BZIP2))
    assert "2 feeds" in refusal(zipped(tmp_path, files() | {"old/stop_times.txt": ""}))
    path = zipped(tmp_path, {"routes.txt": "\n" * 1_000_000, "stop_times.txt": ""})
    whole = path.read_bytes()
    size_at = whole.index(b"PK\1\2") + 24
    for declared, words in ((600_000_000, "the limit is 500 MB"), (100, "cannot be read")):
        path.write_bytes(whole[:size_at] + struct.pack("<I", declared) + whole[size_at + 4 :])
        assert words in refusal(path)
    path.write_bytes(whole[:200])
    assert "cannot be opened" in refusal(path)


@settings(max_examples=60)
@given(st.data())
def test_a_damaged_cell_gives_a_railway_or_a_message(tmp_path_factory, data):
    contents = files(frequencies=FREQUENCIES + "out,1:00:00,2:00:00,1800\n", block="b")
    name = data.draw(st.sampled_from(sorted(contents)))
    cells = contents[name].replace("\n", ",\n,").split(",")
    junk = st.sampled_from(["", "-1", "1e99", "inf", "A", "out", "0", "99:00:00", "0:00:00", '"', "99991231"])
    cells[data.draw(st.integers(0, len(cells) - 1))] = data.draw(junk)
    try:
        path = zipped(
            tmp_path_factory.mktemp("feed"), contents | {name: ",".join(cells).replace(",\n,", "\n")}
        )
        assert loaded(path).railway.trip_ids
    except InputError as fault:
        assert fault.place and fault.remedy


@pytest.mark.parametrize("date", ["2025-03-08", None])
def test_a_date_without_service_names_those_that_have_some(tmp_path, date):
    path = zipped(tmp_path, files(calendar_dates=EXCEPTIONS + "s,20250312,2\ns,20250316,1\ns,20250303,1\n"))
    dates = "2025-03-03 to 2025-03-07, 2025-03-10 to 2025-03-11, 2025-03-13 to 2025-03-14, 2025-03-16."
    assert dates in refusal(path, date=date)
    assert "nothing runs on 2025-03-12" in refusal(path, date="2025-03-12")
    assert len(loaded(path, "2025-03-16").railway.trip_ids) == 2


def test_calendar_dates_alone_will_do(tmp_path):
    days = [dt.date(2025, 1, 1) + dt.timedelta(2 * n) for n in range(100)]
    path = zipped(
        tmp_path, files(calendar=None, calendar_dates=EXCEPTIONS + "".join(f"s,{d},1\n" for d in days))
    )
    assert len(loaded(path, "2025-01-03").railway.trip_ids) == 2
    message = refusal(path, date="2025-03-03")
    assert "2025-03-02, 2025-03-04" in message
    assert "100 dates from 2025-01-01 to 2025-07-18" in message


def test_route_types_follow_the_reference_and_its_extension():
    on_rails = [0, 1, 2, 5, 7, 12, 100, 109, 117, 400, 401, 405, 900, 906, 1400]
    others = [3, 4, 6, 11, 200, 700, 714, 800, 1000, 1100, 1300, 1500, 1700]
    assert [kind for kind in on_rails + others if mode_of(kind).on_rails] == on_rails
    assert [covers(3, 704), covers(100, 109), covers(109, 109)] == [True] * 3
    assert [covers(3, 11), covers(109, 100), covers(100, 2), covers(0, 3)] == [False] * 4


@pytest.mark.parametrize(
    ("rail", "expected"),
    [
        ({}, ["out"]),
        ({"route_types": [3]}, ["back"]),
        ({"route_types": "Bus, rail"}, ["out", "back"]),
        ({"route_ids": 7}, ["back"]),
        ({"route_ids": ["r"]}, ["out"]),
    ],
)
def test_routes_are_selected_by_type_id_or_name(tmp_path, rail, expected):
    routes = "route_id,route_short_name,route_type\nr,R1,109\nb,7,700\n"
    path = zipped(tmp_path, files(routes=routes, trips="route_id,service_id,trip_id\nr,s,out\nb,s,back\n"))
    scenario = loaded(path, **rail)
    assert scenario.railway.trip_ids == expected
    assert ("1 routes are not on rails" in str(scenario.notices.lines())) == (not rail)


def test_frequencies_repeat_a_trip_until_just_before_their_end(tmp_path):
    periods = FREQUENCIES + "out,23:00:00,24:00:00,1800\nout,24:00:00,24:10:01,600\n"
    railway = loaded(zipped(tmp_path, files({"out": trip("ABC", 600)}, frequencies=periods))).railway
    assert railway.trip_ids == ["out@23:00:00", "out@23:30:00", "out@24:00:00", "out@24:10:00"]
    assert railway.departure_s.tolist() == [82_800, 84_600, 86_400, 87_000]
    assert (railway.arrival_s - railway.departure_s).tolist() == [240] * 4


def test_missing_times_are_interpolated_by_distance_and_midnight_is_passed(tmp_path):
    calls = [
        ("A", "", "23:58:00"),
        ("B", "", ""),
        ("D", "00:04:00", ""),
        ("D", "", "00:05:00"),
        ("E", "24:08", ""),
    ]
    railway = loaded(zipped(tmp_path, files({"t": calls}))).railway
    assert railway.calls["arrival_s"] - 86_400 == pytest.approx([-120, 0, 240, 480], abs=1e-6)
    assert railway.calls["departure_s"] - 86_400 == pytest.approx([-120, 0, 300, 480], abs=1e-6)


def test_trips_that_cannot_run_are_counted(tmp_path):
    runs = {"good": trip("AB", 0), "backwards": trip("AB", 900, -60), "open": [*trip("AB", 0), ("C", "", "")]}
    scenario = loaded(zipped(tmp_path, files(runs, frequencies=FREQUENCIES + "god,1:00,2:00,60")))
    assert scenario.railway.trip_ids == ["good"]
    assert sum("are left out" in line for line in scenario.notices.lines()) == 3
