"""What the implementations of a scenario can do beyond the least that the protocol asks."""

from collections.abc import Iterator, Mapping
from functools import cache

from federation import implementations
from federation.ambassador import federate_class
from federation.context import Setup
from federation.plan import Border
from fom import MACRO
from scenarios.planning.schema import UNIT


def catches_up(simulator: Setup) -> bool:
    """Whether it takes steps of any length, in which traffic that it hears of late loses no time."""
    if implementations.is_external(simulator.implementation):
        return False
    return getattr(federate_class(simulator.implementation, simulator.name), "catches_up", False) is True


def _keeps_names(simulator: Setup) -> bool:
    """A macro simulator does so if it has the parameter `manifest`, and that is true."""
    if simulator.layer != MACRO:
        return True
    if not catches_up(simulator):
        return False
    cls = federate_class(simulator.implementation, simulator.name)
    return cls.check_parameters(simulator.parameters, simulator.name).get("manifest") is True


def _translators(unit: Setup, link: str | None = None) -> Iterator[type]:
    """The translators that a unit will run, on one link or on any."""
    for role in unit.parameters.values():
        for stage in role["stages"] if link is None or link in role["links"] else ():
            yield implementations.load(implementations.TRANSLATORS, stage["implementation"], unit.name)


def is_ours(setup: Setup) -> bool:
    """Whether a federate, with the translators that it runs, is nothing but Fedway's own code."""
    if implementations.is_external(setup.implementation):
        return False
    classes = [federate_class(setup.implementation, setup.name)]
    translators = _translators(setup) if setup.implementation == UNIT else ()
    own = (cls.__module__.startswith(("federates.", "translators.")) for cls in (*classes, *translators))
    return all(own) and all(is_ours(Setup.from_dict(guest)) for guest in setup.guests)


def named_borders(
    borders: list[Border], simulators: Mapping[str, Setup], units: Mapping[str, Setup]
) -> list[Border]:
    """The borders across which each vehicle keeps its name and its time of entry."""
    examples = {(border.upstream, border.downstream): border for border in borders}

    @cache
    def keeps_names(upstream: str, downstream: str) -> bool:
        border = examples[upstream, downstream]  # the same translators serve all links between the two
        between = [units[name] for name in border.units]
        return (
            _keeps_names(simulators[upstream])
            and _keeps_names(simulators[downstream])
            and all(unit.implementation == UNIT for unit in between)
            and all(
                getattr(cls, "keeps_names", False) for u in between for cls in _translators(u, border.link)
            )
        )

    return [border for border in borders if keeps_names(border.upstream, border.downstream)]
