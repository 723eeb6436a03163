"""Where on the earth a SUMO network lies."""

from itertools import islice
from pathlib import Path

from federation.errors import InputError
from scenarios.formats import Projection
from scenarios.text.notices import Notices
from scenarios.text.xml_file import children, place

_NO_PROJECTION = ("", "!", "-", ".")
_WITHIN_ELEMENTS = 10


def read_projection(net: Path) -> Projection | None:
    for element in islice(children(net, Notices()), _WITHIN_ELEMENTS):
        projection = element.get("projParameter", "").strip()
        if element.tag == "location" and projection not in _NO_PROJECTION:
            try:
                x, y, *_ = map(float, element.get("netOffset", "0,0").split(","))
            except ValueError:
                raise InputError(place(element), "netOffset is not a point", "Write it as x,y.") from None
            return Projection(projection, (x, y), place(element))
    return None
