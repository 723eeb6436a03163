"""Reads from a recording which translator turned which input into which output."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

from federation.messages import Batch, Interaction, interactions
from federation.recording.file import Recording
from fom import MANIFEST

_INPUTS_KEPT = 10_000


class Handover(NamedTuple):
    """Traffic sent across a border. If a translation unit sent it, also the translator and its inputs."""

    output: Interaction
    receiver: str
    translator: str = ""
    inputs: tuple[Interaction, ...] = ()
    manifest: tuple[Interaction, ...] = ()  # the vehicles in a simulator's flow, if it listed them


def handovers(recording: Recording) -> Iterator[Handover]:
    """Matches each output to the input with the same vehicle id, or else to all inputs since the last one."""
    classes, translators = recording.fom.classes, recording.translators
    following: dict[tuple[str, str], str] = {}
    for border in recording.borders:
        chain = [border.upstream, *(unit for unit in border.units if unit in translators), border.downstream]
        following |= {(border.link, one): chain[n + 1] for n, one in enumerate(chain[:-1])}
    unused: dict[tuple[str, str], deque[Interaction]] = defaultdict(lambda: deque(maxlen=_INPUTS_KEPT))
    listed: dict[tuple[str, str], list[Interaction]] = defaultdict(list)
    for batch in recording.batches():
        if batch.kind == MANIFEST and batch.sender not in translators:
            for link, vehicles in _by_link(batch).items():
                listed[link, batch.sender] += vehicles
        if not classes[batch.kind].carries:
            continue
        for link, outputs in _by_link(batch).items():
            receiver = following.get((link, batch.sender), "")
            if receiver in translators:
                unused[link, receiver] += outputs
            if batch.sender not in translators:
                manifest = tuple(listed.pop((link, batch.sender), ()))
                yield from (Handover(output, receiver, manifest=manifest) for output in outputs)
                continue
            for output, inputs in _paired(outputs, unused[link, batch.sender]):
                made_by = recording.translator(batch.sender, batch.kind, (inputs or [output])[-1].time_s)
                yield Handover(output, receiver, made_by, tuple(inputs))


def _by_link(batch: Batch) -> dict[str, list[Interaction]]:
    groups = defaultdict(list)
    for message in interactions(batch):
        groups[str(message.fields.get("link", ""))].append(message)
    return groups


def _paired(
    outputs: list[Interaction], unused: deque[Interaction]
) -> Iterator[tuple[Interaction, list[Interaction]]]:
    inputs = list(unused)
    unused.clear()
    if inputs and "vehicle" in inputs[0].fields and "vehicle" in outputs[0].fields:
        by_id = {str(message.fields.get("vehicle")): [message] for message in inputs}
        yield from ((output, by_id.pop(str(output.fields.get("vehicle")), [])) for output in outputs)
        unused += (message for (message,) in by_id.values())
    elif len(inputs) == len(outputs):
        yield from ((output, [message]) for message, output in zip(inputs, outputs, strict=True))
    else:
        yield from ((output, inputs) for output in outputs)
