"""Reads a <vType>, and the names of vehicle classes."""

import math
import re

from federation.errors import InputError, choose_from
from scenarios.road.network import CLASS_BIT
from scenarios.road.vehicle_types import BUILT_IN_TYPES, SpeedFactor, VehicleType, default_type
from scenarios.text.notices import Notices
from scenarios.text.xml_attributes import bad_value, number, positive, text
from scenarios.text.xml_columns import Element, place

_DISTRIBUTION = re.compile(r"(norm|normc|uniform)\((.*)\)")
_BEHAVIOUR = re.compile(r"(lc|jm)[A-Z].*|impatience|laneChangeModel|actionStepLength|startupDelay|scale")
_SLOW_BY_WISH = ("bicycle", "scooter", "pedestrian", "wheelchair")
_FORMER_CLASSES = {
    "public_emergency": "emergency",
    "public_authority": "authority",
    "public_army": "army",
    "public_transport": "bus",
    "transport": "truck",
    "lightrail": "tram",
    "cityrail": "rail_urban",
    "rail_slow": "rail",
}


def vehicle_class(written: str, element: Element) -> str:
    name = _FORMER_CLASSES.get(written, written)
    if name not in CLASS_BIT:
        raise InputError(place(element), f"'{name}' is not a vehicle class", choose_from(name, CLASS_BIT))
    return name


def read_type(element: Element, notices: Notices) -> VehicleType:
    name = text(element, "id")
    model = element.get("carFollowModel", "Krauss")
    for child in element.children:
        if child.tag.startswith("carFollowing-"):  # the older way to give the model and its parameters
            model = child.tag.removeprefix("carFollowing-")
            element.update(child)
    if not model.startswith("Krauss"):
        notices.add("vehicle types name another car-following model, and get the standard one", name)
    if ignored := list(filter(_BEHAVIOUR.fullmatch, element)):
        notices.add("vehicle types have settings of behaviour that are ignored", f"{ignored[0]} of {name}")

    usual = default_type(
        vehicle_class(element.get("vClass", BUILT_IN_TYPES.get(name, "passenger")).strip(), element)
    )
    top_mps = positive(element, "maxSpeed", usual.max_speed_mps)
    if usual.vclass in _SLOW_BY_WISH and element.get("maxSpeed") is None:
        top_mps = positive(element, "desiredMaxSpeed", top_mps)
    sigma = number(element, "sigma", usual.sigma, least=0)
    if sigma > 1:
        raise bad_value(element, "sigma", "Give a number from 0 to 1.")
    return usual._replace(
        length_m=positive(element, "length", usual.length_m),
        min_gap_m=number(element, "minGap", usual.min_gap_m, least=0),
        max_speed_mps=min(top_mps, positive(element, "desiredMaxSpeed", top_mps)),
        accel_mps2=positive(element, "accel", usual.accel_mps2),
        decel_mps2=positive(element, "decel", usual.decel_mps2),
        emergency_decel_mps2=positive(element, "emergencyDecel", usual.emergency_decel_mps2),
        sigma=sigma,
        tau_s=positive(element, "tau", usual.tau_s),
        speed_factor=_speed_factor(element, usual.speed_factor),
    )


def _speed_factor(element: Element, usual: SpeedFactor) -> SpeedFactor:
    if found := _DISTRIBUTION.fullmatch(element.get("speedFactor", "").strip()):
        try:
            values = [float(value) for value in found[2].split(",")]
        except ValueError:
            values = []
        if len(values) != (4 if found[1] == "normc" else 2) or not all(map(math.isfinite, values)):
            raise bad_value(
                element, "speedFactor", "Give a number, norm(mean,dev) or normc(mean,dev,min,max)."
            )
        if found[1] == "uniform":
            values = [sum(values) / 2, math.inf, *values]
        mean, deviation, low, high = (*values, 0.0, math.inf)[:4]
        factor = SpeedFactor(mean, deviation, max(low, 0.01), high)  # a vehicle must move
    else:
        mean = positive(element, "speedFactor", usual.mean)
        factor = usual._replace(mean=mean, low=min(usual.low, mean), high=max(usual.high, mean))
    factor = factor._replace(deviation=number(element, "speedDev", factor.deviation, least=0))
    if factor.mean <= 0 or factor.deviation < 0 or factor.low > factor.high:
        raise bad_value(element, "speedFactor", "Give a positive mean and deviation, and min below max.")
    return factor
