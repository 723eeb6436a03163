"""A translator to start from.

fedway conform translator.py:OutermostLane
fedway run ring --swap meso-micro=translator.py:OutermostLane
"""

from typing import Any

import fedway


class OutermostLane(fedway.Translator):
    """Each vehicle enters in the outermost lane that it may use, at a share of the speed limit."""

    source, target = "traffic.meso", "traffic.micro"
    share = fedway.parameter(0.9, "The speed at the border, over the limit", minimum=0, maximum=1)

    def receive(self, vehicle: dict[str, Any]) -> None:
        lane = self.link.lanes_for(vehicle["type"])[0]
        self.send(**vehicle, lane=lane, speed_mps=self.share * self.link.speed_limit_mps)
