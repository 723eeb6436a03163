"""A meso road simulator that speaks Fedway's wire protocol with pyzmq and msgpack alone.

    fedway run ring --swap "meso=command:python examples/standalone_federate.py"

Vehicles drive at the speed limit, and wait while the next link is full. docs/protocol.md explains each
message. A federate in another language can follow this file line by line.
"""

import os
import sys
from collections import Counter, deque
from typing import Any

import msgpack
import zmq

VEHICLE, ROOM = "traffic.meso.vehicle", "traffic.meso.room"
TICKS_PER_S, MARGIN, SPACING_M = 1_000_000, 16, 7.5
START_WITHIN_MS = 120_000

Message = dict[str, Any]


def ask(socket: zmq.Socket[bytes], request: Message) -> Message:
    socket.send(msgpack.packb(request))
    try:
        while (reply := msgpack.unpackb(socket.recv()))["do"] == "ping":
            pass
    except zmq.Again:
        sys.exit("The RTI does not answer.")
    if reply["do"] in ("abort", "refused"):
        sys.exit(reply["cause"])
    return reply


class Road:
    def __init__(self, setup: Message, links: Message, trips: list[Message]) -> None:
        self.setup, self.links = setup, links
        self.queues: dict[str, deque[Message]] = {link: deque() for link in setup["links"]}
        self.trips = deque(trip for trip in trips if trip["route"][0] in self.queues)
        self.room_heard: dict[str, int] = {}
        self.received: Counter[str] = Counter()
        self.departures: Message = {"vehicle": [], "link": [], "time_s": []}
        self.arrivals: Message = {"vehicle": [], "link": [], "time_s": []}
        self.counts: Message = {
            key: [] for key in ("link", "begin_s", "entered", "left", "metres", "seconds")
        }
        self.rows: dict[tuple[str, float], int] = {}

    def receive(self, kind: str, fields: Message, now_s: float) -> None:
        if kind == ROOM:
            self.room_heard[fields["link"]] = fields["room"]
        else:
            self.received[fields["link"]] += 1
            self.enter(fields, now_s)

    def enter(self, vehicle: Message, now_s: float) -> None:
        self.queues[vehicle["link"]].append(vehicle)
        self.count(vehicle["link"], now_s, entered=1)

    def count(self, link: str, time_s: float, **amounts: float) -> None:
        """Adds to the row of links.csv for this link and time."""
        begin_s = time_s - (time_s - self.setup["begin_s"]) % self.setup["settings"]["interval_s"]
        if (link, begin_s) not in self.rows:
            self.rows[link, begin_s] = len(self.rows)
            for key, column in self.counts.items():
                column.append({"link": link, "begin_s": begin_s}.get(key, 0))
        for key, amount in amounts.items():
            self.counts[key][self.rows[link, begin_s]] += amount

    def space(self, link: str) -> int:
        fits = self.links[link]["lanes"] * max(1, int(self.links[link]["length_m"] / SPACING_M))
        return max(0, fits - len(self.queues[link]))

    def step(self, begin_s: float, end_s: float) -> list[Message]:
        """Returns the vehicles that leave the region."""
        while self.trips and self.trips[0]["depart_s"] < end_s:
            trip = self.trips.popleft()
            link, time_s = trip["route"][0], trip.pop("depart_s")
            note(self.departures, vehicle=trip["trip"], link=link, time_s=time_s)
            self.enter(trip | {"link": link, "vehicle": trip["trip"], "entered_s": time_s}, begin_s)
        room, leaving = dict(self.room_heard), []
        for link, queue in self.queues.items():
            length_m, speed_mps = self.links[link]["length_m"], self.links[link]["speed_mps"]
            while queue and (time_s := max(begin_s, queue[0]["entered_s"] + length_m / speed_mps)) < end_s:
                route = queue[0]["route"][1:]
                if route and (self.space(route[0]) if route[0] in self.queues else room.get(route[0], 1)) < 1:
                    break
                vehicle = queue.popleft()
                self.count(link, begin_s, left=1, metres=length_m, seconds=time_s - vehicle["entered_s"])
                if not route:
                    note(self.arrivals, vehicle=vehicle["vehicle"], link=link, time_s=time_s)
                    continue
                vehicle |= {"link": route[0], "route": route, "entered_s": time_s}
                if route[0] in self.queues:
                    self.enter(vehicle, begin_s)
                else:
                    room[route[0]] = room.get(route[0], 1) - 1
                    leaving.append(vehicle)
        return leaving

    def status(self) -> Message:
        running = sum(map(len, self.queues.values()))
        loaded, arrived = len(self.departures["link"]), len(self.arrivals["link"])
        return {"loaded": loaded, "running": running, "arrived": arrived, "busy": bool(running or self.trips)}


def note(columns: Message, **row: Any) -> None:
    for key, value in row.items():
        columns[key].append(value)


def main() -> None:
    socket = zmq.Context().socket(zmq.DEALER)
    socket.rcvtimeo, socket.linger = START_WITHIN_MS, 0
    socket.connect(f"tcp://{os.environ['FEDWAY_RTI']}")
    setup = ask(socket, {"do": "join", "protocol": 1, "name": os.environ["FEDWAY_NAME"]})["setup"]
    links, trips = (
        msgpack.unpackb(ask(socket, {"do": "fetch", "name": n})["data"]) for n in ("links", "trips")
    )
    road, step = Road(setup, links, trips), round(setup["step_s"] * TICKS_PER_S)
    publish = {VEHICLE: setup["exits"], ROOM: setup["entries"]}
    subscribe = {VEHICLE: setup["entries"], ROOM: setup["exits"]}
    grant = ask(
        socket, {"do": "ready", "publish": publish, "subscribe": subscribe, "lookahead": step - MARGIN}
    )
    # The RTI pings a waiting federate several times a second, so silence means that it has gone.
    socket.rcvtimeo = round(float(os.environ.get("FEDWAY_TIMEOUT", "5")) * 1000) or -1
    while True:
        now = grant["time"]
        for _time, _sender, _sequence, kind, rows in grant.get("inbox", ()):
            for fields in rows:
                road.receive(kind, fields, (now - ("last" in grant)) / TICKS_PER_S)
        if "last" in grant:
            break
        leaving = road.step(now / TICKS_PER_S, (now + step) / TICKS_PER_S)
        rooms = [{"link": link, "room": road.space(link)} for link in setup["entries"]]
        send = [
            [now + step - MARGIN, kind, rows] for kind, rows in ((VEHICLE, leaving), (ROOM, rooms)) if rows
        ]
        grant = ask(socket, {"do": "advance", "time": now + step, "send": send, "status": road.status()})
    report = {"received": road.received, "departures": road.departures, "arrivals": road.arrivals}
    ask(socket, {"do": "resign", "report": report | {"links": road.counts, "status": road.status()}})


if __name__ == "__main__":
    main()
