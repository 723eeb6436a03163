"""Adds the tracks, trains and level crossings that a scenario file lists to the railway's builder."""

from functools import partial
from itertools import pairwise, product
from math import dist

from federation.errors import InputError, choose_from
from scenarios.formats.native.timetable import read_timetable
from scenarios.rail.builder import MAX_CALLS, Call, RailwayBuilder
from scenarios.rail.infrastructure import Infrastructure, Point, Track, Way
from scenarios.rail.schema import RailKeys, RouteSection, TrackSection, TrainSection
from scenarios.text.faults import Faults
from scenarios.text.yaml_file import Document

Blocks = dict[str, list[int]]


def lay_tracks(section: RailKeys, document: Document, builder: RailwayBuilder) -> None:
    infrastructure, blocks, faults = builder.infrastructure, builder.blocks, Faults()
    for name, track in section.tracks.items():
        with faults.noting():
            blocks[name] = _add_blocks(infrastructure, name, track, document.place("rail", "tracks", name))
    faults.raise_any()
    for number, route in enumerate(section.routes):
        with faults.noting():
            _add_route(infrastructure, blocks, route, document.place("rail", "routes", number))
    faults.raise_any()


def add_trains_and_crossings(section: RailKeys, document: Document, builder: RailwayBuilder) -> None:
    trains = [(train, document.place("rail", "trains", n)) for n, train in enumerate(section.trains)]
    faults = Faults()
    if section.timetable:
        trains += read_timetable(section.timetable, section, builder.notices, faults)
    if (calls := sum(train.count * len(train.calls) for train, _ in trains)) > MAX_CALLS:
        cause = f"the trains make {calls:,} calls, and the limit is {MAX_CALLS:,}"
        raise InputError(document.place("rail"), cause, "Run fewer trains.")
    for train, place in trains:
        with faults.noting():
            _add_trains(builder, train, place)
    with faults.noting():
        _add_crossings(section, document, builder)
    faults.raise_any()


def _add(infrastructure: Infrastructure, track: Track, place: str) -> int:
    if track.name in infrastructure.index:
        raise InputError(
            place, f"there is a track '{track.name}' already", "Rename or remove one of the two."
        )
    return infrastructure.add(track)


def _add_blocks(infrastructure: Infrastructure, name: str, track: TrackSection, place: str) -> list[int]:
    (x0, y0), (x1, y1) = ((*point, 0.0)[:2] for point in (track.start, track.end))
    length_m, count = track.length or dist((x0, y0), (x1, y1)), track.blocks
    if (x0, y0) == (x1, y1):
        raise InputError(place, "it ends where it begins", "Give `from` and `to` as chainages or points.")
    if track.platform and (count > 1 or track.platform > length_m):
        raise InputError(place, "the platform does not fit in one block", "Lengthen the track, in one block.")
    points = [(x0 + (x1 - x0) * n / count, y0 + (y1 - y0) * n / count) for n in range(count + 1)]
    block = partial(
        Track,
        speed_mps=track.speed,
        length_m=length_m / count,
        two_way=track.two_way,
        station=track.station,
        platform_m=track.platform or 0.0,
        berths=track.berths,
        on_sight=track.on_sight,
        amber_mps=track.amber or 0.0,
    )
    numbers = [
        _add(infrastructure, block(f"{name}.{n}" if count > 1 else name, *ends), place)
        for n, ends in enumerate(pairwise(points), 1)
    ]
    for one, other in pairwise(numbers):
        infrastructure.join(Way(one), Way(other))
    return numbers


def _blocks_of(blocks: Blocks, name: str, place: str) -> list[int]:
    if name not in blocks:
        raise InputError(place, f"there is no track '{name}'", choose_from(name, blocks))
    return blocks[name]


def _add_route(infrastructure: Infrastructure, blocks: Blocks, route: RouteSection, place: str) -> None:
    def end_of(way: Way) -> Point:
        track = infrastructure.tracks[way.track]
        return track.end if way.forward else track.start

    def ways_out(name: str) -> list[Way]:
        numbers = _blocks_of(blocks, name, place)
        return [Way(numbers[-1], True), Way(numbers[0], False)]

    pairs = product(ways_out(route.start), (way.reverse() for way in ways_out(route.end)))
    usable = [
        (one, other) for one, other in pairs if infrastructure.allows(one) and infrastructure.allows(other)
    ]
    one, other = min(usable, key=lambda pair: dist(end_of(pair[0]), end_of(pair[1].reverse())))
    start, end = end_of(one), end_of(other.reverse())
    if dist(start, end) < Infrastructure.SHORTEST_M and not (route.switches or route.length):
        infrastructure.join(one, other)
        return
    tracks = [infrastructure.tracks[way.track] for way in (one, other)]
    speed_mps = route.speed or min(track.speed_mps for track in tracks)
    name, two_way = f"{route.start}>{route.end}", all(track.two_way for track in tracks)
    # A route always counts as over a switch, so that no train waits on it.
    switches = tuple(dict.fromkeys(route.switches)) or (name,)
    track = Track(name, start, end, speed_mps, route.length or 0, two_way, switches=switches)
    between = Way(_add(infrastructure, track, place))
    infrastructure.join(one, between)
    infrastructure.join(between, other)


def _add_trains(builder: RailwayBuilder, train: TrainSection, place: str) -> None:
    for number in range(train.count):
        suffix, shift_s = f".{number + 1}" if train.count > 1 else "", number * train.every
        calls = [
            Call(
                [call.track, *call.alternatives],
                None if call.arrival is None else call.arrival + shift_s,
                None if call.departure is None else call.departure + shift_s,
                call.dwell,
                call.stop,
            )
            for call in train.calls
        ]
        follows = train.follows and train.follows + suffix
        builder.add_trip(
            train.id + suffix, train.type, train.line or train.id, calls, place, follows, train.delay
        )


def _add_crossings(section: RailKeys, document: Document, builder: RailwayBuilder) -> None:
    for number, crossing in enumerate(section.level_crossings):
        place = document.place("rail", "level_crossings", number)
        numbers = _blocks_of(builder.blocks, crossing.track, place)
        block_m = builder.infrastructure.tracks[numbers[0]].length_m
        if not 0 <= crossing.at <= block_m * len(numbers):
            cause = f"track '{crossing.track}' is {block_m * len(numbers):g} m long"
            raise InputError(place, cause, "Measure `at` from the start of the track.")
        block = min(int(crossing.at // block_m), len(numbers) - 1)
        for link in crossing.links:
            builder.add_crossing(link, numbers[block], crossing.at - block * block_m, crossing.warning)
