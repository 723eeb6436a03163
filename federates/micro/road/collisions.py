"""Finds vehicles that overlap, from their positions alone: it does not trust the model's lists."""

import numpy as np

from federates.micro.road.state import World

_ROUNDING_M = 1e-6


def collision(world: World) -> tuple[int, int, int] | None:
    """The names of two vehicles whose bodies overlap on a lane or a connection, and its link."""
    vehicles, tracks = world.vehicles, world.tracks
    on_road = vehicles[vehicles["track"] >= 0]
    left = tracks[tracks["leaver"] >= 0]
    leavers = vehicles[left["leaver"]]
    tail_m = left["length_m"] + leavers["odometer_m"] - left["leaver_odometer_m"] - leavers["length_m"]
    still = (leavers["spell"] == left["leaver_spell"]) & (tail_m < left["length_m"])

    track = np.concatenate([on_road["track"], left["index"][still]])
    front_m = np.concatenate([on_road["pos_m"], np.full(still.sum(), np.inf)])
    back_m = np.concatenate([on_road["pos_m"] - on_road["length_m"], tail_m[still]])
    name = np.concatenate([on_road["name"], leavers["name"][still]])
    order = np.lexsort((front_m, track))
    rear, ahead = order[:-1], order[1:]
    overlap = (track[rear] == track[ahead]) & (front_m[rear] > back_m[ahead] + _ROUNDING_M)
    for pair in np.flatnonzero(overlap)[:1]:
        return int(name[rear[pair]]), int(name[ahead[pair]]), int(tracks["link"][track[rear[pair]]])
    return None
