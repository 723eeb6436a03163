"""The ring on mosaik, with each simulator in a process of its own. A step's messages are one value."""

import sys
from typing import Any

import mosaik_api_v3

from benchmarks.bus.ring import Ring, Stopwatch, free_port

_MODEL = {"public": True, "params": [], "attrs": ["heard", "said"]}


class Member(mosaik_api_v3.Simulator):
    def __init__(self) -> None:
        super().__init__({"type": "time-based", "models": {"Member": _MODEL}, "extra_methods": ["rate"]})

    def init(self, sid: str, time_resolution: float, ring: list[int]) -> Any:
        self.ring = Ring(*ring)
        self.stopwatch = Stopwatch(self.ring)
        return self.meta

    def create(self, num: int, model: str) -> Any:
        return [{"eid": "member", "type": model}]

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        self.stopwatch.at(time)
        return time + 1

    def get_data(self, outputs: Any) -> Any:
        return {"member": {"said": [{"link": "to1", "value": n} for n in range(self.ring.messages)]}}

    def rate(self) -> float:
        return self.stopwatch.steps_per_s


def measure(ring: Ring) -> float:
    import mosaik

    command = f"{sys.executable} -m {__name__} -l error %(addr)s"
    with mosaik.World(
        {"Member": {"cmd": command}},
        {"addr": ("127.0.0.1", free_port())},
        skip_greetings=True,
        configure_logging=False,
    ) as world:
        factories = [world.start("Member", ring=list(ring)) for _ in range(ring.federates)]
        entities = [factory.Member() for factory in factories]
        for number, entity in enumerate(entities):
            world.connect(
                entities[number - 1], entity, ("said", "heard"), time_shifted=True, initial_data={"said": []}
            )
        world.run(ring.steps, print_progress=False, shutdown=False)
        return min(factory.rate() for factory in factories)


if __name__ == "__main__":
    mosaik_api_v3.start_simulation(Member())
