"""A federation with no traffic in it, for tests of the bus."""

from federation.context import Setup
from federation.plan import Plan
from fom import Dimension, Fom, InteractionClass, Layer, Parameter

NOTE = "test.talk.note"
_NOTE = InteractionClass("note", (Parameter("link", "string", key=True), Parameter("value", "integer")))
FOM = Fom((Dimension("test", (Layer("talk", (_NOTE,)),)),))


def plan_of(implementations, end_s=10.0, parameters=None, step_s=None, **more):
    setups = {
        name: Setup(
            name,
            implementation,
            "test.talk",
            end_s=end_s,
            step_s=(step_s or {}).get(name, 1.0),
            parameters=(parameters or {}).get(name, {}),
        )
        for name, implementation in implementations.items()
    }
    return Plan(FOM, setups, end_s=end_s, **more)


def ready(publish=(), subscribe=(), lookahead=1, **more):
    interests = {"publish": publish, "subscribe": subscribe}
    declared = {key: {NOTE: list(links)} if links else {} for key, links in interests.items()}
    return {"do": "ready", "lookahead": lookahead, **declared, **more}


def notes(time, link, *values):
    return [time, NOTE, [{"link": link, "value": value} for value in values]]
