"""When trips can start, the same at every level and in every region."""

import numpy as np

from federation import seeds
from scenarios.rail import Railway
from scenarios.tables import Table


def entry_delays_s(railway: Railway, seed: int) -> Table:
    """Each trip's known delay plus, with its type's probability, an exponentially distributed one."""
    types = railway.types[railway.trips["type"]]
    chance, amount = seeds.stream(seed, "entry delays").random((len(types), 2)).T
    random_s = (chance < types["delay_probability"]) * types["delay_mean_s"] * -np.log1p(-amount)
    return railway.trips["delay_s"] + random_s


def awaits_train(railway: Railway, begin_s: float) -> Table:
    """Marks the trips that follow another of this run, and so start only once that one has arrived."""
    previous = railway.trips["previous"]
    return (previous >= 0) & (railway.departure_s[previous] >= begin_s)


def turn_s(railway: Railway, trip: int) -> float:
    """The minimum turnaround time between the arrival of the preceding trip and this one's departure."""
    row = railway.trips[trip]
    planned_s = max(railway.departure_s[trip] - railway.arrival_s[row["previous"]], 0.0)
    return float(min(railway.types["turn_s"][row["type"]], planned_s))
