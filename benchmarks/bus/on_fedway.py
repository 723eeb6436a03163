"""The ring on Fedway, through its public federate API, with every message checked against the FOM."""

import tempfile

import fedway
from benchmarks.bus.ring import Ring, Stopwatch, check_heard


class Member(fedway.Federate):
    layer = "ring.notes"
    messages = fedway.parameter(1, "Sent in each step")

    def start(self) -> None:
        setup = self.context.setup
        self.ring = Ring(0, round(setup.end_s or 0), self.messages)
        self.stopwatch, self.heard, self.link = Stopwatch(self.ring), 0, setup.exits[0]

    def receive(self, message: fedway.Interaction) -> None:
        self.heard += 1

    def step(self, begin_s: float, end_s: float) -> None:
        self.stopwatch.at(round(begin_s))
        for number in range(self.messages):
            self.send("note", link=self.link, value=number)

    def report(self) -> dict[str, object]:
        check_heard(self.ring, self.heard)
        return {"metrics": {f"rate_{self.context.setup.name}": self.stopwatch.steps_per_s}}


def measure(ring: Ring) -> float:
    """The peers record nothing, so neither does this."""
    fields = [{"name": "link", "type": "string", "key": True}, {"name": "value", "type": "integer"}]
    layer = {"name": "notes", "classes": [{"name": "note", "parameters": fields}]}
    federates = {
        f"f{number}": {
            "implementation": "benchmarks.bus.on_fedway:Member",
            "entries": [f"to{number}"],
            "exits": [f"to{(number + 1) % ring.federates}"],
            "parameters": {"messages": ring.messages},
        }
        for number in range(ring.federates)
    }
    scenario = {
        "end": ring.steps,
        "dimensions": [{"name": "ring", "layers": [layer]}],
        "federates": federates,
    }
    with tempfile.TemporaryDirectory() as folder:
        summary = fedway.run(scenario | {"record": False}, out=folder, report=False).summary
    return min(summary[name] for name in summary["metrics"])
