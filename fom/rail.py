"""The dimension `rail`: what crosses a border between rail simulators, and what they tell the roads."""

from dataclasses import replace

from fom.model import Dimension, InteractionClass, Layer, Parameter

RAIL_MACRO, RAIL_MESO, RAIL_MICRO = "rail.macro", "rail.meso", "rail.micro"

_LINK = Parameter("link", "string", meaning="The border track, which belongs to the region downstream")
_KEY_LINK = replace(_LINK, key=True)
_SPEED = Parameter("speed_mps", "float", "m/s", minimum=0, meaning="The speed at the border")

_ROOM = InteractionClass(
    "room",
    (_KEY_LINK, Parameter("room", "integer", "trains", minimum=0, meaning="How many more may enter")),
    upstream=True,
)
_FLOW = InteractionClass(
    "flow",
    (
        _KEY_LINK,
        Parameter("line", "string", meaning="A line of the timetable"),
        Parameter("volume", "float", "trains", minimum=0, meaning="How many crossed in the interval"),
        Parameter("interval_s", "float", "s", minimum=1e-6, meaning="The length of the interval just ended"),
        _SPEED,
        Parameter("paths", "strings", meaning="The trips that the volume stands for; empty if not known"),
    ),
    carries="volume",
)
_TRAIN = InteractionClass(
    "train",
    (
        _LINK,
        Parameter("train", "string", key=True, meaning="Its trip in the timetable, which all federates have"),
        Parameter("step", "integer", minimum=0, meaning="The place of the border track in its planned route"),
        Parameter("entered_s", "float", "s", meaning="When its front reached the border track"),
        _SPEED,
        Parameter("departed_s", "float", "s", meaning="When it left its first stop"),
        Parameter("entry_delay_s", "float", "s", minimum=0, meaning="The delay that it came with"),
    ),
    carries=1,
)
_CLOSURE = InteractionClass(
    "closure",
    (
        replace(_KEY_LINK, meaning="The road link that ends at a level crossing"),
        Parameter("closed", "boolean", meaning="Whether the barriers are down"),
    ),
)

RAIL = Dimension(
    "rail",
    (
        Layer("macro", (_FLOW, _ROOM)),
        Layer("meso", (_TRAIN, _ROOM)),
        Layer("micro", (_TRAIN, _ROOM, _CLOSURE)),
    ),
)
