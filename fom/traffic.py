"""The dimension `traffic`: what crosses a border between road simulators."""

from dataclasses import replace

from fom.model import Dimension, InteractionClass, Layer, Parameter

MACRO, MESO, MICRO = "traffic.macro", "traffic.meso", "traffic.micro"
MANIFEST = "traffic.macro.manifest"
"""Lists, in order, the vehicles that make up the next `flow` on a link. It moves none by itself."""

_LINK = Parameter("link", "string", meaning="The border link, which belongs to the region downstream")
_KEY_LINK = replace(_LINK, key=True)
_SPEED = Parameter("speed_mps", "float", "m/s", minimum=0, meaning="The speed at the border")

_ROOM = InteractionClass(
    "room",
    (
        _KEY_LINK,
        Parameter("room", "integer", "vehicles", minimum=0, meaning="How many may enter in each step"),
    ),
    upstream=True,
)
_FLOW = InteractionClass(
    "flow",
    (
        _KEY_LINK,
        Parameter("volume", "float", "vehicles", minimum=0, meaning="How many crossed in the interval"),
        Parameter("interval_s", "float", "s", minimum=1e-6, meaning="The length of the interval just ended"),
        _SPEED,
    ),
    carries="volume",
)
_VEHICLE = (
    _LINK,
    Parameter("vehicle", "string", key=True, meaning="An id that no other vehicle has"),
    Parameter("type", "string", meaning="A vehicle type of the scenario"),
    Parameter("route", "strings", meaning="The links still to drive, starting with the border link"),
    Parameter("trip", "string", meaning="The trip of the demand whose driver and stops it has, or empty"),
    Parameter("entered_s", "float", "s", meaning="When its front reached the border link"),
)
_LANE = Parameter("lane", "integer", minimum=0, meaning="0 is the outermost lane")

TRAFFIC = Dimension(
    "traffic",
    (
        Layer("macro", (_FLOW, _ROOM, InteractionClass("manifest", _VEHICLE, optional=True))),
        Layer("meso", (InteractionClass("vehicle", _VEHICLE, carries=1), _ROOM)),
        Layer("micro", (InteractionClass("vehicle", (*_VEHICLE, _LANE, _SPEED), carries=1), _ROOM)),
    ),
)
