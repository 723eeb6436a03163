"""A road simulator to start from.

fedway conform federate.py:Queues
fedway run ring --swap meso=federate.py:Queues
"""

import fedway


class Queues(fedway.Simulator):
    """Vehicles drive at the speed limit, and leave a link in order, no closer together than the headway."""

    layer = "traffic.meso"
    headway_s = fedway.parameter(2.0, "The least time between two vehicles in a lane", minimum=0)

    def move(self, link: fedway.Link, begin_s: float, end_s: float) -> None:
        while link.vehicles:
            first = link.vehicles[0]
            at_end_s = first.entered_s + link.length_m / link.speed_mps
            leaves_s = max(begin_s, at_end_s, link.last_left_s + self.headway_s / link.lanes)
            if leaves_s >= end_s or not self.pass_on(first, leaves_s):
                return
