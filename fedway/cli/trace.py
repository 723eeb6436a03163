from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from federation.errors import InputError
from fedway import terminal
from fedway.cli import options

if TYPE_CHECKING:
    from federation.messages import Interaction
    from federation.recording.handovers import Handover
    from fedway.results.result import Result

_LINKS_SHOWN = 4


def trace(
    run_dir: options.RunFolder,
    vehicle: Annotated[str | None, Option(metavar="ID", help="A vehicle or train, as in trips.csv.")] = None,
    link: Annotated[str | None, Option(metavar="ID", help="A border link, as in borders.csv.")] = None,
) -> None:
    """Show each hand-over of a vehicle or on a link: which translator turned what into what.

    Example: fedway trace runs/ring --link b
    """
    from federation.errors import choose_from
    from federation.recording.file import Recording
    from federation.recording.handovers import handovers
    from fedway.results.result import RECORDING, Result

    if vehicle is None and link is None:
        raise InputError("trace", "there is nothing to look for", "Give --vehicle ID or --link ID.")
    result, recording = Result(run_dir), Recording(run_dir / RECORDING)
    if link is not None and link not in recording.fom.links:
        raise InputError("--link", f"'{link}' is no border link", choose_from(link, recording.fom.links))
    trip = _trip(result, vehicle) if vehicle else {}
    if trip.get("depart_s") is not None:
        terminal.say(f"{trip['depart_s']:10.2f} s  departs")
    found = 0
    for handover in handovers(recording):
        if link in (None, handover.output.fields.get("link")) and _concerns(handover, vehicle):
            terminal.say(_in_words(handover))
            found += 1
    if trip.get("arrival_s") is not None:
        estimated = (
            " (an estimate, as it crossed a border as anonymous flow)" if trip.get("estimated") else ""
        )
        terminal.say(f"{trip['arrival_s']:10.2f} s  arrives{estimated}")
    if recording.damage:
        terminal.note(f"Warning: the recording is not whole: {recording.damage}")
    if vehicle is not None and not (found or trip):
        known = result.table("trips").get("vehicle", []) if "trips" in result.table_names else []
        raise InputError("--vehicle", f"the run has no '{vehicle}'", choose_from(vehicle, map(str, known)))
    if not found:
        terminal.say("Nothing was handed over.")


def _trip(result: "Result", vehicle: str) -> dict[str, Any]:
    trips = result.table("trips") if "trips" in result.table_names else {}
    if vehicle not in trips.get("vehicle", ()):
        return {}
    return {name: column[trips["vehicle"].index(vehicle)] for name, column in trips.items()}


def _concerns(handover: "Handover", vehicle: str | None) -> bool:
    """Whether the hand-over involves the vehicle, or the stand-in that continues its trip after macro."""
    messages = (handover.output, *handover.inputs, *handover.manifest)
    return vehicle is None or any(
        vehicle in map(m.fields.get, ("vehicle", "train", "trip")) for m in messages
    )


def _in_words(handover: "Handover") -> str:
    output, receiver, translator, inputs, _ = handover
    head = f"{output.time_s:10.2f} s  {output.sender} -> {receiver} on {output.fields.get('link')}"
    if not translator:
        return f"{head}: {_content(output)}"
    source = _content(inputs[-1]) if inputs else "its timer"
    if len(inputs) > 1:
        source += f", and {len(inputs) - 1:,} more since {inputs[0].time_s:.2f} s"
    return f"{head}, by {translator}\n{'in':>16}  {source}\n{'out':>17} {_content(output)}"


def _content(message: "Interaction") -> str:
    def short(value: Any) -> str:
        if isinstance(value, list):
            more = ["..."] * (len(value) > _LINKS_SHOWN)
            return f"[{' '.join([*map(short, value[:_LINKS_SHOWN]), *more])}]"
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    fields = (f"{name}={short(value)}" for name, value in message.fields.items() if name != "link")
    return f"{message.kind} {' '.join(fields)}"
