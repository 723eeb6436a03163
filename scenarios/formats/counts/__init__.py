"""Measured traffic: its files, and how it is fed into a run. docs/counts.md explains both."""

from collections.abc import Mapping
from typing import ClassVar

from scenarios.formats import Counts, Format
from scenarios.formats.counts.schema import CountsKeys
from scenarios.road.demand import Demand
from scenarios.road.network import Network
from scenarios.text.notices import Notices
from scenarios.text.schema_fields import Section
from scenarios.text.yaml_file import Document


class CountFiles(Format):
    keys: ClassVar[Mapping[str, type[Section]]] = {"counts": CountsKeys}

    def read_counts(
        self,
        keys: CountsKeys,
        document: Document,
        network: Network,
        demand: Demand | None,
        span_s: tuple[float, float],
        notices: Notices,
    ) -> Counts | None:
        from scenarios.formats.counts.feeding import load_counts
        from scenarios.formats.counts.measurements import read_counts

        if demand:
            return load_counts(keys, document, network, demand, span_s, notices)
        read_counts(keys, network.link_index, *span_s, notices)
        return None
