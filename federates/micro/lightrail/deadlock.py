"""Deadlock avoidance on track that is used in both directions.

The guard always holds a *safe sequence*: an order of moves, one route at a time, that takes every train on
such track to its terminus or to open line. A route is granted if it can go first in that sequence, or if a
search finds another sequence that begins with it. The search may give up. That only makes the train wait,
since the old sequence still holds.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from operator import or_
from typing import NamedTuple

from federates.micro.lightrail.control import RouteRequest

SPARE_TRIES = 2000
"""A search may try this many moves, plus twice the number that the trains have left to make."""
REJOIN_MOVES = 400
"""A search succeeds early if it reaches the state after one of this many first moves of the old sequence."""


class Move(NamedTuple):
    """A train's move from one signal to the next. Sets of tracks and switches are bit masks."""

    needs: int
    covers: int  # what the train stands on afterwards; nothing after its last move
    due_s: float


@dataclass(eq=False)
class Train:
    """A train on contested track: its planned moves, and how many of them it has made."""

    moves: list[Move]
    made: int = 0
    rest: list[int] = field(init=False)  # for each move, what it and all later ones need

    def __post_init__(self) -> None:
        self.rest = list(accumulate((move.needs for move in reversed(self.moves)), or_, initial=0))[::-1]

    def covers(self, made: int) -> int:
        return self.moves[made - 1].covers if made else 0


class DeadlockGuard:
    """Admits only routes that keep a safe sequence.

    `moves_of` gives a train's moves, from the requested route until it is clear of contested track.
    """

    def __init__(self, moves_of: Callable[[RouteRequest], list[Move]]) -> None:
        self._moves_of = moves_of
        self._trains: dict[str, Train] = {}
        self._safe_sequence: list[Train] = []
        self._refused: set[RouteRequest] = set()  # since the last grant

    def admits(self, ask: RouteRequest) -> bool:
        if ask in self._refused:
            return False
        name = ask.journey.train
        train = self._trains.get(name)
        if train is None:
            if not (moves := self._moves_of(ask)):
                return True
            train = Train(moves)
        if not self._goes_first(train) and not self._reorder(train):
            self._refused.add(ask)
            return False
        self._refused.clear()
        train.made += 1
        self._trains[name] = train
        if train.made == len(train.moves):
            del self._trains[name]
        return True

    def _goes_first(self, train: Train) -> bool:
        """Whether the train's next move conflicts with no earlier one. If so, it leaves the sequence."""
        needs, made = train.moves[train.made].needs, dict[Train, int]()
        for number, other in enumerate(self._safe_sequence if train.made else ()):
            if other is train:
                del self._safe_sequence[number]
                return True
            move = made[other] = made.get(other, other.made - 1) + 1
            if other.moves[move].needs & needs:
                break
        return False

    def _reorder(self, train: Train) -> bool:
        """Searches for a safe sequence that begins with this train's move, among the trains affected."""
        involved, others = [train], [other for other in self._trains.values() if other is not train]
        for one in involved:
            reach = one.rest[one.made] | one.covers(one.made)
            involved += [
                other for other in others if reach & (other.rest[other.made] | other.covers(other.made))
            ]
            others = [other for other in others if other not in involved]
        order = _Search(involved).safe_sequence([one for one in self._safe_sequence if one in involved])
        if order is not None:
            self._safe_sequence = order + [one for one in self._safe_sequence if one not in involved]
        return order is not None


class _Search:
    """A depth-first search for a safe sequence. The first train moves first; then the timetable's order."""

    def __init__(self, trains: list[Train]) -> None:
        self._trains = trains
        self._made = [train.made for train in trains]
        self._covers = [train.covers(train.made) for train in trains]
        self._covered = 0
        for covers in self._covers:
            self._covered |= covers

    def safe_sequence(self, old: list[Train]) -> list[Train] | None:
        trains = self._trains
        goals, dead = self._states_of(old), set[tuple[int, ...]]()
        path: list[int] = []
        options = [iter([0])]
        for _ in range(SPARE_TRIES + 2 * sum(len(train.moves) - train.made for train in trains)):
            mover = next(options[-1], None)
            if mover is None:
                if not path:
                    break
                dead.add(tuple(self._made))
                options.pop()
                self._shift(path.pop(), -1)
                continue
            self._shift(mover, 1)
            state = tuple(self._made)
            if state in goals:
                return [trains[number] for number in [*path, mover][1:]] + old[goals[state] :]
            if state in dead or self._waits_in_circle(mover) or self._is_head_on(mover):
                self._shift(mover, -1)
                continue
            path.append(mover)
            options.append(self._movers())
        return None

    def _states_of(self, old: list[Train]) -> dict[tuple[int, ...], int]:
        """Maps each state from which the old sequence can be resumed to the position at which it resumes."""
        trains = self._trains
        made = [train.made or len(train.moves) for train in trains]  # a newcomer has no part in it
        states = {tuple(made): 0}
        for number, train in enumerate(old[:REJOIN_MOVES], 1):
            made[trains.index(train)] += 1
            states[tuple(made)] = number
        return states | {tuple(len(train.moves) for train in trains): len(old)}

    def _shift(self, number: int, by: int) -> None:
        self._made[number] += by
        covers = self._trains[number].covers(self._made[number])
        self._covered = self._covered & ~self._covers[number] | covers
        self._covers[number] = covers

    def _movers(self) -> Iterator[int]:
        free = []
        for number, (train, made) in enumerate(zip(self._trains, self._made, strict=True)):
            others = self._covered & ~self._covers[number]
            if made < len(train.moves) and not train.moves[made].needs & others:
                if not train.rest[made] & others:
                    return iter([number])  # it can run right through, which harms nobody
                free.append((train.moves[made].due_s, number))
        return (number for _, number in sorted(free))

    def _waits_in_circle(self, mover: int) -> bool:
        waiting = [mover]
        for number in waiting:
            moves, made = self._trains[number].moves, self._made[number]
            needs = moves[made].needs if made < len(moves) else 0
            blockers = [n for n, covers in enumerate(self._covers) if covers & needs and n != number]
            if mover in blockers:
                return True
            waiting += [blocker for blocker in blockers if blocker not in waiting]
        return False

    def _is_head_on(self, mover: int) -> bool:
        """Whether the train faces another, with no place between them where either can let the other pass."""
        for other in range(len(self._trains)):
            if (
                other != mover
                and (there := self._towards(mover, other))
                and (back := self._towards(other, mover))
            ):
                pairs = (there[1], back[0]), (back[1], there[0])
                if all(covers & needs for stands, needs in pairs for covers in stands):
                    return True
        return False

    def _towards(self, number: int, other: int) -> tuple[int, list[int]] | None:
        """The resources that a train needs up to the other's position, and where it can wait on the way."""
        train, made, covers = self._trains[number], self._made[number], self._covers[other]
        if not train.rest[made] & covers:
            return None
        needs, stands = train.moves[made].needs, []
        while not needs & covers:
            stands.append(train.moves[made].covers)
            made += 1
            needs |= train.moves[made].needs
        return needs, stands
