"""The journal of a study: one line for each finished replication, from which --resume continues."""

import json
from collections import defaultdict
from itertools import chain
from pathlib import Path
from typing import Any

from federation.errors import InputError
from fedway.studies.replication import Sample

FORMAT = 1
JOURNAL = "journal.jsonl"


class Journal:
    """Each case's samples, in order of replication. `took_s` is the wall time since the previous sample."""

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self._path, self._head = folder / JOURNAL, {"format": FORMAT, "fingerprint": fingerprint}
        self.samples: dict[int, list[Sample]] = defaultdict(list)
        self.took_s: dict[int, list[float]] = defaultdict(list)
        self._counters: dict[str, float] = {}

    def begin(self) -> None:
        self._write(self._head)

    def resume(self) -> None:
        try:
            # A crash may have cut the last line short.
            whole, _, _ = self._path.read_bytes().rpartition(b"\n")
            head, *entries = map(json.loads, whole.splitlines())
            for entry in entries if head == self._head else ():
                self._take(entry)
        except OSError as error:
            cause = f"there is no study to resume ({error.strerror})"
            raise InputError(str(self._path.parent), cause, "Give a study's folder with --out.") from None
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError(str(self._path), "it is damaged", "Start again, with --overwrite.") from None
        if head != self._head:
            cause = "it was begun with another scenario, seed, sweep, input file or release"
            raise InputError(str(self._path.parent), cause, "Repeat the first command, or start a new study.")
        with self._path.open("r+b") as file:
            file.truncate(len(whole) + 1)

    def add(self, case: int, sample: Sample, took_s: float) -> None:
        entry = {"case": case, "replication": len(self.samples[case]) + 1, "took_s": took_s}
        self._write(entry | {"sample": sample._asdict()})
        self._keep(case, sample, took_s)

    def _take(self, entry: dict[str, Any]) -> None:
        case, sample = entry["case"], Sample(**entry["sample"])
        numbers = (*sample.metrics.values(), sample.wall_s, sample.peak_mb, entry["took_s"])
        texts = (sample.ending, sample.digest, *sample.warnings, *sample.counters)
        in_order = entry["replication"] == len(self.samples[case]) + 1
        if not (in_order and {*map(type, numbers)} <= {int, float} and {*map(type, texts)} == {str}):
            raise ValueError
        self._keep(case, sample, entry["took_s"])

    def _keep(self, case: int, sample: Sample, took_s: float) -> None:
        """Stores a sample. A counter that a run did not report counts as 0, or its mean would be too high."""
        self.samples[case].append(sample)
        self.took_s[case].append(took_s)
        is_new = not self._counters.keys() >= set(sample.counters)
        self._counters |= dict.fromkeys(sample.counters, 0)
        for one in chain(*self.samples.values()) if is_new else [sample]:
            one.metrics.update(self._counters | one.metrics)

    def _write(self, entry: dict[str, Any]) -> None:
        with self._path.open("ab") as file:
            file.write(json.dumps(entry).encode() + b"\n")
