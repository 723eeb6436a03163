import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from federation.errors import InputError
from scenarios.formats.counts.measurements import read_counts
from scenarios.formats.counts.schema import CountsKeys
from scenarios.text.notices import Notices

DETECTORS = """<detectors>
  <detectorDefinition id="outer" lane="a_b_0" pos="5" type="source"/>
  <detectorDefinition id="inner" lane="a_b_1" pos="5"/>
  <detectorDefinition id="again" lane="a_b_1" pos="90"/>
</detectors>"""


def read(folder, text, name="counts.csv", end_s=math.inf, links=("a", "b", "a_b"), **keys):
    (folder / name).write_text(text)
    section, notices = CountsKeys(file=folder / name, **keys), Notices()
    counts, sources = read_counts(section, links, 0, end_s, notices)
    return counts, "\n".join(notices.lines()), sources


@pytest.mark.parametrize(
    "text",
    [
        "link,time,count,speed\na,25200,10,10\na,26100,4,10",
        "Edge;Begin;Volume;speed_kmh\na;07:15;4;36,0\na;07:00;10;36",
        "link,begin_s,end_s,entered,mean_speed_mps\na,25200,26100,10,10\na,26100,27000,4,10",
        "link,timestamp,count,speed\na,2025-03-31T07:00:00+02:00,10,10\na,2025-03-31T07:15:00+02:00,4,10",
        "link,date,time,count,speed\na,31.03.2025,07:00,10,10\na,31.03.2025,07:15,4,10",
        "link,timestamp,count,speed\na,3/4/2025 7:00 AM,10,10\na,3/4/2025 7:15 AM,4,10",
        "link;time;count;speed\na;07:00 - 07:15;10;10\na;07:15-07:30;4;10",
        "link;time;count;speed\na;07.00;10;10\na;07.15;4;10",
    ],
)
def test_spellings_of_one_table_read_alike(tmp_path, text):
    counts, warnings, _ = read(tmp_path, text)
    assert counts == [("a", 25200, 26100, 10, pytest.approx(10)), ("a", 26100, 27000, 4, pytest.approx(10))]
    assert not warnings


def test_dates_run_on_past_midnight_and_start_moves_them(tmp_path):
    counts, _, _ = read(tmp_path, "link,time,count\na,2025-03-31 23:30,1\na,2025-04-01 00:00,2", start=100)
    assert [count[1:4] for count in counts] == [(100, 1900, 1), (1900, 3700, 2)]


def test_one_date_tells_the_order_of_all(tmp_path):
    counts, _, _ = read(tmp_path, "link,time,count\na,12/03/2025 23:30,1\na,13/03/2025 00:00,2")
    assert [count.begin_s for count in counts] == [84600, 86400]


def test_the_last_interval_may_end_at_midnight(tmp_path):
    assert read(tmp_path, "link,time,end,count\na,23:45,00:00,1")[0][0][1:3] == (85500, 86400)


def test_hours_that_were_taken_for_seconds_are_pointed_out(tmp_path):
    assert (
        "is in seconds (first: 600 on 'a' in 1 s)" in read(tmp_path, "link,time,count\na,7,600\na,8,900")[1]
    )


def test_gaps_and_unknown_links_are_reported(tmp_path):
    counts, warnings, _ = read(
        tmp_path, "link,time,count\na,0,1\na,60,n/a\na,120,3\na,240,4\nzz,0,9\nzz,60,9"
    )
    assert [count[1:4] for count in counts] == [(0, 60, 1), (120, 180, 3), (240, 300, 4)]
    assert "2 gaps in the counts are neither fed nor compared (first: 'a' from 60 to 120 s)" in warnings
    assert "1 counted links are not in the network" in warnings
    assert "1 counts are empty or negative" in warnings


def test_a_link_that_is_counted_less_often_is_flagged(tmp_path):
    counts, warnings, _ = read(tmp_path, "link,time,count\na,0,1\na,60,1\nb,0,2\nb,120,2")
    assert counts[-1][:3] == ("b", 120, 240)
    assert "longer counting intervals than 60 s, not gaps (first: 'b', 120 s)" in warnings


def test_the_end_of_the_run_cuts_a_count_in_proportion(tmp_path):
    counts, warnings, _ = read(tmp_path, "link,time,count\na,0,10\na,60,30", end_s=80)
    assert [count.vehicles for count in counts] == pytest.approx([10, 10])
    assert "20 counted vehicles lie before" in warnings


def test_edge_data_adds_lanes_and_departures(tmp_path):
    text = """<meandata><interval begin="0" end="60">
      <edge id="a" entered="5" departed="2" speed="9"/>
      <edge id="b"><lane id="b_0" entered="3" speed="10"/><lane id="b_1" entered="3" speed="30"/></edge>
    </interval><interval begin="60" end="120"/></meandata>"""
    counts, warnings, _ = read(tmp_path, text, "data.xml")
    assert counts == [("a", 0, 60, 7, pytest.approx(9)), ("b", 0, 60, 6, pytest.approx(15))]
    assert not warnings


def test_dfrouter_flows_are_in_minutes_and_kmh_and_add_up_across_lanes(tmp_path):
    (detectors := tmp_path / "detectors.xml").write_text(DETECTORS)
    rows = [f"{name};{minute};4;1;72;72" for name in ("outer", "inner", "again", "lost") for minute in (0, 5)]
    text = "\n".join(["Detector;Time;qPKW;qLKW;vPKW;vLKW", *rows])
    counts, warnings, sources = read(tmp_path, text, detectors=detectors)
    assert counts == [("a_b", 0, 300, 10, pytest.approx(20)), ("a_b", 300, 600, 10, pytest.approx(20))]
    assert sources == {"a_b"}
    assert "2 counts are of an undefined detector" in warnings
    assert "1 detectors lie on a lane that has one already" in warnings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("link,time,count", "holds no counts"),
        ("link,time\na,0", "no column 'count'"),
        ("link,time,count\na,0,many", r"counts.csv:2: in count"),
        ("link,time,count\na,0,1", "length of an interval is unknown"),
        ("link,time,count\na_c,0,1", "Did you mean 'a_b'"),
        ("link,time,end,count\na,0,60,1\na,30,90,1", "counts.csv:3: this count on 'a' overlaps"),
        ("link,time,end,count\na,60,0,1", "does not end after it begins"),
        ("link,time,count\na,2025-03-31 07:00,1\na,07:15,1", "has no date"),
        ("link,time,count\na,45737.25,1\na,45737.26,1", "a spreadsheet's days"),
        ("link,time,count\na,03/04/2025 07:00,1\na,04/04/2025 07:00,1", "may mean 2025-03-04 or 2025-04-03"),
        ("link,time,count\na,0,x\na,noon,1", r"(?s)csv:2: in count.*csv:3: in time"),
        ("Detector;Time;qPKW\nd;0;1", "--detectors"),
    ],
)
def test_a_fault_is_named(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_counts_outside_the_run_are_refused_with_the_remedy(tmp_path):
    with pytest.raises(InputError, match=r"from 600 to 720 s.*counts\.start"):
        read(tmp_path, "link,time,count\na,600,1\na,660,1", end_s=300)


cells = st.sampled_from(["", "0", "60", "90.5", "-1", "1e9", "1e400", "nan", "x", "0:02", "2025-01-01 0:01"])


@settings(max_examples=150)
@given(st.lists(st.tuples(st.sampled_from("abz"), cells, cells, cells), max_size=4))
def test_any_table_gives_sound_counts_or_an_input_error(tmp_path_factory, rows):
    text = "\n".join(map(",".join, [("link", "time", "end", "count"), *rows]))
    with suppress(InputError):
        for count in read(tmp_path_factory.getbasetemp(), text, end_s=600)[0]:
            assert 0 <= count.begin_s < count.end_s <= 600
            assert 0 <= count.vehicles < math.inf
