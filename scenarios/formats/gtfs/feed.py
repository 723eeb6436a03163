"""The files of a feed, in a zip archive or a folder. Nothing is unpacked onto the disk."""

import zipfile
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath

from federation.errors import InputError
from scenarios.text.csv_file import MAX_BYTES, Row, read_csv
from scenarios.text.notices import Notices
from scenarios.text.text_file import MB

MAX_ENTRIES = 10_000
MAX_RATIO = 200
"""How many times its packed size a file of over 10 MB may have. Timetables pack about 5 to 30 times."""

_MAIN = "stop_times.txt"
_DAMAGE = (zipfile.BadZipFile, zlib.error, OSError, EOFError, ValueError, NotImplementedError)
_UNPACK = "Unpack the feed, and give its folder."


class Feed:
    def __init__(self, path: Path, notices: Notices) -> None:
        self.path, self.notices = path, notices
        try:
            self._files = self._in_folder() if path.is_dir() else self._in_archive()
        except _DAMAGE as error:
            cause = f"it cannot be opened as a zip archive or a folder ({error})"
            raise InputError(
                str(path), cause, "Give a whole GTFS feed; download it again if need be."
            ) from None

    def __contains__(self, name: str) -> bool:
        return name in self._files

    def rows(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Iterable[Row]:
        if name not in self:
            raise InputError(str(self.path), f"the feed has no {name}", "Add it: GTFS requires it.")
        return read_csv(self._content(name), self.notices, required, optional, name=self._place(name))

    def rows_if_any(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Iterable[Row]:
        """Of a file that may be missing or blank."""
        if name not in self or not (content := self._content(name)).strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"):
            return ()
        return read_csv(content, self.notices, required, optional, name=self._place(name))

    def _place(self, name: str) -> str:
        file = self._files[name]
        return str(file) if isinstance(file, Path) else f"{self.path}:{file.filename}"

    def _in_folder(self) -> dict[str, Path | zipfile.ZipInfo]:
        entries = sorted(self.path.iterdir())
        files: dict[str, Path | zipfile.ZipInfo] = {e.name.lower(): e for e in entries if e.is_file()}
        if _MAIN not in files:
            feeds = [e for e in entries if e.suffix.lower() == ".zip" or (e / _MAIN).is_file()]
            remedy = f"Did you mean '{feeds[0]}'?" if feeds else "Give a feed, or a scenario's file."
            raise InputError(str(self.path), f"the folder has no {_MAIN}, so it is no GTFS feed", remedy)
        return files

    def _in_archive(self) -> dict[str, Path | zipfile.ZipInfo]:
        """People often zip the feed's folder in place of its files."""
        with zipfile.ZipFile(self.path) as archive:
            entries = archive.infolist()
        if len(entries) > MAX_ENTRIES:
            raise InputError(str(self.path), f"the archive has over {MAX_ENTRIES:,} entries", _UNPACK)
        paths = [(PurePosixPath(entry.filename.replace("\\", "/").lower()), entry) for entry in entries]
        folders = [path.parent for path, _ in paths if path.name == _MAIN]
        if not folders:
            cause = f"the archive has no {_MAIN}, so it is no GTFS feed"
            raise InputError(str(self.path), cause, "If it holds other archives, unpack it and give one.")
        if len(folders) > 1:
            cause = f"the archive holds {len(folders)} feeds"
            raise InputError(str(self.path), cause, "Unpack it, and give the folder of one.")
        return {path.name: entry for path, entry in paths if path.parent == folders[0]}

    def _content(self, name: str) -> bytes:
        file, place = self._files[name], self._place(name)
        try:
            if isinstance(file, Path):
                _check_size(file.stat().st_size, place)
                return file.read_bytes()
            _check_entry(file, self.path.stat().st_size, place)
            with zipfile.ZipFile(self.path) as archive, archive.open(file) as stream:
                # An entry may hold more than it declares: with a size given, no more is unpacked.
                return stream.read(file.file_size + 1)
        except _DAMAGE as error:
            raise InputError(place, f"the file cannot be read ({error})", "Fetch the feed again.") from None


def _check_size(size_bytes: int, place: str) -> None:
    if size_bytes > MAX_BYTES:
        cause = f"the file has {size_bytes / MB:,.0f} MB, and the limit is {MAX_BYTES / MB:g} MB"
        raise InputError(place, cause, "Cut the feed down to the routes that you need.")


def _check_entry(entry: zipfile.ZipInfo, archive_bytes: int, place: str) -> None:
    _check_size(entry.file_size, place)
    if entry.flag_bits & 1:
        raise InputError(place, "the file is encrypted", _UNPACK)
    # With the other methods, zipfile does not bound what one read unpacks.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(place, "the file is packed by another method than Deflate", _UNPACK)
    if entry.file_size > max(10 * MB, MAX_RATIO * min(entry.compress_size, archive_bytes)):
        cause = f"the file unpacks to over {MAX_RATIO} times its size, as a zip bomb does"
        raise InputError(place, cause, "If you trust the feed, unpack it and give its folder.")
