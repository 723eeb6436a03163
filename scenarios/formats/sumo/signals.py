"""Reads signal programs. As in SUMO, the last one loaded for a signal is the one that runs."""

from dataclasses import replace

from federation.errors import InputError, choose_from
from scenarios.road.network import Light
from scenarios.road.network_tables import Phase, Signal
from scenarios.text.notices import Notices
from scenarios.text.xml_attributes import LARGEST, bad_value, number, text, time_s
from scenarios.text.xml_columns import Element, place

_LIGHTS = {
    "r": Light.RED,
    "u": Light.RED,  # red and amber
    "y": Light.AMBER,
    "Y": Light.AMBER,
    "G": Light.GREEN,
    "O": Light.GREEN,  # dark, with right of way
    "g": Light.GREEN_YIELD,
    "o": Light.GREEN_YIELD,  # flashing
    "s": Light.STOP_THEN_GO,
}
_ENDLESS_S = 2_147_483.0  # SUMO's maxDur for a phase that has only a minDur


class Programs:
    def __init__(self, notices: Notices) -> None:
        self._notices = notices
        self._loaded: dict[str, dict[str, tuple[Signal, str]]] = {}
        self._running: dict[str, str] = {}
        self._start_programs: dict[str, str] = {}

    def __contains__(self, signal: str) -> bool:
        return signal in self._running

    def read_logic(self, element: Element, may_be_new: bool) -> None:
        name, program = text(element, "id"), element.get("programID", "0")
        if not may_be_new and name not in self:
            raise InputError(
                place(element), f"the network has no signal '{name}'", choose_from(name, self._running)
            )
        programs = self._loaded.setdefault(name, {})
        if "off" in (program, element.get("type")):
            signal = Signal([])
        elif element.findall("phase"):
            signal = self._tuned(self._program(element), element)
        elif program in programs:  # it only changes the offset or a parameter
            programs[program] = self._tuned(programs[program][0], element), programs[program][1]
            return
        else:
            raise InputError(place(element), f"the program '{program}' has no phases", "Add a <phase>.")
        programs[program], self._running[name] = (signal, place(element)), program

    def read_schedule(self, element: Element) -> None:
        """A <WAUT>, which switches programs by the time of day."""
        self._start_programs[text(element, "id")] = text(element, "startProg")
        switches = len(element.findall("wautSwitch"))
        self._notices.add(
            "switches of signal program are ignored: the first runs on", element.get("id", ""), switches
        )

    def read_scheduled_signal(self, element: Element) -> None:
        name, program = text(element, "junctionID"), self._start_programs.get(text(element, "wautID"))
        if program is None or program not in self._loaded.get(name, {}):
            cause = f"signal '{name}' has no program for the start of this WAUT"
            raise InputError(place(element), cause, "Define the programs and the WAUT before this line.")
        self._running[name] = program

    def active_program(self, name: str, lights: int) -> Signal:
        """The active program of a signal, whose connections use this many link indices."""
        signal, where = self._loaded[name][self._running[name]]
        if not signal.phases:
            return Signal([Phase(3600.0, 3600.0, 3600.0, [Light.OFF] * lights)])
        if (shortest := min(len(phase.lights) for phase in signal.phases)) < lights:
            cause = f"a phase of signal '{name}' has {shortest} lights, and the network needs {lights}"
            raise InputError(where, cause, "Give each phase's state one letter for each link index.")
        return signal

    def _program(self, element: Element) -> Signal:
        kind, name = element.get("type", "static"), text(element, "id")
        actuated = kind != "static"
        if kind not in ("static", "actuated"):
            self._notices.add(f"signals of type {kind} run as actuated ones, phase after phase", name)
        if element.findall("condition"):
            self._notices.add("actuated signals have switching conditions, which are ignored", name)
        if kind == "NEMA":
            phases = _dual_ring(element)
        else:
            phases = [_phase(child, actuated) for child in self._cycle(element.findall("phase"), name)]
        phases = [phase for phase in phases if phase.duration_s > 0]
        if not phases:
            raise InputError(place(element), f"the cycle of signal '{name}' takes no time", "Give durations.")
        return Signal(phases, actuated=actuated)

    def _cycle(self, phases: list[Element], name: str) -> list[Element]:
        """The phases in the order that their `next` attributes give."""
        if any(len(phase.get("next", "").split()) > 1 for phase in phases):
            self._notices.add("signals can choose their next phase, but run all phases in order", name)
            return phases
        order: dict[int, int] = {}
        index = 0
        while index not in order:
            order[index] = len(order)
            following = phases[index].get("next", "").strip()
            if following and not (following.isdecimal() and float(following) < len(phases)):
                raise bad_value(phases[index], "next", f"Give a phase from 0 to {len(phases) - 1}.")
            index = int(following) if following else (index + 1) % len(phases)
        return [phases[step] for step in order][order[index] :]

    def _tuned(self, signal: Signal, element: Element) -> Signal:
        if element.get("offset") == "begin":
            self._notices.add("signals with offset 'begin' start their cycle at time 0", text(element, "id"))
        else:
            signal = replace(signal, offset_s=time_s(element, "offset", signal.offset_s, -LARGEST))
        given = _parameters(element)
        if "max-gap" in given:
            signal = replace(signal, max_gap_s=number(given["max-gap"], "value", least=0))
        if "detector-gap" in given:
            signal = replace(signal, detector_gap_s=number(given["detector-gap"], "value", least=0))
        return signal


def _phase(element: Element, actuated: bool) -> Phase:
    try:
        lights = [_LIGHTS[letter] for letter in text(element, "state")]
    except KeyError:
        raise bad_value(element, "state", f"Use the letters {' '.join(_LIGHTS)}.") from None
    duration_s = time_s(element, "duration")
    min_s, max_s = (time_s(element, name, -1.0, -1.0) if actuated else -1.0 for name in ("minDur", "maxDur"))
    if max_s < 0:
        max_s = duration_s if min_s < 0 else _ENDLESS_S
    min_s = duration_s if min_s < 0 else min_s
    return Phase(duration_s, min_s, max(min_s, max_s), lights)


def _dual_ring(element: Element) -> list[Phase]:
    """A NEMA program as a cycle, in which the phases at one place of its two rings run together."""
    named = {phase.get("name", ""): phase for phase in element.findall("phase")}
    given = _parameters(element)
    rings = [
        text(given[key], "value").replace(",", " ").split() for key in ("ring1", "ring2") if key in given
    ]
    stages = []
    for at in range(max(map(len, rings), default=0)):
        if any(name in named for ring in rings for name in ring[at : at + 1]):
            # A ring with no phase here runs its other one on this side of the barrier.
            choices = (
                [name for name in ring[at : at + 1] + ring[at ^ 1 :][:1] if name in named] for ring in rings
            )
            stages.append([named[names[0]] for names in choices if names])
    stages = stages or [[phase] for phase in element.findall("phase")]
    greens = [_together([_phase(one, actuated=True) for one in stage]) for stage in stages]
    phases = []
    for stage, green, following in zip(stages, greens, greens[1:] + greens[:1], strict=True):
        phases.append(green)
        for key, ending in (("yellow", Light.AMBER), ("red", Light.RED)):
            pairs = zip(green.lights, following.lights, strict=False)
            lights = [ending if now is not Light.RED and then is Light.RED else now for now, then in pairs]
            clear_s = max(time_s(one, key, 0.0) for one in stage)
            phases.append(Phase(clear_s, clear_s, clear_s, lights))
    return phases


def _together(phases: list[Phase]) -> Phase:
    shown = zip(*(phase.lights for phase in phases), strict=False)
    lights = [min(each, key=lambda light: (light is Light.RED, light is not Light.GREEN)) for each in shown]
    duration_s, min_s, max_s = map(max, zip(*(phase[:3] for phase in phases), strict=True))
    return Phase(min(duration_s, max_s), min_s, max_s, lights)


def _parameters(element: Element) -> dict[str, Element]:
    """The <param> children, by key."""
    return {text(child, "key"): child for child in element.findall("param")}
