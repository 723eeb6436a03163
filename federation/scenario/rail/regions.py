"""Splits a railway among simulators.

A border track belongs to the region downstream. It is one-way and plain, no trip begins on it, one region
feeds it, and a train at full speed is wholly on it before it has to brake for its end. So the region upstream
needs to know one thing only: whether the track is free.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from federation.errors import InputError, choose_from
from federation.scenario.rail.railway import Railway
from federation.scenario.regions import Ports, in_polygon, keep_together
from federation.scenario.schema import Region
from federation.scenario.tables import Table, ranges
from federation.scenario.yaml_file import Document


def split_railway(
    railway: Railway, regions: Mapping[str, Region | None], document: Document
) -> dict[str, Ports]:
    """The first federate that claims a track gets it, and those that no border may part from it."""
    names = sorted(regions, key=lambda name: regions[name] is None)
    if not names:
        raise InputError(
            document.place("federates"), "nothing simulates the railway", "Add `rail: meso-rail`."
        )
    if len(names) == 1 and regions[names[0]] is None:
        return {names[0]: Ports(list(railway.track_ids), [], [])}
    owner = np.full(len(railway.tracks), len(names))
    for rank, name in enumerate(names):
        if regions[name] is None and rank < len(names) - 1:
            cause = f"neither it nor '{names[-1]}' has a region"
            raise InputError(document.place("federates", name), cause, "Give all but one of them a region.")
        claimed = _claim(railway, regions[name], document.place("federates", name, "region"))
        owner[claimed & (owner == len(names))] = rank
    pairs = list(_bound_pairs(railway))
    keep_together(owner, *(np.concatenate(side) for side in zip(*pairs, strict=True)))
    if len(unclaimed := np.flatnonzero(owner == len(names))):
        cause = f"{len(unclaimed):,} tracks are in no region, such as '{railway.track_ids[unclaimed[0]]}'"
        raise InputError(
            document.place("federates"), cause, "Leave out one federate's region: it takes the rest."
        )
    for rank, name in enumerate(names):
        if rank not in owner:
            remedy = "Regions can part only at a one-way block longer than a train and its braking distance."
            raise InputError(document.place("federates", name), "no track is left for it", remedy)

    def ids(tracks: Table) -> list[str]:
        return [railway.track_ids[track] for track in np.unique(tracks).tolist()]

    before, after = railway.joins["from_track"], railway.joins["to_track"]
    border = owner[before] != owner[after]
    return {
        name: Ports(
            ids(np.flatnonzero(owner == n)),
            ids(after[border & (owner[after] == n)]),
            ids(after[border & (owner[before] == n)]),
        )
        for n, name in enumerate(names)
    }


def _claim(railway: Railway, region: Region | None, place: str) -> Table:
    tracks = railway.tracks
    x, y = (tracks["x0"] + tracks["x1"]) / 2, (tracks["y0"] + tracks["y1"]) / 2
    if region is None:
        return np.ones(len(tracks), dtype=bool)
    if region.links is not None:
        return np.any([_named(railway, name, place) for name in region.links], axis=0)
    if region.box is not None:
        (x0, x1), (y0, y1) = sorted(region.box[::2]), sorted(region.box[1::2])
        return (x0 <= x) & (x <= x1) & (y0 <= y) & (y <= y1)
    if region.polygon is None:
        raise InputError(place, "a railway has no centre", "Give a box, a polygon, or tracks as `links`.")
    return in_polygon(x, y, region.polygon)


def _named(railway: Railway, name: str, place: str) -> Table:
    """A block, all the blocks of a track, or all the tracks of a station."""
    chosen = np.array([name in (one, one.rpartition(".")[0]) for one in railway.track_ids])
    if name in railway.station_ids:
        chosen |= railway.tracks["station"] == railway.station_ids.index(name)
    if not chosen.any():
        known = [*railway.track_ids, *railway.station_ids]
        raise InputError(place, f"there is no track or station '{name}'", choose_from(name, known))
    return chosen


def _bound_pairs(railway: Railway) -> Iterator[tuple[Table, Table]]:
    """Pairs of tracks that no border may part."""
    tracks, trips, steps = railway.tracks, railway.trips, railway.steps["track"]
    before, after = railway.joins["from_track"], railway.joins["to_track"]
    routes = railway.routes[trips["route"]]
    first, last = steps[routes["first_step"]], steps[routes["first_step"] + routes["steps"] - 1]
    unfit = tracks["two_way"] | (tracks["switches"] > 0) | (tracks["length_m"] < _stopping_m(railway))
    unfit[first] = True
    yield before[unfit[after]], after[unfit[after]]
    yield _sharing(before, after, len(tracks))
    over_switch = np.repeat(np.arange(len(tracks)), tracks["switches"])
    yield _sharing(over_switch, railway.track_switches, len(railway.switch_ids))
    turning = trips["next"] >= 0
    yield last[turning], first[trips["next"][turning]]
    for trip in np.unique(trips["route"], return_index=True)[1]:
        calls, planned = railway.calls_of(trip), railway.steps_of(trip)["track"]
        for leave, rejoin, begin, count, _ in railway.detours[
            ranges(calls["first_detour"], calls["detours"])
        ]:
            both = np.concatenate([planned[leave:rejoin], steps[begin : begin + count]])
            yield both, np.full_like(both, planned[leave - 1])


def _sharing(tracks: Table, group: Table, groups: int) -> tuple[Table, Table]:
    leader = np.zeros(groups, dtype=tracks.dtype)
    leader[group] = tracks
    return tracks, leader[group]


def _stopping_m(railway: Railway) -> Table:
    """For each track, the most that a train planned over it needs: its length and its braking distance."""
    needed_m = np.zeros(len(railway.tracks))
    for trip in np.unique(railway.trips["route"], return_index=True)[1]:
        kind, tracks = railway.types[railway.trips["type"][trip]], railway.steps_of(trip)["track"]
        speed_mps = np.minimum(railway.tracks["speed_mps"][tracks], kind["speed_mps"])
        np.maximum.at(needed_m, tracks, kind["length_m"] + speed_mps**2 / (2 * kind["braking_mps2"]))
    return needed_m
