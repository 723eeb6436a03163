"""Chooses a vehicle's next segment of constant acceleration.

The rules use the stopping point, x + v² / 2b, where the vehicle would halt under full braking. That point
never moves back. It must pass neither a place to stop nor the stopping point of the leader's rear.
"""

from enum import Enum, auto
from math import inf
from typing import NamedTuple

from federates.micro.lightrail.journey import Journey, Limit, VehicleType
from federates.micro.lightrail.kinematics import NEAR_M, NEAR_MPS, Motion, time_to_cover_s


class Following(Enum):
    FREE = auto()
    BRAKING = auto()  # it has closed up, and brakes until it no longer gains
    HOLDING = auto()  # it gathers no speed until the vehicle ahead has drawn away


class Leader(NamedTuple):
    journey: Journey
    motion: Motion
    offset_m: float  # from a reading of its odometer to the position of its rear on ours


class Driver:
    def __init__(self, kind: VehicleType, motion: Motion, limits: list[Limit]) -> None:
        self.kind = kind
        self.time_s, self.at_m, self.speed_mps, self.acceleration_mps2 = motion
        self.limits = limits
        self.leader: Leader | None = None
        self.following = Following.FREE
        self.duration_s = 0.0  # of the segment
        self._end: tuple[float, float] | None = None  # its last position and speed, where they must be exact
        self._release_m = 0.0  # the slack at which holding ends

    def advance(self, time_s: float) -> None:
        """Brings the state up to date, at most to the end of the segment."""
        if time_s >= self.time_s + self.duration_s:
            elapsed_s, end = self.duration_s, self._end
        else:
            elapsed_s, end = time_s - self.time_s, None
        if end:
            self.at_m, self.speed_mps = end
        else:
            speed_mps = self.speed_mps + self.acceleration_mps2 * elapsed_s
            self.at_m += (self.speed_mps + speed_mps) / 2 * elapsed_s
            self.speed_mps = speed_mps if speed_mps > NEAR_MPS else 0.0
        self.time_s += elapsed_s
        self.duration_s, self._end = 0.0, None

    def plan(self, stop_m: float, event_m: float) -> None:
        """Plans the next segment, so as to stop by `stop_m`. The segment ends at `event_m` at the latest."""
        at_m, speed_mps, braking_mps2 = self.at_m, self.speed_mps, self.kind.braking_mps2
        own_m = at_m + speed_mps * speed_mps / (2 * braking_mps2)
        ahead = None
        if self.leader:
            ahead = self._stopping_point(self.leader)
            if ahead.at_m >= stop_m:  # and there it stays, so the leader is of no more concern
                self.leader, ahead, self.following = None, None, Following.FREE
            elif not (ahead.speed_mps or ahead.acceleration_mps2):
                stop_m, ahead, self.following = max(ahead.at_m, own_m), None, Following.FREE
            else:
                self._follow(ahead.at_m - own_m, ahead.speed_mps)

        limit_mps, bound_m, target = self.kind.speed_mps, stop_m, (stop_m, 0.0)
        for begin_m, end_m, posted_mps in self.limits:
            if begin_m > at_m + NEAR_M:
                if (point_m := begin_m + posted_mps * posted_mps / (2 * braking_mps2)) < bound_m:
                    bound_m, target = point_m, (begin_m, posted_mps)
            elif end_m > at_m + NEAR_M and posted_mps < self.kind.speed_mps:
                if posted_mps < limit_mps:
                    limit_mps = posted_mps
                if end_m < event_m:
                    event_m = end_m

        if own_m >= bound_m - 2 * NEAR_M and speed_mps >= target[1]:
            self._brake(*target)
        elif ahead and self.following is Following.BRAKING:
            self._brake(own_m, 0.0)
        else:
            self._run(limit_mps, bound_m - own_m)
        if event_m < (self._end[0] - NEAR_M if self._end else inf):
            self._cut(time_to_cover_s(event_m - at_m, speed_mps, self.acceleration_mps2))
        if ahead:
            self._watch(ahead, ahead.at_m - own_m)

    def _brake(self, target_m: float, target_mps: float) -> None:
        if self.speed_mps:
            self.acceleration_mps2, self._end = -self.kind.braking_mps2, (target_m, target_mps)
            self.duration_s = (self.speed_mps - target_mps) / self.kind.braking_mps2
        else:
            self.acceleration_mps2, self.duration_s, self._end = 0.0, inf, None

    def _run(self, limit_mps: float, room_m: float) -> None:
        """Accelerates or cruises, until the limit is reached or the stopping point has used up its room."""
        speed_mps, self._end = self.speed_mps, None
        if speed_mps < limit_mps - NEAR_MPS and (self.following is Following.FREE or not self.leader):
            rate_mps2 = self.acceleration_mps2 = self.kind.acceleration_mps2
            gain = 1 + rate_mps2 / self.kind.braking_mps2
            self.duration_s = min(
                (limit_mps - speed_mps) / rate_mps2,
                time_to_cover_s(room_m, speed_mps * gain, rate_mps2 * gain),
            )
        else:
            self.acceleration_mps2, self.duration_s = 0.0, room_m / speed_mps if speed_mps else inf

    def _cut(self, duration_s: float) -> None:
        if duration_s < self.duration_s:
            self.duration_s, self._end = duration_s, None

    def _stopping_point(self, leader: Leader) -> Motion:
        """The leader's rear stopping point, less the gap. Using the harder brake keeps their paths apart."""
        braking_mps2 = max(self.kind.braking_mps2, leader.journey.type.braking_mps2)
        _, at_m, speed_mps, rate_mps2 = leader.motion
        gain = 0.0  # while it brakes, the point counts as standing where it was
        if rate_mps2 >= 0:
            (at_m, speed_mps), gain = leader.motion.at(self.time_s), 1 + rate_mps2 / braking_mps2
        point_m = at_m + leader.offset_m - self.kind.min_gap_m + speed_mps * speed_mps / (2 * braking_mps2)
        return Motion(self.time_s, point_m, speed_mps * gain, rate_mps2 * gain)

    def _follow(self, slack_m: float, ahead_mps: float) -> None:
        closed_up = slack_m <= 2 * NEAR_M
        if self.following is Following.HOLDING and slack_m >= self._release_m - 2 * NEAR_M:
            self.following = Following.FREE
        elif self.speed_mps > ahead_mps + NEAR_MPS:
            if closed_up:
                self.following = Following.BRAKING
        elif self.following is Following.BRAKING or (closed_up and self.following is Following.FREE):
            self.following, self._release_m = Following.HOLDING, max(slack_m, 0.0) + self.kind.restart_m

    def _watch(self, ahead: Motion, slack_m: float) -> None:
        """Cuts the segment short at the moment when the `Following` state has to change."""
        gain = 1 + self.acceleration_mps2 / self.kind.braking_mps2
        closing_mps = self.speed_mps * gain - ahead.speed_mps
        closing_mps2 = self.acceleration_mps2 * gain - ahead.acceleration_mps2
        if self.following is Following.BRAKING:
            self._cut((self.speed_mps - ahead.speed_mps) / (self.kind.braking_mps2 + ahead.acceleration_mps2))
            return
        if slack_m > 2 * NEAR_M:
            self._cut(time_to_cover_s(slack_m, closing_mps, closing_mps2))
        if self.following is Following.HOLDING:
            self._cut(time_to_cover_s(self._release_m - slack_m, -closing_mps, -closing_mps2))
