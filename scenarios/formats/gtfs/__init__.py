"""Makes a railway of a GTFS feed. docs/gtfs.md states what is assumed."""

from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar

from federation.errors import InputError
from scenarios.formats import Format, Match, Opened, Sections
from scenarios.formats.gtfs.schema import FeedKeys, RailWithFeed
from scenarios.rail import RailwayBuilder
from scenarios.text.notices import Notices
from scenarios.text.schema_fields import Section
from scenarios.text.yaml_file import Document


class Gtfs(Format):
    keys: ClassVar[Mapping[str, type[Section]]] = {"rail": FeedKeys}

    def recognise(self, path: Path) -> Match:
        """Any folder or archive, so that one which lacks a table is told which."""
        is_archive = path.name.lower().removesuffix(".gz").endswith(".zip")
        return Match.POSSIBLE if path.is_dir() or is_archive else Match.NO

    def open(self, path: Path, notices: Notices) -> Opened:
        feed = path.resolve()
        return Opened(Document({"name": feed.stem, "rail": {"gtfs": str(feed)}}, str(path)))

    def add_to_railway(self, keys: RailWithFeed, document: Document, builder: RailwayBuilder) -> None:
        if keys.gtfs:
            from scenarios.formats.gtfs.railway import add_feed

            add_feed(keys.gtfs, keys, document, builder)
            return
        for key in FeedKeys.model_fields:
            if key != "gtfs" and key in keys.model_fields_set:
                remedy = "Add `gtfs`, or remove it."
                raise InputError(document.place("rail", key), "it goes with a feed", remedy)

    def folder_contents(self, sections: Sections) -> Mapping[Path, list[Path]]:
        feed = sections.rail.gtfs if sections.rail else None
        if not (feed and feed.is_dir()):
            return {}
        return {feed: [file for file in feed.iterdir() if file.suffix.lower() == ".txt" and file.is_file()]}
