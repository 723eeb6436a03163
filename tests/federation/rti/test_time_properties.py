"""Random federations, whose requests reach the RTI in random orders."""

import random
from dataclasses import dataclass

from hypothesis import given, settings
from hypothesis import strategies as st

from federation.clock import NEVER, seconds
from federation.rti.execution import Execution
from tests.support.bus import notes, plan_of, ready

END = 60


@dataclass
class Script:
    name: str
    hears: list[str]
    lookahead: int
    rounds: bool
    seed: int


class Player:
    """What it does next depends on all that it was handed, so any difference in delivery grows."""

    def __init__(self, script):
        self.script, self.lookahead = script, script.lookahead
        self.time, self.promise, self.asked = 0, script.lookahead, {}
        self.log, self.sent, self.heard, self.answers = [], [], [], 0

    def granted(self, grant):
        time, inbox = grant["time"], grant.get("inbox", [])
        assert time >= self.time
        for batch in inbox:
            self.heard += [(batch.time, batch.sender, row["value"]) for row in batch.rows]
            assert batch.time >= self.earliest_news, "a message came in its past"
            assert batch.time <= time or "last" in grant
        if "last" in grant:
            return {"do": "resign"}
        if self.asked.get("do") == "advance":
            assert time == self.asked["time"]
        elif self.asked:
            assert time == min([self.asked.get("time", NEVER), *(batch.time for batch in inbox)])
        self.earliest_news = time + (bool(self.asked) and not self.asked.get("available"))
        self.answers = self.answers + 1 if time == self.time else 0
        self.time = time
        self.log.append((time, len(self.heard)))
        self.asked = self._decide(random.Random(f"{self.script.seed} {self.log} {self.heard}"))
        return self.asked

    def _decide(self, chance):
        self.promise = max(self.promise, self.time + self.lookahead)
        request = {
            "do": chance.choice(["advance", "next"]),
            "time": self.time + chance.randint(1, 9),
            "send": [],
        }
        for _ in range(chance.randint(0, 2) if self.answers < 3 else 0):
            stamp = self.promise + chance.choice([0, 0, 1, 5])
            request["send"].append(notes(stamp, self.script.name, len(self.sent)))
            self.sent.append((stamp, self.script.name, len(self.sent)))
        if request["do"] == "next" and chance.random() < 0.3:
            del request["time"]
        if self.script.rounds:
            request["available"] = True
        elif chance.random() < 0.2:
            request["lookahead"] = self.lookahead = chance.randint(1, 6)
        return request


@st.composite
def federations(draw):
    names = [f"f{number}" for number in range(draw(st.integers(2, 6)))]
    scripts = []
    for name in names:
        rounds = draw(st.integers(0, 3)) == 0
        hears = draw(st.lists(st.sampled_from([other for other in names if other != name]), unique=True))
        lookahead = 0 if rounds else draw(st.integers(1, 6))
        scripts.append(Script(name, hears, lookahead, rounds, draw(st.integers(0, 999))))
    return scripts


def play(scripts, arrival_seed):
    execution = Execution(plan_of({script.name: "" for script in scripts}, end_s=seconds(END)))
    players, arrival = {script.name: Player(script) for script in scripts}, random.Random(arrival_seed)
    under_way = []
    for one in scripts:
        players[one.name].earliest_news = 0
        under_way.append((one.name, ready([one.name], one.hears, one.lookahead, rounds=one.rounds)))
    while under_way:
        for name, reply in execution.handle(*under_way.pop(arrival.randrange(len(under_way)))):
            if reply["do"] == "grant":
                under_way.append((name, players[name].granted(reply)))
    assert execution.done, "deadlock"
    return players


@settings(max_examples=150)
@given(federations(), st.integers(0, 999))
def test_every_message_arrives_once_and_never_in_the_past(scripts, arrival_seed):
    players = play(scripts, arrival_seed)
    for player in players.values():
        due = sorted(message for name in player.script.hears for message in players[name].sent)
        assert sorted(player.heard) == due
        if not player.script.rounds:
            assert player.heard == due


@settings(max_examples=100)
@given(federations())
def test_the_order_of_arrival_changes_no_grant_and_no_delivery(scripts):
    runs = [[(one.log, one.heard) for one in play(scripts, seed).values()] for seed in range(4)]
    assert all(run == runs[0] for run in runs)
