"""Where on the earth a SUMO network lies."""

from itertools import islice
from pathlib import Path
from typing import NamedTuple

from federation.errors import InputError
from scenarios.text.notices import Notices
from scenarios.text.xml_file import children, place

_NO_PROJECTION = ("", "!", "-", ".")
_WITHIN_ELEMENTS = 10


class Location(NamedTuple):
    """A point of the network, less the offset, is in this projection."""

    projection: str
    offset_m: tuple[float, float]
    place: str


def read_location(net: Path) -> Location | None:
    for element in islice(children(net, Notices()), _WITHIN_ELEMENTS):
        projection = element.get("projParameter", "").strip()
        if element.tag == "location" and projection not in _NO_PROJECTION:
            try:
                x, y, *_ = map(float, element.get("netOffset", "0,0").split(","))
            except ValueError:
                raise InputError(place(element), "netOffset is not a point", "Write it as x,y.") from None
            return Location(projection, (x, y), place(element))
    return None
