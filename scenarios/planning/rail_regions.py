"""Splits a railway among simulators.

A border track belongs to the region downstream. It is one-way and plain, no trip begins on it, one region
feeds it, and a train at full speed is wholly on it before it has to brake for its end. So the region upstream
needs to know one thing only: whether the track is free.
"""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from federation.errors import InputError, choose_from
from scenarios.planning.drawn_regions import in_area
from scenarios.planning.regions import Ports, keep_together, refuse_unclaimed, share_out
from scenarios.planning.schema import Region
from scenarios.rail.railway import Railway
from scenarios.tables import Table, ranges
from scenarios.text.yaml_file import Document


def split_railway(
    railway: Railway, regions: Mapping[str, Region | None], document: Document
) -> dict[str, Ports]:
    """The first federate that claims a track gets it, and those that no border may part from it."""
    if not regions:
        raise InputError(
            document.place("federates"), "nothing simulates the railway", "Add `rail: meso-rail`."
        )
    names, owner = share_out(len(railway.tracks), regions, partial(_claim, railway), document)
    if len(names) == 1 and regions[names[0]] is None:
        return {names[0]: Ports(list(railway.track_ids), [], [])}
    pairs = list(_bound_pairs(railway))
    keep_together(owner, *(np.concatenate(side) for side in zip(*pairs, strict=True)))
    refuse_unclaimed(owner == len(names), railway.track_ids, "tracks", document)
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


def _claim(railway: Railway, region: Region, place: str) -> Table:
    tracks = railway.tracks
    x, y = (tracks["x0"] + tracks["x1"]) / 2, (tracks["y0"] + tracks["y1"]) / 2
    if region.links is not None:
        return np.any([_named(railway, name, place) for name in region.links], axis=0)
    if region.centre is not None:
        raise InputError(place, "a railway has no centre", "Give a box, a polygon, or tracks as `links`.")
    if region.streets or region.automatic:
        cause = "only roads have streets, and regions that choose themselves"
        raise InputError(place, cause, "Give a box, a polygon, or tracks as `links`.")
    return in_area(x, y, region)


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
        detours = railway.detours[ranges(calls["first_detour"], calls["detours"])]
        for leave, rejoin, begin, count, _ in detours.tolist():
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
