"""Finds the tables in files, folders and archives, whatever they are called."""

import contextlib
import datetime as dt
import gzip
import io
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, cast

from protocol import textfiles
from protocol.errors import OperatingError

_DEEPEST_ARCHIVE = 4
_UTF8_NAME = 0x800  # the flag of a zip entry
_UNREADABLE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError, RuntimeError)
Note = Callable[[str], None]


@dataclass
class Table:
    """Text lines, or the rows of a sheet. Read it before asking for the next."""

    name: str
    lines: Iterator[str] | None = None
    rows: Iterator[list[str]] | None = None


def tables_in(path: Path, note: Note) -> Iterator[Table]:
    """Raises OperatingError."""
    with reading(str(path)):
        files = list(_files_under(path, set())) if path.is_dir() else [path]
    for file in files:
        if file != path and _is_litter([file.name]):
            note(f"{file}: skipped, as a hidden file")
            continue
        with reading(str(file)), file.open("rb") as stream:
            yield from _tables(str(file), stream, note, _DEEPEST_ARCHIVE)


@contextlib.contextmanager
def reading(name: str) -> Iterator[None]:
    try:
        yield
    except _UNREADABLE as error:
        reason = getattr(error, "strerror", None) or error
        raise OperatingError(f"cannot read {name}: {reason}") from None


def _files_under(folder: Path, visited: set[Path]) -> Iterator[Path]:
    """It follows links, and enters each folder once."""
    visited.add(folder.resolve())
    for entry in sorted(folder.iterdir()):
        if not entry.is_dir() or _is_litter([entry.name]):
            yield entry
        elif entry.resolve() not in visited:
            yield from _files_under(entry, visited)


def _is_litter(parts: Iterable[str]) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in parts)


def _tables(name: str, raw: IO[bytes], note: Note, depth: int) -> Iterator[Table]:
    stream = io.BufferedReader(cast(io.RawIOBase, raw), textfiles.SAMPLE_BYTES)
    start = stream.peek(textfiles.SAMPLE_BYTES)
    if start.startswith((b"\x1f\x8b", b"PK\x03\x04")) and not depth:
        raise OperatingError(f"{name} has archives inside archives too deeply: unpack it")
    if start.startswith(b"\x1f\x8b"):
        unpacked = _UntilItEnds(gzip.GzipFile(fileobj=stream), name, note)
        yield from _tables(name, cast(IO[bytes], unpacked), note, depth - 1)
    elif start.startswith(b"PK\x03\x04"):
        with _seekable(stream, is_file=depth == _DEEPEST_ARCHIVE) as file:
            yield from _zipped(name, file, note, depth - 1)
    else:
        encoding = textfiles.encoding_of(start, otherwise="gb18030")
        yield Table(name, lines=io.TextIOWrapper(stream, encoding, errors="replace"))


def _zipped(name: str, file: IO[bytes], note: Note, depth: int) -> Iterator[Table]:
    with reading(name), zipfile.ZipFile(file) as archive:
        if "xl/workbook.xml" in archive.namelist():
            yield from _sheets(name, file)
            return
        for entry in sorted(archive.infolist(), key=lambda each: each.filename):
            inner = entry.filename
            if not entry.flag_bits & _UTF8_NAME:
                inner = inner.encode("cp437").decode("gb18030", errors="replace")
            if _is_litter(part for part in inner.split("/") if part.strip(".")):
                note(f"{name}/{inner}: skipped, as a hidden file")
            elif not entry.is_dir():
                with archive.open(entry) as member:
                    yield from _tables(f"{name}/{inner}", member, note, depth)


@contextlib.contextmanager
def _seekable(stream: IO[bytes], is_file: bool) -> Iterator[IO[bytes]]:
    if is_file and stream.seekable():
        yield stream
        return
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        yield copy


def _sheets(name: str, file: IO[bytes]) -> Iterator[Table]:
    import openpyxl

    def rows(sheet: Any) -> Iterator[list[str]]:
        with _in_workbook(name):
            sheet.reset_dimensions()  # some writers state too few rows
            for row in sheet.iter_rows(values_only=True):
                yield list(map(_cell_text, row))

    with _in_workbook(name), warnings.catch_warnings(action="ignore"):
        workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
    for sheet in workbook.worksheets:
        only = len(workbook.worksheets) == 1
        yield Table(name if only else f"{name}[{sheet.title}]", rows=rows(sheet))


@contextlib.contextmanager
def _in_workbook(name: str) -> Iterator[None]:
    try:
        yield
    except (KeyError, ValueError, TypeError, SyntaxError) as error:
        raise OperatingError(f"cannot read the workbook {name}: {error}") from None


def _cell_text(value: object) -> str:
    if isinstance(value, dt.time | dt.datetime):
        return value.isoformat(timespec="milliseconds")
    return "" if value is None else str(value)


class _UntilItEnds(io.RawIOBase):
    """A gzip file that was cut short gives what it has, as a plain file would."""

    def __init__(self, packed: gzip.GzipFile, name: str, note: Note) -> None:
        self._packed: gzip.GzipFile | None = packed
        self._name = name
        self._note = note

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            return self._packed.readinto1(buffer) if self._packed else 0
        except EOFError:
            self._packed = None
            self._note(f"{self._name}: warning: the compressed data is cut off")
            return 0
