"""The results that a federate hands in when it resigns."""

from dataclasses import dataclass, field

from federation.messages import Columns, Status


@dataclass
class Report:
    digest: str = ""
    busy_s: float = 0.0  # wall time spent computing
    status: Status = field(default_factory=Status)
    received: dict[str, float] = field(default_factory=dict)  # vehicles, by border link
    held: dict[str, float] = field(default_factory=dict)  # vehicles inside a translator, by link
    created: dict[str, float] = field(default_factory=dict)  # by a translator; negative if it lost some
    links: Columns = field(default_factory=dict)
    departures: Columns = field(default_factory=dict)
    arrivals: Columns = field(default_factory=dict)
    counters: dict[str, float] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    weights: dict[str, float] = field(default_factory=dict)  # of the metrics that are means
    tables: dict[str, Columns] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    guests: dict[str, "Report"] = field(default_factory=dict)  # of embedded translation units
