"""The ways to carry out an execution. Each gives the same result."""

from collections.abc import Callable, Collection
from contextlib import closing
from dataclasses import dataclass, field
from typing import NamedTuple

from federation.launch.inline import HostedFederates, run_inline
from federation.launch.processes import Processes
from federation.rti.connections import listening_endpoint
from federation.rti.execution import Execution
from federation.rti.keys import Key
from federation.rti.server import Server


class LaunchOutcome(NamedTuple):
    wire_bytes: int
    restarts: dict[str, int]


@dataclass
class Hooks:
    """How a launcher speaks to whoever started it."""

    listening: Callable[[str], None] = field(default=lambda address: None)
    tell: Callable[[str], None] = field(default=lambda text: None)


Launcher = Callable[[Execution, Hooks], LaunchOutcome]


def inline(execution: Execution, hooks: Hooks) -> LaunchOutcome:
    return LaunchOutcome(run_inline(execution), {})


def processes(execution: Execution, hooks: Hooks) -> LaunchOutcome:
    """Each federate gets a process of its own, except those that the plan has hosted by the RTI."""
    plan = execution.plan
    with (
        Processes(plan) as children,
        closing(HostedFederates(execution, [name for name in plan.setups if name in plan.hosted])) as hosted,
        Server(execution, tell=hooks.tell, hosted=hosted) as server,
    ):
        hooks.listening(server.address)
        children.start(server.address)
        server.serve(children)
        return LaunchOutcome(server.wire_bytes, server.restarts)


def by_hand(
    listen: str, key: Key | None, insecure: bool, wait_s: float, callers: Collection[str]
) -> Launcher:
    """The RTI alone. Somebody else starts the federates, and perhaps further `callers`."""
    listening_endpoint(listen, key, insecure)

    def launch(execution: Execution, hooks: Hooks) -> LaunchOutcome:
        with Server(execution, listen, key, insecure, hooks.tell) as server:
            hooks.listening(server.address)
            hooks.tell(f"The RTI listens on {server.address}, and waits for: {', '.join(execution.absent())}")
            server.serve(join_within_s=wait_s, callers=callers)
            return LaunchOutcome(server.wire_bytes, server.restarts)

    return launch
