import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from federation.errors import InputError
from federation.quantities import parse_number
from scenarios.text.csv_file import read_csv
from scenarios.text.csv_writer import csv_lines, write_csv
from scenarios.text.dates import parse_date
from scenarios.text.notices import Notices

CLEAN = "link,begin_s,count\nStraße,08:30,12.5\n007,90,3\n"


def counts(data):
    table = read_csv(data, Notices(), ["link", "begin_s", "count"], name="c.csv", aliases={"edge": "link"})
    return [(row.text("link"), row.time_s("begin_s"), row.number("count", least=0)) for row in table]


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace(",", ";").replace(".", ",").encode(),
        CLEAN.replace(",", "\t").encode(),
        ("sep=,\nCounts, March\n\n" + CLEAN + ",,\n\n").encode(),
        'Count , EDGE,Begin S,\n12.5, "Straße",8:30 am,,\n3,007,1.5 min'.encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(data):
    assert counts(data) == [("Straße", 30600, 12.5), ("007", 90, 3)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "c.csv: the file is empty"),
        ("link,begin_s,cuont\n", "c.csv:1: there is no column 'count'.* Is it 'cuont'"),
        ("link,edge,begin_s,count\n", "'link' is there twice"),
        (CLEAN + "a,0,1,5\n", "c.csv:4: the row has 4 cells"),
        (CLEAN + "a,0\n", "c.csv:4: count is empty"),
        (CLEAN + "a,0,-1\n", "c.csv:4: count is -1"),
        (CLEAN + "a,noon,1\n", "c.csv:4: in begin_s"),
        (CLEAN.replace(".5", "") + 'a,0,"1,500"\n', "'1,500' may mean 1500 or 1.5"),
        (CLEAN + '"a,0,1\nb,0,1\n', "c.csv:4: .*never closed"),
        ("PK\x03\x04", "Excel workbook"),
    ],
)
def test_a_fault_names_its_line_and_cause(text, message):
    with pytest.raises(InputError, match=message):
        counts(text.encode())


def test_a_stray_byte_does_not_turn_utf8_into_another_encoding():
    with pytest.raises(InputError, match=r"c\.csv:4: the file is UTF-8 in part"):
        counts(CLEAN.encode() + b"\xe9,0,1\n")


def test_the_size_limit_holds():
    with pytest.raises(InputError, match="larger than the limit"):
        read_csv(CLEAN.encode(), Notices(), ["link"], limit_bytes=10)


@given(st.binary(max_size=20) | st.text('a1,;"\n\r .:-').map(str.encode))
def test_any_bytes_are_read_or_refused(tail):
    try:
        rows = counts(CLEAN.encode("cp1252") + tail)
    except InputError as error:
        assert error.place.startswith("c.csv")
    else:
        assert rows[:2] == counts(CLEAN.encode())


def test_formulas_are_guarded_and_numbers_are_not(tmp_path):
    columns = {"id": ["-E1", "=1+1", "-2+3", "@SUM(A1)", " +x"], "n": np.array([-1.5, np.nan, 0, 1, 2])}
    write_csv(tmp_path / "a.csv", columns)
    expected = ["id,n", "'-E1,-1.5", "'=1+1,", "'-2+3,0.0", "'@SUM(A1),1.0", "' +x,2.0"]
    assert (tmp_path / "a.csv").read_text().splitlines() == expected


@given(
    st.lists(st.floats() | st.integers(-(10**9), 10**16).map(lambda n: n / 10**6), min_size=1)
    | st.lists(st.integers(-(2**63), 2**63 - 1) | st.integers(0, 2000), min_size=1)
)
def test_an_array_of_numbers_is_written_as_python_writes_each(tmp_path_factory, numbers):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    write_csv(path, {"n": np.array(numbers)})
    assert path.read_text().splitlines()[1:] == [str(n) if n == n else "" for n in numbers]


def test_links_keep_sumos_names_unless_those_could_compute(tmp_path):
    names, formulas = ["-E1", "-24337240#6", "-4711#0-AddedOnRampEdge"], ["-2+3", "-SUM(A1)", "-1-1", "=a"]
    write_csv(tmp_path / "a.csv", {"from_link": names + formulas})
    assert (tmp_path / "a.csv").read_text().split()[1:] == names + [f"'{one}" for one in formulas]


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (["13.889", "12.5"], ";", [13.889, 12.5]),
        (["1.500", "12,5"], "\t", [1500, 12.5]),
        (['"1,500"', "0.125"], ",", [1500, 0.125]),
    ],
)
def test_the_other_cells_of_a_column_tell_its_decimal_mark(cells, delimiter, values):
    rows = [("link", "begin_s", "count"), *(("a", "0", cell) for cell in cells)]
    assert [row[2] for row in counts("\n".join(map(delimiter.join, rows)).encode())] == values


@given(st.lists(st.text("=+-@'\",;\n a1(é").map(str.strip), min_size=1))
def test_written_text_reads_back_the_same(texts):
    data = "".join(csv_lines(["n", "text"], enumerate(texts))).encode()
    assert [row["text"] for row in read_csv(data, Notices(), ["n", "text"])] == texts


@pytest.mark.parametrize(
    ("text", "decimal_comma", "value"),
    [("1.500", False, 1.5), ("1,500", True, 1.5), ("0,500", False, 0.5), ("1.234,5", True, 1234.5),
     ("1,234,567", False, 1234567), ("1 234", False, 1234), ("-2e3", True, -2000)],
)  # fmt: skip
def test_numbers_are_read_in_either_convention(text, decimal_comma, value):
    assert parse_number(text, lambda: ("," if decimal_comma else ".", "")) == value


@pytest.mark.parametrize(
    "text",
    [
        "20250331",
        "2025-03-31 00:00:00",
        "31.3.25",
        "31/03/2025",
        "3/31/2025",
        "March 31st, 2025",
        "31-Mar-25",
    ],
)
def test_dates_are_read_in_many_spellings(text):
    assert parse_date(text) == dt.date(2025, 3, 31)


def test_a_date_with_two_readings_is_refused():
    with pytest.raises(ValueError, match="2024-01-02 or 2024-02-01"):
        parse_date("01/02/2024")
