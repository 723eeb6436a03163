"""Small GTFS feeds on the equator, where a hundredth of a degree is 1,112 m."""

import zipfile

from fedway.simulation import load, simulate
from scenarios.formats.gtfs.trips import clock
from scenarios.planning.overrides import Overrides

HOP_M = 1111.95
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
STOPS = "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(
    f"{name},Stop {name},0,{n / 100}\n" for n, name in enumerate("ABCDEF")
)


def trip(stops, start_s, run_s=120, dwell_s=0):
    return [
        (
            stop,
            clock(start_s + n * (run_s + dwell_s) - dwell_s * bool(n)),
            clock(start_s + n * (run_s + dwell_s)),
        )
        for n, stop in enumerate(stops)
    ]


def files(runs=None, route_type=2, block="", **others):
    """`runs` gives each trip's (stop, arrival, departure). Other files are given whole, or as None."""
    runs = runs or {"out": trip("ABC", 600), "back": trip("CBA", 1200)}
    calls = (
        f"{name},{a},{d},{stop},{n}\n" for name, own in runs.items() for n, (stop, a, d) in enumerate(own)
    )
    texts = {
        "stops": STOPS,
        "routes": f"route_id,route_short_name,route_type\nr,R1,{route_type}\n",
        "trips": "route_id,service_id,trip_id,block_id,shape_id\n"
        + "".join(f"r,s,{n},{block},x\n" for n in runs),
        "stop_times": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n" + "".join(calls),
        "calendar": WEEK + "s,1,1,1,1,1,0,0,20250303,20250314\n",
    }
    return {f"{name}.txt": text for name, text in (texts | others).items() if text is not None}


def zipped(folder, contents, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(folder / "feed.zip", "w", method) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return folder / "feed.zip"


def loaded(path, date="2025-03-04", level=None, **rail):
    settings = {f"rail.{key}": value for key, value in rail.items()}
    return load(path, Overrides(date=date, level=level, settings=settings))


def ran(path, level="micro", date="2025-03-04", **rail):
    return simulate(loaded(path, date, level, **rail))
