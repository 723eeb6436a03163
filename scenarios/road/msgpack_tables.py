"""The network and the demand as plain msgpack, for federates that do not read numpy's format."""

import msgpack

from scenarios.road.demand import Demand
from scenarios.road.network import Network


def links(network: Network) -> bytes:
    rows = network.links[["length_m", "speed_mps", "lanes"]].tolist()
    return msgpack.packb(
        {
            name: {"length_m": length_m, "speed_mps": speed_mps, "lanes": lanes}
            for name, (length_m, speed_mps, lanes) in zip(network.link_ids, rows, strict=True)
        }
    )


def trips(network: Network, demand: Demand) -> bytes:
    rows = zip(demand.trip_ids, demand.trips[["depart_s", "type"]].tolist(), strict=True)
    return msgpack.packb(
        [
            {
                "trip": name,
                "depart_s": depart_s,
                "type": demand.type_ids[kind],
                "route": [network.link_ids[link] for link in demand.route(index).tolist()],
            }
            for index, (name, (depart_s, kind)) in enumerate(rows)
        ]
    )
