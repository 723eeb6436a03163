"""Turns a trip's calls into a route with its detours. Trips with the same calls share one."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from federation.errors import InputError
from scenarios.rail.infrastructure import Infrastructure, Way
from scenarios.rail.running import Dynamics, fastest_run_s
from scenarios.text.notices import Notices


class Visit(NamedTuple):
    """A call without its times."""

    tracks: tuple[int, ...]
    stops: bool
    dwell_s: float


class Route(NamedTuple):
    number: int
    call_steps: list[int]
    call_detours: list[tuple[int, int]]  # the first, and how many
    running_s: list[float]  # to each call, without any dwell


class _Detour(NamedTuple):
    leave: int
    rejoin: int
    path: list[Way]  # the whole route, by way of the detour
    call_step: int


class Routes:
    """Collects the rows of the tables `routes`, `steps` and `detours`."""

    def __init__(self, infrastructure: Infrastructure, notices: Notices) -> None:
        self._infrastructure, self._notices = infrastructure, notices
        self._known: dict[tuple[tuple[Visit, ...], Dynamics], Route] = {}
        self.routes: list[tuple[int, int]] = []
        self.steps: list[tuple[float, float, int, bool]] = []
        self.detours: list[tuple[Any, ...]] = []

    def route(self, visits: tuple[Visit, ...], train: Dynamics, place: str) -> Route:
        if (visits, train) not in self._known:
            self._known[visits, train] = self._lay(visits, train, place)
        return self._known[visits, train]

    def _lay(self, visits: Sequence[Visit], train: Dynamics, place: str) -> Route:
        planned = [visit.tracks[0] for visit in visits]
        path = self._infrastructure.path(planned) or self._refuse(planned, place)
        call_steps = _steps_of(path, planned)
        tracks = [self._infrastructure.tracks[way.track] for way in path]
        ends_m = list(accumulate(track.length_m for track in tracks))
        dwell_s = {step: visit.dwell_s for step, visit in zip(call_steps, visits, strict=True) if visit.stops}
        running_s = fastest_run_s(ends_m, [track.speed_mps for track in tracks], dwell_s, train)
        stood_s = [0.0, 0.0, *accumulate(dwell_s.get(step, 0.0) for step in range(1, len(path) - 1))]
        free_s = [one + other for one, other in zip(running_s, stood_s, strict=True)]
        self.routes.append((len(self.steps), len(path)))
        self.steps += [(end_m, time_s, *way) for end_m, time_s, way in zip(ends_m, free_s, path, strict=True)]

        call_detours, free_from = [], 1
        for call, visit in enumerate(visits):
            found = [self._detour(path, call_steps, call, track, free_from) for track in visit.tracks[1:]]
            detours = [detour for detour in found if detour]
            call_detours.append((len(self.detours), len(detours)))
            for detour in detours:
                self._add(detour._replace(leave=min(one.leave for one in detours)), ends_m, free_s)
            free_from = max([call_steps[call] + 1, *(detour.rejoin for detour in detours)])
        return Route(len(self.routes) - 1, call_steps, call_detours, [running_s[step] for step in call_steps])

    def _refuse(self, planned: list[int], place: str) -> list[Way]:
        count = next(n for n in range(2, len(planned) + 1) if not self._infrastructure.path(planned[:n]))
        one, other = (self._infrastructure.tracks[track].name for track in planned[count - 2 : count])
        remedy = "Add the missing route, or mark a track two_way. To reverse, begin a trip that `follows`."
        raise InputError(place, f"no way leads on from track '{one}' to track '{other}'", remedy)

    def _detour(
        self, path: list[Way], steps: list[int], call: int, track: int, free_from: int
    ) -> _Detour | None:
        """A detour leaves the route at or after `free_from`, and rejoins by the next call."""
        name = self._infrastructure.tracks[track].name
        if call == 0:
            self._notices.add("alternative tracks at a train's first stop are not used", name)
            return None
        begin, last = free_from - 1, call == len(steps) - 1
        through = [path[begin].track, track, *([] if last else [path[steps[call + 1]].track])]
        middle = self._infrastructure.path(through, path[begin]) if begin < steps[call] else None
        if not middle or (not last and middle[-1] != path[steps[call + 1]]):
            self._notices.add("alternative tracks cannot be reached or left, and are not used", name)
            return None
        other = path[:begin] + middle + ([] if last else path[steps[call + 1] + 1 :])
        call_step = begin + _steps_of(middle, through)[1]
        leave = min(_common(path, other), steps[call], call_step)
        while leave > free_from and self._infrastructure.tracks[path[leave - 1].track].switches:
            leave -= 1
        if self._infrastructure.tracks[path[leave - 1].track].switches:
            self._notices.add("alternative tracks branch off where no signal stands, and are not used", name)
            return None
        shared = min(
            _common(path[::-1], other[::-1]), len(path) - steps[call] - 1, len(other) - call_step - 1
        )
        return _Detour(leave, len(path) - shared, other, call_step)

    def _add(self, detour: _Detour, ends_m: list[float], free_s: list[float]) -> None:
        """Stores a detour. For estimates of delay, its steps keep the times of those that they replace."""
        leave, rejoin = detour.leave, detour.rejoin
        ways = detour.path[leave : len(detour.path) - (len(ends_m) - rejoin)]
        self.detours.append((leave, rejoin, len(self.steps), len(ways), detour.call_step - leave))
        end_m = ends_m[leave - 1]
        for number, way in enumerate(ways):
            end_m += self._infrastructure.tracks[way.track].length_m
            beside = rejoin - 1 if number == len(ways) - 1 else min(leave + number, rejoin - 1)
            self.steps.append((end_m, free_s[beside], *way))


def _steps_of(path: list[Way], through: list[int]) -> list[int]:
    steps, tracks = [0], [way.track for way in path]
    for track in through[1:]:
        steps.append(tracks.index(track, steps[-1] + 1))
    return steps


def _common(one: list[Way], other: list[Way]) -> int:
    return next((n for n, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1]), len(one))
