"""The journal: one record for each step, in segments named after their first."""

import contextlib
import threading
from collections.abc import Iterator

import msgspec

from matcher.settings import JournalSettings
from matcher.steps import NewStep, Step
from matcher.storage.disk import Disk
from matcher.storage.records import DamageError, Format, TornError, pack
from protocol.errors import OperatingError
from protocol.limits import MIB

JOURNAL = Format("journal", 2)
encode_step = msgspec.msgpack.Encoder().encode
decode_step = msgspec.msgpack.Decoder(Step).decode


class JournalReader:
    def __init__(self, disk: Disk) -> None:
        # Where the journal ends, once `steps_after` has been read out.
        self.last_step = 0
        self.segment = 1
        self.good_bytes = 0
        self.is_outdated = False  # the last segment is of an earlier version
        self.torn: TornError | None = None
        self._disk = disk

    def steps_after(self, step: int) -> Iterator[Step]:
        """Raises OperatingError if any is damaged or missing, short of a torn tail."""
        segments = JOURNAL.numbers(self._disk)
        earlier = [first for first in segments if first <= step + 1]
        if not earlier and (segments or step):
            folder = self._disk.describe("")
            raise OperatingError(f"{folder} has no journal segment that holds step {step + 1}")
        segments = segments[max(len(earlier) - 1, 0) :]
        for first in segments:
            path = self._disk.describe(JOURNAL.name(first))
            if first != segments[0] and first != self.last_step + 1:
                raise DamageError(path, 0, f"the steps from {self.last_step + 1} on are missing")
            try:
                yield from self._read_segment(path, first, step)
            except TornError as torn:
                if first != segments[-1]:
                    raise
                self.torn, self.good_bytes = torn, torn.offset

    def _read_segment(self, path: str, first: int, skip_to: int) -> Iterator[Step]:
        data = self._disk.read(JOURNAL.name(first))
        self.segment, self.last_step, self.good_bytes = first, first - 1, len(data)
        self.is_outdated = not data.startswith(JOURNAL.first_line())
        for offset, payload in JOURNAL.records(path, data, first):
            self.last_step += 1
            if self.last_step > skip_to:
                try:
                    yield decode_step(payload)
                except ValueError as error:
                    problem = f"this release cannot read the record ({error})"
                    raise DamageError(path, offset, problem) from None


class Journal:
    """After an OperatingError nothing more may be written or acknowledged."""

    def __init__(self, disk: Disk, settings: JournalSettings, end: JournalReader) -> None:
        self.last_step = end.last_step
        self.bytes_written = 0
        self._disk = disk
        self._sync_each = settings.sync == "fsync"
        self._segment_bytes = settings.segment_mib * MIB
        self._synced_step = end.last_step
        self._sync_error: OSError | None = None
        self._sync_lock = threading.Lock()
        is_empty = end.last_step < end.segment
        self._open(end.segment, 0 if is_empty else end.good_bytes)
        self._last_offset = self._size  # of the record last appended
        # It waits for a step, so that a start which is refused leaves the folder as it was.
        self._is_outdated = end.is_outdated and not is_empty

    def append(self, step: Step | NewStep) -> None:
        record = pack(self.last_step + 1, encode_step(step))
        # Two unsynced records could reach the disk out of order, which would read as damage.
        self.settle()
        if self._size >= self._segment_bytes or self._is_outdated:
            self.start_segment(self.last_step + 1)
        self._last_offset = self._size
        try:
            self._file.append(record)
        except OSError as error:
            self._drop_last_record()
            raise self._failure(error) from None
        self.last_step += 1
        self._size += len(record)
        self.bytes_written += len(record)

    def is_settled(self) -> bool:
        return not (self._sync_each and self.needs_sync())

    def settle(self) -> None:
        if self.is_settled():
            return
        try:
            self.sync()
        except OperatingError:
            # After a failed sync the record can be read back although it is not on the disk.
            self._drop_last_record()
            raise

    def needs_heartbeat(self) -> bool:
        return False

    def needs_sync(self) -> bool:
        return self._synced_step < self.last_step

    def sync(self) -> None:
        """For any thread. A failure stands, since the kernel reports each only once."""
        with self._sync_lock:
            step = self.last_step
            if step > self._synced_step and not self._sync_error:
                try:
                    self._file.sync()
                    self._synced_step = step
                except OSError as error:
                    self._sync_error = error
            if self._sync_error:
                raise self._failure(self._sync_error)

    def start_segment(self, first: int) -> None:
        self.sync()
        with self._sync_lock:
            full = self._file
            self._open(first, 0)
            full.close()
            self.last_step = self._synced_step = first - 1
            self._is_outdated = False

    def close(self) -> None:
        self.sync()
        self._file.close()

    def _open(self, first: int, size: int) -> None:
        self._name, self._size = JOURNAL.name(first), size
        try:
            self._file = self._disk.open(self._name)
            self._file.truncate(size)
            if not size:
                self._file.append(JOURNAL.first_line())
                self._size = len(JOURNAL.first_line())
            # What was just replayed may be only in the page cache, and is about to be reported.
            self._file.sync()
            self._disk.sync()
        except OSError as error:
            raise self._failure(error) from None

    def _drop_last_record(self) -> None:
        with contextlib.suppress(OSError):
            self._file.truncate(self._last_offset)

    def _failure(self, error: OSError) -> OperatingError:
        return OperatingError(f"cannot write {self._disk.describe(self._name)}: {error.strerror}")
