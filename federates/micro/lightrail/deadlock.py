"""Keeps trains on track that is used both ways from getting in each other's way for good.

The guard always has a *way out*: an order of moves, one route at a time, that takes every such train to its
end or to open line. A route is granted if it can go first in that order, or if a search finds another order
that begins with it. The search may give up, which only makes the train wait: the old order still holds.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate
from operator import or_
from typing import NamedTuple

from federates.micro.lightrail.control import Ask

SPARE_TRIES = 2000
"""How many moves a search may try beyond twice those that it has to make."""
REJOIN_MOVES = 400
"""A search is over when it comes to a state among this many first ones of the old order."""


class Move(NamedTuple):
    """From one signal to the next. Tracks and switches are bits."""

    needs: int
    covers: int  # what the train stands on afterwards; nothing after its last move
    due_s: float


@dataclass(eq=False)
class Player:
    moves: list[Move]
    made: int = 0
    rest: list[int] = field(init=False)  # for each move, what it and all later ones need

    def __post_init__(self) -> None:
        self.rest = list(accumulate((move.needs for move in reversed(self.moves)), or_, initial=0))[::-1]

    def covers(self, made: int) -> int:
        return self.moves[made - 1].covers if made else 0


class Guard:
    """`moves_of` gives a train's moves from the one asked for until it is clear; none if it is clear now."""

    def __init__(self, moves_of: Callable[[Ask], list[Move]]) -> None:
        self._moves_of = moves_of
        self._players: dict[str, Player] = {}
        self._way_out: list[Player] = []
        self._refused: set[Ask] = set()  # since the last grant

    def admits(self, ask: Ask) -> bool:
        if ask in self._refused:
            return False
        train = ask.journey.train
        player = self._players.get(train)
        if player is None:
            if not (moves := self._moves_of(ask)):
                return True
            player = Player(moves)
        if not self._goes_first(player) and not self._reorder(player):
            self._refused.add(ask)
            return False
        self._refused.clear()
        player.made += 1
        self._players[train] = player
        if player.made == len(player.moves):
            del self._players[train]
        return True

    def _goes_first(self, player: Player) -> bool:
        """Takes its move out of the order, if no earlier move needs any of the same."""
        needs, made = player.moves[player.made].needs, dict[Player, int]()
        for number, other in enumerate(self._way_out if player.made else ()):
            if other is player:
                del self._way_out[number]
                return True
            move = made[other] = made.get(other, other.made - 1) + 1
            if other.moves[move].needs & needs:
                break
        return False

    def _reorder(self, player: Player) -> bool:
        involved, others = [player], [other for other in self._players.values() if other is not player]
        for one in involved:
            reach = one.rest[one.made] | one.covers(one.made)
            involved += [
                other for other in others if reach & (other.rest[other.made] | other.covers(other.made))
            ]
            others = [other for other in others if other not in involved]
        order = _Search(involved).way_out([one for one in self._way_out if one in involved])
        if order is not None:
            self._way_out = order + [one for one in self._way_out if one not in involved]
        return order is not None


class _Search:
    """Depth first, in the order of the timetable, after the first player's next move."""

    def __init__(self, players: list[Player]) -> None:
        self._players = players
        self._made = [player.made for player in players]
        self._covers = [player.covers(player.made) for player in players]
        self._covered = 0
        for covers in self._covers:
            self._covered |= covers

    def way_out(self, old: list[Player]) -> list[Player] | None:
        players = self._players
        goals, dead = self._states_of(old), set[tuple[int, ...]]()
        path: list[int] = []
        options = [iter([0])]
        for _ in range(SPARE_TRIES + 2 * sum(len(player.moves) - player.made for player in players)):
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
                return [players[number] for number in [*path, mover][1:]] + old[goals[state] :]
            if state in dead or self._waits_in_circle(mover) or self._is_head_on(mover):
                self._shift(mover, -1)
                continue
            path.append(mover)
            options.append(self._movers())
        return None

    def _states_of(self, old: list[Player]) -> dict[tuple[int, ...], int]:
        """States from which the rest of the old order leads out, with where that rest begins."""
        players = self._players
        made = [player.made or len(player.moves) for player in players]  # a newcomer has no part in it
        states = {tuple(made): 0}
        for number, player in enumerate(old[:REJOIN_MOVES], 1):
            made[players.index(player)] += 1
            states[tuple(made)] = number
        return states | {tuple(len(player.moves) for player in players): len(old)}

    def _shift(self, number: int, by: int) -> None:
        self._made[number] += by
        covers = self._players[number].covers(self._made[number])
        self._covered = self._covered & ~self._covers[number] | covers
        self._covers[number] = covers

    def _movers(self) -> Iterator[int]:
        free = []
        for number, (player, made) in enumerate(zip(self._players, self._made, strict=True)):
            others = self._covered & ~self._covers[number]
            if made < len(player.moves) and not player.moves[made].needs & others:
                if not player.rest[made] & others:
                    return iter([number])  # it can run right through, which harms nobody
                free.append((player.moves[made].due_s, number))
        return (number for _, number in sorted(free))

    def _waits_in_circle(self, mover: int) -> bool:
        waiting = [mover]
        for number in waiting:
            moves, made = self._players[number].moves, self._made[number]
            needs = moves[made].needs if made < len(moves) else 0
            blockers = [n for n, covers in enumerate(self._covers) if covers & needs and n != number]
            if mover in blockers:
                return True
            waiting += [blocker for blocker in blockers if blocker not in waiting]
        return False

    def _is_head_on(self, mover: int) -> bool:
        """Whether it and another are bound for each other, and neither can step aside on the way."""
        for other in range(len(self._players)):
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
        """What a player needs until it runs into the other, and where it can stand before that."""
        player, made, covers = self._players[number], self._made[number], self._covers[other]
        if not player.rest[made] & covers:
            return None
        needs, stands = player.moves[made].needs, []
        while not needs & covers:
            stands.append(player.moves[made].covers)
            made += 1
            needs |= player.moves[made].needs
        return needs, stands
