"""Record classes give the dtypes that a C compiler would, and those survive the bus."""

import ctypes
from dataclasses import dataclass

import numpy as np
import pytest

from scenarios.tables import Array, Int8, Int16, Int32, Record, Tables


class Span(Record):
    first: Int32
    length_m: float


class Sample(Record):
    kind: Int8
    count: int
    lane: Int16
    span: Span
    key: np.uint64
    closed: bool


def structure(**fields):
    return type("Structure", (ctypes.Structure,), {"_fields_": list(fields.items())})


def test_fields_are_laid_out_as_in_a_c_structure():
    expected = structure(
        kind=ctypes.c_int8,
        count=ctypes.c_int64,
        lane=ctypes.c_int16,
        span=structure(first=ctypes.c_int32, length_m=ctypes.c_double),
        key=ctypes.c_uint64,
        closed=ctypes.c_bool,
    )
    assert Sample.dtype == np.dtype(expected)
    assert Sample.dtype.itemsize == ctypes.sizeof(expected)


def test_inherited_fields_come_first_and_the_base_keeps_its_own():
    class Timed(Span):
        time_s: float

    assert Timed.dtype.names == ("first", "length_m", "time_s")
    assert Span.dtype.names == ("first", "length_m")


def test_rows_have_attributes_in_plain_python_on_request():
    class Readable(Span, attributes=True):
        pass

    assert Readable.array([(3, 2.5)])[0].length_m == 2.5


def test_a_field_of_another_type_is_refused_by_name():
    with pytest.raises(TypeError, match=r"Named\.name: a record cannot hold .*str.* Use float, int"):

        class Named(Record):
            name: str


def test_arrays_stay_aligned_when_joined_and_sent():
    @dataclass
    class Spans(Tables):
        spans: Array[Span]

    sent = Spans(Span.concatenate([Span.zeros(1), Span.array([(3, 2.5)])]))
    received = Spans.from_bytes(sent.to_bytes())
    assert received.spans.tolist() == [(0, 0.0), (3, 2.5)]
    assert sent.spans.dtype.isalignedstruct and received.spans.dtype.isalignedstruct
