"""The ledger counts the vehicles at each border, and fails a run that loses or invents a single one."""

import pytest

from federates.macro.road.federate import MacroRoad
from federation.errors import RunError
from fedway.templates.federate import Queues
from tests.support.corridor import SPEED_MPS, corridor, run, with_flow
from translators.count import Count

CARS, LINK_M = 10, 150
SECOND_CAR = "f0.1"


class LosesOne(Queues):
    def take(self, message):
        if message.fields["vehicle"] != SECOND_CAR:
            super().take(message)


class InventsOne(Queues):
    def take(self, message):
        super().take(message)
        if message.fields["vehicle"] == SECOND_CAR:
            super().take(message)


class MissesOne(Queues):
    """Its own sum is right, since it does not count what it misses. Only the border's can tell."""

    def receive(self, message):
        if message.fields["vehicle"] != SECOND_CAR:
            super().receive(message)


class ReceivesOneTwice(Queues):
    def receive(self, message):
        super().receive(message)
        if message.fields["vehicle"] == SECOND_CAR:
            super().receive(message)


class LosesAHundredth(MacroRoad):
    def start(self):
        super().start()
        self.to_lose = 0.01

    def take(self, message):
        if "volume" not in message.fields:
            return  # without its manifest, the flow is a fluid
        lost = min(self.to_lose, message.fields["volume"])
        self.to_lose -= lost
        super().take(message._replace(fields=message.fields | {"volume": message.fields["volume"] - lost}))


class HoldsThree(Count):
    def receive(self, vehicle):
        if self.held < 3:
            self.held += 1
        else:
            super().receive(vehicle)


class Doubles(Count):
    conserves = False

    def receive(self, vehicle):
        super().receive(vehicle)
        super().receive(vehicle)


class DropsEveryOther(Count):
    conserves = False
    drops = False

    def receive(self, vehicle):
        if not self.drops:
            super().receive(vehicle)
        self.drops = not self.drops


def road(upstream, downstream, **keys):
    return with_flow(corridor([LINK_M] * 2, 1, [upstream, downstream], end=300, **keys), 0.1, 10 * CARS)


def run_into(model, level="meso"):
    return run(road(f"{level}1", f"{level}2"), swap={f"{level}2": f"{__name__}:{model.__name__}"})


def run_through(translator, embedded=False):
    chosen = {"macro-meso": {"aggregator": f"{translator.__module__}:{translator.__name__}"}}
    return run(road("meso", "macro", translators=chosen, embed_translators=embedded))


@pytest.mark.parametrize(("model", "arrived"), [(LosesOne, CARS - 1), (InventsOne, CARS + 1)])
def test_a_simulator_that_is_out_by_one_vehicle_is_named(model, arrived):
    with pytest.raises(RunError, match=rf"'meso2' lost or invented .* received {CARS},.* {arrived} arrived"):
        run_into(model)


def test_a_hundredth_of_a_vehicle_is_missed_in_a_fluid():
    with pytest.raises(RunError, match="'macro2' lost or invented"):
        run_into(LosesAHundredth, "macro")


@pytest.mark.parametrize(("model", "received"), [(MissesOne, CARS - 1), (ReceivesOneTwice, CARS + 1)])
def test_a_border_that_is_out_by_one_vehicle_is_named(model, received):
    fault = rf"link 'l1' does not balance: {CARS} vehicles were passed to 'meso2'.* received {received}\b"
    with pytest.raises(RunError, match=fault):
        run_into(model)


@pytest.mark.parametrize("embedded", [False, True])
@pytest.mark.parametrize(
    ("translator", "created", "held"),
    [(Count, 0, 0), (HoldsThree, 0, 3), (Doubles, CARS, 0), (DropsEveryOther, -CARS / 2, 0)],
)
def test_what_a_translator_holds_makes_or_drops_is_booked(translator, created, held, embedded):
    outcome = run_through(translator, embedded)
    assert outcome.tables["borders"] == {
        "link": ["l1"],
        "upstream": ["meso"],
        "downstream": ["macro"],
        "units": ["macro-meso"],
        "sent": [CARS],
        "created": [created],
        "held": [held],
        "received": [CARS + created - held],
    }
    assert outcome.summary["vehicles"]["arrived"] == CARS + created - held


@pytest.mark.parametrize("translator", [Doubles, DropsEveryOther])
def test_arrivals_are_not_paired_with_trips_once_vehicles_were_made_or_dropped(translator):
    """The n-th arrival is then not the n-th trip's, so pairing them would give wrong trip times."""
    assert run_through(Count).tables["trips"]["trip_s"] == pytest.approx(
        [2 * LINK_M / SPEED_MPS] * CARS, abs=2
    )
    assert set(run_through(translator).tables["trips"]["trip_s"]) == {None}
