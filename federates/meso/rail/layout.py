"""Lays a Railway out for the kernels, and makes the state at the begin."""

from collections import defaultdict

import numpy as np

from federates.meso.rail import state
from federates.meso.rail.blocks import pack
from federates.meso.rail.state import NEVER, NONE
from scenarios.rail import Railway
from scenarios.rail.railway import Trip
from scenarios.rail.trip_starts import awaits_train, turn_s
from scenarios.tables import Array, Row, Table, ranges


def _table(record: type[Row], rows: int, **columns: object) -> Array[Row]:
    table = record.zeros(rows)
    for name, values in columns.items():
        table[name] = values
    return table


def make_layout(railway: Railway, owned: Table) -> Table:
    tracks, foes = _tracks(railway, owned)
    detours = railway.detours["first_step"].astype(np.int64)
    calls = _table(
        state.Call,
        len(railway.calls),
        **{name: railway.calls[name] for name in state.Call.dtype.names or ()},
    )
    return pack(tracks, foes, _steps(railway), detours, _trips(railway), calls)


def _tracks(railway: Railway, owned: Table) -> tuple[Array[state.Track], Table]:
    given, over = railway.tracks, defaultdict(set)
    switches = [own.tolist() for own in np.split(railway.track_switches, given["first_switch"][1:])]
    for track, own in enumerate(switches):
        for switch in own:
            over[switch].add(track)
    foes = [
        sorted({foe for switch in own for foe in over[switch]} - {track})
        for track, own in enumerate(switches)
    ]
    counts = np.array([len(own) for own in foes])
    feeders = np.bincount(railway.joins["to_track"], minlength=len(given))
    tracks = _table(
        state.Track,
        len(given),
        length_m=given["length_m"],
        speed_mps=given["speed_mps"],
        first_foe=np.cumsum(counts) - counts,
        foes=counts,
        owned=owned,
        two_way=given["two_way"],
        harmless=~given["two_way"] & (given["switches"] == 0) & (feeders == 1),
    )
    return tracks, np.array([foe for own in foes for foe in own], np.int64)


def _steps(railway: Railway) -> Array[state.Step]:
    given = railway.steps
    steps = _table(
        state.Step,
        len(given),
        free_s=given["free_s"],
        leave_s=given["free_s"],
        track=given["track"],
        next=np.arange(len(given)) + 1,
        call=NONE,
        choice=NONE,
        forward=given["forward"],
        signal=railway.tracks["switches"][given["track"]] == 0,
    )
    # Trips on one route differ only in that a train which stays has no detours at its end.
    for trip in np.unique(railway.trips[["route", "stays"]], return_index=True)[1].tolist():
        _link_route(railway, trip, steps)
    return steps


def _link_route(railway: Railway, trip: int, steps: Array[state.Step]) -> None:
    first, count = railway.routes[railway.trips["route"][trip]].item()
    steps["number"][first : first + count] = range(count)
    steps["next"][first + count - 1] = NONE
    for number, call in enumerate(railway.calls_of(trip)):
        planned = first + call["step"]
        called = [planned]
        detours = railway.detours[call["first_detour"] : call["first_detour"] + call["detours"]]
        for leave, rejoin, begin, length, call_step in detours.tolist():
            steps["choice"][first + leave] = number
            steps["next"][begin + length - 1] = first + rejoin if rejoin < count else NONE
            # The choice of a track is made once, so its route is set all the way to it.
            steps["signal"][first + leave : planned] = steps["signal"][begin : begin + call_step] = False
            called.append(begin + call_step)
        steps["call"][called], steps["stops"][called] = number, call["stops"]
        steps["free_s"][called] = railway.steps["free_s"][planned]
        steps["leave_s"][called] = steps["free_s"][called] + (call["dwell_s"] if number else 0.0)


def _trips(railway: Railway) -> Array[state.Trip]:
    trips, kinds = railway.trips, railway.types[railway.trips["type"]]
    routes = railway.routes[trips["route"]]
    return _table(
        state.Trip,
        len(trips),
        **{name: kinds[name] for name in kinds.dtype.names or () if name != "turn_s"},
        **{name: trips[name] for name in ("first_call", "next", "stays")},
        known_delay_s=trips["delay_s"],
        departure_s=railway.departure_s,
        arrival_s=railway.arrival_s,
        run_s=railway.steps["free_s"][routes["first_step"] + routes["steps"] - 1],
        turn_s=[
            turn_s(railway, trip) if before != NONE else 0.0 for trip, before in enumerate(trips["previous"])
        ],
        first_step=routes["first_step"],
        next_unlike=_next_unlike(trips),
    )


def _next_unlike(trips: Array[Trip]) -> list[int]:
    found, routes = [NONE] * len(trips), trips["route"].tolist()
    later_routes: dict[int, set[int]] = {}
    for trip in np.flatnonzero(trips["stays"])[::-1].tolist():
        following = int(trips["next"][trip])
        later_routes[trip] = seen = later_routes.pop(following, set())
        found[trip] = found[following] if routes[following] in seen else following
        seen.add(routes[following])
    return found


def make_state(
    railway: Railway, owned: Table, begin_s: float, delays_s: Table, avoid_deadlock: bool, overtaking_s: float
) -> Table:
    trips, runs = railway.trips, railway.departure_s >= begin_s
    first_owned = [
        first + int(np.argmax(own))
        if (own := owned[railway.steps["track"][first : first + count]]).any()
        else NONE
        for first, count in railway.routes.tolist()
    ]
    clock = _table(
        state.Clock,
        1,
        now_s=begin_s,
        approach_s=railway.rules["approach_s"],
        overtaking_s=overtaking_s,
        conflict=NONE,
        stop_after=NONE,
        escorted=NONE,
        avoids_deadlock=avoid_deadlock,
    )
    trains = _table(
        state.Train,
        len(trips),
        **dict.fromkeys(("next_s", "retry_s", "asked_s"), NEVER),
        cruise_mps=np.inf,
        **dict.fromkeys(("departed_s", "arrived_s"), np.nan),
        head=NONE,
        yields_to=NONE,
        entry_delay_s=delays_s,
        not_before_s=np.where(awaits_train(railway, begin_s), NEVER, 0.0),
        entry=np.where(runs, np.array(first_owned)[trips["route"]], NONE),
    )
    locks = _table(state.Lock, len(railway.tracks), holder=NONE, parked=NONE, token_s=begin_s)
    options = np.zeros(railway.calls["detours"].max() + 2, np.int64)
    return pack(clock, options, np.zeros(len(trips), np.int64), trains, locks)


def make_log(railway: Railway) -> Table:
    detours = railway.detours[ranges(railway.calls["first_detour"], railway.calls["detours"])]
    most = railway.routes["steps"][railway.trips["route"]].sum() + detours["steps"].sum()
    passings = _table(state.Passing, most, left_s=np.nan)
    served = _table(state.ServedCall, len(railway.calls), arrival_s=np.nan, departure_s=np.nan, track=NONE)
    return pack(served, passings, state.Exit.zeros(len(railway.tracks)))


NO_LOG = pack(state.ServedCall.zeros(0), state.Passing.zeros(0), state.Exit.zeros(0))
