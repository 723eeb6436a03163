"""Cuts a region out of a scenario's own SUMO files.

SUMO obeys any element that it knows, at any depth of any file, and many name a file to write. So only the
elements listed here get through, and none of them with a file name.
"""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import msgpack
from lxml import etree

from federates.micro.sumo.net_writer import LOCATION
from scenarios.text.notices import Notices
from scenarios.text.xml_file import Element, children

_SIGNALS = ("tlLogic", "WAUT", "wautJunction")
_DETECTORS = ("inductionLoop", "e1Detector", "laneAreaDetector", "e2Detector")
_INNER = {
    *("lane", "neigh", "stopOffset", "request", "conflict", "restriction", "meso", "param"),
    *("phase", "condition", "assignment", "function"),
}
_DEAD_END = ("id", "x", "y", "z")


class NotSelfContainedError(Exception):
    """A file includes others, which a federate is not sent, or is a fragment made to be included."""


class OwnFiles:
    """Keeps the junctions in `nodes`, the edges that touch them, and their signals."""

    def __init__(self, packed: bytes, nodes: set[str]) -> None:
        self._nodes = nodes
        self._edges: set[str] = set()
        self._arriving: set[str] = set()  # the edges that end in one of the junctions, or lie inside it
        self._ends: set[str] = set()
        self._signals: set[str] = set()
        self._programs: list[tuple[str, str]] = []
        self._root = ""
        self._lines: dict[str, list[str]] = {
            tag: [] for tag in ("type", "edge", "tlLogic", "junction", "connection", "roundabout")
        }
        files = msgpack.unpackb(packed)
        for element in _elements(files["net"]):
            self._read_net(element)
        self._lines["tlLogic"] = [text for signal, text in self._programs if signal in self._signals]
        self._controls: list[str] = []
        self._detectors: list[tuple[str, str]] = []
        for data in files["additional"]:
            for element in _elements(data):
                self._read_additional(element)

    def net(self) -> Iterator[str]:
        yield from (self._root, LOCATION)
        for lines in self._lines.values():
            yield from lines
        yield "</net>"

    def additional(self) -> Iterator[str]:
        """The signal programs, after the detectors that they name."""
        words = set(re.findall(r'[^\s"]+', "".join(self._lines["tlLogic"] + self._controls)))
        words |= {word.partition(":")[2] for word in words}  # as in the condition z:detector
        yield from (text for name, text in self._detectors if name in words)
        yield from self._controls

    def _read_net(self, element: Element) -> None:
        if not self._root:
            root = next(element.iterancestors())
            given = {str(key): str(value) for key, value in root.items() if key.isalpha()}
            self._root = etree.tostring(etree.Element("net", given), encoding="unicode")[:-2] + ">"
        if element.tag == "tlLogic":
            self._programs.append((element.get("id", ""), _text(element)))
        elif element.tag in self._lines and self._keep(element):
            self._lines[str(element.tag)].append(_text(element))

    def _keep(self, element: Element) -> bool:
        """Whether the region needs an element. Its references to the rest of the network are removed."""
        name = element.get("id", "")
        match element.tag:
            case "edge":
                ends = {element.get("from", ""), element.get("to", "")}
                if element.get("function") in ("internal", "crossing", "walkingarea"):
                    ends = {name[1:].rpartition("_")[0]}
                if ends.isdisjoint(self._nodes):
                    return False
                self._edges.add(name)
                self._ends |= ends
                if element.get("to", min(ends)) in self._nodes:
                    self._arriving.add(name)
            case "junction" if element.get("type") == "internal":
                return name.rpartition("_")[0] in self._edges
            case "junction" if name not in self._nodes:
                if name not in self._ends:
                    return False
                place = {key: value for key in _DEAD_END if (value := element.get(key))}
                element.clear()
                for key, text in (place | {"type": "dead_end", "incLanes": "", "intLanes": ""}).items():
                    element.set(key, text)
            case "connection":
                return self._keep_connection(element)
            case "roundabout":
                edges = [edge for edge in element.get("edges", "").split() if edge in self._edges]
                element.set("edges", " ".join(edges))
                return bool(edges)
        return True

    def _keep_connection(self, element: Element) -> bool:
        source, target = element.get("from", ""), element.get("to", "")
        if source not in self._arriving or target not in self._edges:
            return False
        self._signals.add(element.get("tl", ""))
        return True

    def _read_additional(self, element: Element) -> None:
        if element.tag in _DETECTORS:
            lanes = element.get("lanes", element.get("lane", "")).split()
            if all(lane.rpartition("_")[0] in self._edges for lane in lanes):
                element.set("file", "NUL")
                self._detectors.append((element.get("id", ""), _text(element)))
        elif element.tag in _SIGNALS:
            signal = element.get("junctionID", element.get("id"))
            if element.tag == "WAUT" or signal in self._signals:
                self._controls.append(_text(element))


def _elements(data: bytes) -> Iterator[Element]:
    with tempfile.TemporaryDirectory(prefix="fedway-sumo-") as folder:
        path = Path(folder, "given.xml")
        path.write_bytes(data)
        for element in children(path, Notices()):
            if element.tag in ("include", "phase"):
                raise NotSelfContainedError
            yield element


def _text(element: Element) -> str:
    for inner in list(element.iterdescendants()):
        if inner.tag not in _INNER or re.search("file|output", inner.get("key", ""), re.IGNORECASE):
            next(inner.iterancestors()).remove(inner)
    return etree.tostring(element, encoding="unicode", with_tail=False)
