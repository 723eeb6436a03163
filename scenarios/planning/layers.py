"""Which layer each federate of a scenario speaks."""

from federation.ambassador import federate_class
from federation.errors import InputError, choose_from
from federation.implementations import is_external
from fom import TRAFFIC, Fom
from fom.rail import RAIL
from scenarios.planning.schema import FederateSection, ScenarioSection
from scenarios.text.faults import read_each
from scenarios.text.yaml_file import Document

BUILT_IN = Fom((TRAFFIC, RAIL))


def vocabulary(spec: ScenarioSection, document: Document) -> Fom:
    """Our dimensions and the scenario's own, whole."""
    dimensions = list(BUILT_IN.dimensions)
    for number, section in enumerate(spec.dimensions):
        if any(dimension.name == section.name for dimension in dimensions):
            place = document.place("dimensions", number, "name")
            raise InputError(place, f"there is a dimension '{section.name}' already", "Choose another name.")
        dimensions.append(section.dimension())
    return Fom(tuple(dimensions))


def layers_of(spec: ScenarioSection, fom: Fom, document: Document) -> dict[str, str]:
    return dict(read_each(spec.federates.items(), lambda one: (one[0], _layer_of(*one, fom, document))))


def _layer_of(name: str, section: FederateSection, fom: Fom, document: Document) -> str:
    """The full name of its layer, or "" for a federate that has none, such as an observer."""
    place = document.place("federates", name)
    given = section.layer if section.layer is None or "." in section.layer else f"traffic.{section.layer}"
    if is_external(section.implementation):
        layer = given or (f"traffic.{name}" if f"traffic.{name}" in fom.layers else "")
    else:
        own = federate_class(section.implementation, place).layer
        if own and given and own != given:
            raise InputError(
                place, f"'{section.implementation}' speaks {own}, not {given}", "Leave out `layer`."
            )
        layer = own or given or ""
    if layer and layer not in fom.layers:
        raise InputError(place, f"there is no layer '{layer}'", choose_from(layer, fom.layers))
    if section.region and not layer:
        raise InputError(place, "it has a region but no layer", "Add `layer: macro`, `meso` or `micro`.")
    return layer


def owns_region(section: FederateSection, layer: str, dimension: str) -> bool:
    """Other than a source or a sink, which lists its exits or entries itself."""
    return layer.startswith(f"{dimension}.") and not (section.entries or section.exits)
