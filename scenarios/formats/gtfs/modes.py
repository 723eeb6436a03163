"""The modes of transport behind `route_type`, and what is assumed of each."""

from typing import NamedTuple


class Mode(NamedTuple):
    name: str
    length_m: float
    speed_kmh: float
    acceleration_mps2: float  # and braking
    dwell_s: float
    block_m: float
    headway_s: float  # the least at which one track carries trains
    on_sight: bool = False
    on_rails: bool = True


TRAM = Mode("tram", 30, 80, 1.3, 15, 200, 20, on_sight=True)
METRO = Mode("metro", 100, 100, 1.1, 20, 400, 60)
RAIL = Mode("rail", 100, 160, 0.9, 30, 1500, 90)
MONORAIL = Mode("monorail", 50, 80, 1.1, 20, 400, 60)
FUNICULAR = Mode("funicular", 20, 40, 0.8, 20, 200, 30)
BUS = Mode("bus", 12, 100, 1.3, 10, 300, 10, on_sight=True, on_rails=False)
TROLLEYBUS, FERRY, LIFT, OTHER = (BUS._replace(name=n) for n in ("trolleybus", "ferry", "lift", "other"))

_BASIC = {0: TRAM, 1: METRO, 2: RAIL, 3: BUS, 4: FERRY, 5: TRAM, 6: LIFT, 7: FUNICULAR, 11: TROLLEYBUS}
_SINGLE = _BASIC | {12: MONORAIL, 405: MONORAIL}
_BY_HUNDRED = {1: RAIL, 2: BUS, 3: RAIL, 4: METRO, 5: METRO, 6: METRO, 7: BUS, 8: TROLLEYBUS, 9: TRAM}
_BY_HUNDRED |= {10: FERRY, 12: FERRY, 13: LIFT, 14: FUNICULAR}

MODES = {mode.name: mode for mode in (*_SINGLE.values(), OTHER)}
ALIASES = {"subway": METRO, "train": RAIL, "light_rail": TRAM, "coach": BUS}


def mode_of(route_type: int) -> Mode:
    """Extended route types go by their hundreds."""
    return _SINGLE.get(route_type) or _BY_HUNDRED.get(route_type // 100, OTHER)


def covers(wanted: int, route_type: int) -> bool:
    """A basic type stands for its whole mode, and a round extended type for its hundred."""
    if wanted < 100 and mode_of(wanted) is not OTHER:
        return mode_of(wanted) is mode_of(route_type)
    return wanted == route_type or (wanted >= 100 and wanted == route_type // 100 * 100)
