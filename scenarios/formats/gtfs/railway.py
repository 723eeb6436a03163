"""The steps from a feed to tracks and trips."""

from pathlib import Path

from scenarios.formats.gtfs.assumptions import Assumptions
from scenarios.formats.gtfs.feed import Feed
from scenarios.formats.gtfs.geometry import Map, find_courses
from scenarios.formats.gtfs.lines import plan_lines
from scenarios.formats.gtfs.passing_times import interpolate_times, share_tracks
from scenarios.formats.gtfs.platforms import plan_platforms
from scenarios.formats.gtfs.schema import RailWithFeed
from scenarios.formats.gtfs.selection import select_trips
from scenarios.formats.gtfs.timetable import link_blocks, read_runs
from scenarios.formats.gtfs.tracks import Tracks
from scenarios.formats.gtfs.trips import StopTime
from scenarios.rail.builder import Call, RailwayBuilder
from scenarios.text.yaml_file import Document


def add_feed(path: Path, section: RailWithFeed, document: Document, builder: RailwayBuilder) -> None:
    notices = builder.notices
    feed = Feed(path, notices)
    runs = read_runs(feed, select_trips(feed, section, document))
    link_blocks(runs, section.assume.layover, notices)
    courses = find_courses(feed, runs)
    interpolate_times(runs, courses)
    if section.assume.shared:
        share_tracks(runs, courses)
    assumed = Assumptions(section, document, runs, courses)
    assumed.warn_of_unused_types(notices)
    platforms = plan_platforms(runs, plan_lines(runs, courses, assumed, notices), assumed)

    builder.types.update(assumed.types)
    tracks = Tracks(builder.infrastructure, assumed, Map(runs))
    sides = dict.fromkeys(side for side, _ in platforms.values())
    names = {side: tracks.add_platforms(side) for side in sides}
    for run in runs:
        calls = [_call(call, names[platforms[call][0]], platforms[call][1]) for call in run.calls]
        calls[0] = calls[0]._replace(tracks=calls[0].tracks[:1])
        follows = run.previous.name if run.previous else None
        builder.add_trip(run.name, assumed.type_name(run.route), run.route.name, calls, run.place, follows)
    builder.blocks.update(tracks.blocks)


def _call(call: StopTime, platforms: list[str], planned: int) -> Call:
    tracks = [platforms[planned], *platforms]
    return Call(
        tracks, call.arrival_s, call.departure_s, call.dwell_s, call.stops, call.cruise_mps, call.on_time_s
    )
