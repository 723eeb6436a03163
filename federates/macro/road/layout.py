"""Lays a region out as the tables of federates.macro.road.state.

The model's links are the region's own, and one of no length for the junction before each exit.
"""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

import numpy as np

from federates.base import signals
from federates.macro.road import losses, state
from federates.macro.road.diagram import Use, diagrams, link_uses
from federates.macro.road.fluid import QUANTUM, Line, Parcel
from federates.macro.road.movements import Turning, fit_to_lanes, new_movements, turns_between
from federates.macro.road.state import LEAST_SUPPLY, NONE, Controls, Due, Flows, Movement
from scenarios.road.demand import Demand
from scenarios.road.network import Network
from scenarios.road.passages import Passages
from scenarios.tables import Array, Table, typed


@dataclass(frozen=True)
class Region:
    """A part of a scenario. The tables are as in RoadFederate."""

    network: Network
    demand: Demand
    passages: Passages
    owned: Table
    entries: Table
    exits: Table
    departing: Table


class Layout:
    """Until `_renumber`, links are numbered as in the network."""

    def __init__(self, region: Region, step_s: float, begin_s: float) -> None:
        self._region, self._step_s = region, step_s
        network = region.network
        uses = link_uses(region.passages)
        self.diagram, self.lane_share = diagrams(network, region.demand, uses)
        self._modelled = region.owned.copy()
        self._modelled[region.exits] = True
        self._length_m = np.where(region.owned, network.links["length_m"], 0.0)

        self._origins = region.demand.origins[region.departing]
        departing = region.demand.trips[region.departing]
        self._departing_s, self._start_loss_s = losses.departures(departing, self.diagram[self._origins])

        uses = uses[self._modelled[uses["link"]]]
        leaves = ~region.owned[uses["link"]] | ~self._modelled[uses["next_link"]]
        uses["next_link"][leaves] = NONE
        ways, used, turn = self._ways_out(uses)
        user_class = region.demand.types["vclass"][uses["type"]]
        turning = fit_to_lanes(ways, turn, used, user_class, network, self.diagram, self.lane_share)
        self._size_queues(ways, turning)

        self._links = state.Link.zeros(len(network.links))
        self._slice(uses["link"], "passage")
        self._slice(ways["from_link"], "movement")
        forward_s, back_s = self._size_links(ways, turn, np.bincount(used, uses["weight"]))
        self.order = self._sweep_order(ways, forward_s)
        """The link of the network for each link of the model."""
        self.place = np.full(len(network.links) + 1, NONE)
        """The other way round. The extra row maps NONE to itself."""
        self.place[self.order] = np.arange(len(self.order))

        self.first_entry = len(ways)
        """The movement that brings traffic in on the first entry. The others follow."""
        sources, due = self._sources()
        delays_s = np.column_stack((forward_s, back_s))[self.order].ravel()
        self.flows = self._renumber(Movement.concatenate((ways, sources)), used, due, delays_s)
        self.controls = Controls(
            turning.gates, turning.foes, network.connections, network.signals, network.phases, network.lights,
            signals.signal_states(network, begin_s), signals.detectors(network),
        )  # fmt: skip

    def _slice(self, sorted_owners: Table, name: str) -> None:
        self._links[f"{name}s"] = counts = np.bincount(sorted_owners, minlength=len(self._links))
        self._links[f"first_{name}"] = np.cumsum(counts) - counts

    def _ways_out(self, uses: Array[Use]) -> tuple[Array[Movement], Table, Table]:
        """A movement for each way out that is used, each use's movement, and each movement's turn."""
        network = self._region.network
        base = len(network.links) + 1
        keys, used = np.unique(uses["link"] * base + uses["next_link"] + 1, return_inverse=True)
        from_link, to_link = keys // base, keys % base - 1
        turn, onward = np.full(len(keys), NONE), to_link != NONE
        turn[onward] = turns_between(network, from_link[onward], to_link[onward])
        return new_movements(from_link, to_link, self.diagram["capacity_vps"][from_link]), used, turn

    def _size_queues(self, ways: Array[Movement], turning: Turning) -> None:
        """A queue that others can pass may fill its lanes. Others block the link after a vehicle a lane."""
        here = self.diagram[ways["from_link"]]
        in_lanes = turning.lanes * self._length_m[ways["from_link"]] / here["spacing_m"]
        at_stop_line = np.maximum(turning.lanes, 1) + here["capacity_vps"] * self._step_s
        ways["storage"] = _whole_quanta(np.maximum(at_stop_line, in_lanes * (turning.other_lanes >= 0.5)))

    def _size_links(self, ways: Array[Movement], turn: Table, traffic: Table) -> tuple[Table, Table]:
        """Sets capacity and storage. Gives the times for traffic to run down a link and gaps back up."""
        region, diagram, links = self._region, self.diagram, self._links
        onward, size = turn != NONE, len(links)
        to_link, traffic = ways["to_link"][onward], traffic[onward]
        from_inside = np.bincount(to_link, traffic, size)
        everyone = np.maximum(from_inside, diagram["traffic"] * region.owned).clip(min=1e-300)
        junction_s = np.bincount(
            to_link, traffic * losses.junction_s(region.network, diagram)[turn[onward]], size
        )
        starting_s = np.bincount(self._origins, self._start_loss_s, size)
        forward_s = (junction_s + starting_s) / everyone + self._length_m / diagram["speed_mps"]
        back_s = np.maximum(self._length_m * diagram["tau_s"] / diagram["spacing_m"], self._step_s)

        # On a long link this is the jam density. A short one holds a step's flow, or it would throttle,
        # and at a diverge a vehicle a lane, or each vehicle would hold up the next.
        links["capacity_vps"] = capacity_vps = diagram["capacity_vps"]
        diverging = capacity_vps * (forward_s + self._step_s) + diagram["lanes"] * (links["movements"] > 1)
        storage = np.maximum(capacity_vps * (forward_s + back_s), diverging)
        links["storage"] = _whole_quanta(storage + LEAST_SUPPLY)
        links["open_share"], links["exit"] = 1.0, NONE
        links["exit"][region.exits] = region.exits

        # Traffic from across a border crossed it in the step before it is heard of, and makes that time up.
        departures = np.bincount(self._origins, minlength=size)
        from_outside = ((everyone - from_inside - departures) / everyone)[region.entries].clip(0, 1)
        forward_s[region.entries] = np.maximum(forward_s[region.entries] - from_outside * self._step_s, 0)
        return forward_s, back_s

    def _sweep_order(self, ways: Array[Movement], forward_s: Table) -> Table:
        """Puts each short link before those it feeds. In a loop of them, the slowest takes a full step."""
        short = self._links["short"]
        short[:] = forward_s < self._step_s
        pairs = ways[short[ways["from_link"]] & (ways["to_link"] != NONE)][["from_link", "to_link"]].tolist()
        while True:
            sorter: TopologicalSorter[int] = TopologicalSorter()
            for from_link, to_link in pairs:
                if short[from_link]:
                    sorter.add(to_link, from_link)
            try:
                ordered = np.array(list(sorter.static_order()), dtype=np.int64)
            except CycleError as error:
                slowest = max(error.args[1], key=forward_s.__getitem__)
                link = self._links[slowest]
                link["storage"] += _whole_quanta(link["capacity_vps"] * (self._step_s - forward_s[slowest]))
                short[slowest], forward_s[slowest] = False, self._step_s
            else:
                return np.concatenate((ordered, np.setdiff1d(np.flatnonzero(self._modelled), ordered)))

    def _sources(self) -> tuple[Array[Movement], Array[Due]]:
        """A movement for each entry and then for each link on which trips start, and the departures."""
        region = self._region
        origins, origin = np.unique(self._origins, return_inverse=True)
        to_link = np.concatenate((region.entries, origins))
        departing_vps = np.bincount(origin) / np.bincount(origin, self._departing_s)
        capacity_vps = np.concatenate((self.diagram["capacity_vps"][region.entries], departing_vps))
        sources = new_movements(np.full(len(to_link), NONE), to_link, capacity_vps)
        sources["departures"][len(region.entries) :] = True
        due = state.Due.zeros(len(origin))
        due["time_s"] = region.demand.trips["depart_s"][region.departing]
        due["movement"] = self.first_entry + len(region.entries) + origin
        return sources, due

    def _renumber(self, movements: Array[Movement], used: Table, due: Array[Due], delays_s: Table) -> Flows:
        feeders = np.flatnonzero(movements["to_link"] != NONE)
        feeders = feeders[np.argsort(movements["to_link"][feeders], kind="stable")]
        self._slice(movements["to_link"][feeders], "feeder")
        for end in ("from_link", "to_link"):
            movements[end] = self.place[movements[end]]
        lines = Line.zeros(len(delays_s))
        lines["delay_s"], lines["parcels"] = delays_s, np.ceil(delays_s / self._step_s) + 2
        lines["first_parcel"] = np.cumsum(lines["parcels"]) - lines["parcels"]
        return Flows(
            links=self._links[self.order],
            movements=movements,
            feeders=typed(feeders),
            passages=typed(used),
            lines=lines,
            parcels=Parcel.zeros(lines["parcels"].sum()),
            awake=typed(np.zeros(len(self.order) // state.WORD_BITS + 1, np.int64)),
            due=due,
            events=state.Event.zeros(0),
            outflows=state.Outflow.zeros(len(self._region.exits)),
            tally=state.Tally.zeros(1),
        )


def _whole_quanta(amount: Table) -> Table:
    return np.ceil(amount / QUANTUM) * QUANTUM
