"""Moves a shard's state between a data folder and its stream. Each raises OperatingError."""

import contextlib
import dataclasses
import logging
import secrets
import sqlite3
from collections.abc import Iterator

from matcher.cluster.journal import StreamJournal
from matcher.cluster.nats_client import NatsClient, UnavailableError
from matcher.cluster.replica import Replica, TrimmedError
from matcher.cluster.snapshot_store import StoredSnapshot
from matcher.history import database
from matcher.history.sources import FolderSource
from matcher.history.writer import Writer
from matcher.settings import ClusterSettings, HistorySettings, JournalSettings
from matcher.steps import Step
from matcher.storage.base import StepDownError
from matcher.storage.disk import Folder
from matcher.storage.files import (
    ON_STREAM,
    FileStorage,
    holds_journal,
    mark_on_stream,
    remove_journal,
    seed,
)
from matcher.storage.snapshots import SNAPSHOT
from protocol.errors import OperatingError

log = logging.getLogger(__name__)
_ATTEMPTS = 10


def to_stream(journal: JournalSettings, settings: ClusterSettings, shard: int) -> int:
    """Gives the step. The folder is marked, so that no matcher can go on from it as well."""
    folder = Folder(journal.data_dir)
    folder.claim()
    if not holds_journal(folder):
        raise OperatingError(f"{journal.data_dir} holds no journal")
    if ON_STREAM in folder.names():
        raise OperatingError(
            f"{journal.data_dir} has been put on a stream already: remove "
            f"{folder.describe(ON_STREAM)} to put it on another, without what that one holds"
        )
    storage = FileStorage(folder, journal)
    step = storage.core.steps
    if storage.core.engine.shard != shard:
        raise OperatingError(f"{journal.data_dir} is of shard {storage.core.engine.shard}")
    _fill_history(journal, step)
    storage.snapshot()
    with _connected(settings) as nats_client:
        replica, snapshot = Replica(nats_client, settings, shard), StoredSnapshot(step, 0)
        # A snapshot alone is what a run that was interrupted leaves.
        others = [
            each for each in replica.snapshot_store.contents() if each.name() != snapshot.name()
        ]
        if not (others or replica.stream.exists()):
            replica.stream.create()
        if others or replica.stream.last_seq():
            raise OperatingError(
                f"the stream {replica.stream.name} is in use: set a new cluster.name"
            )
        replica.snapshot_store.put(snapshot, folder.read(SNAPSHOT.name(step)))
        first = StreamJournal(replica.stream, settings, secrets.token_hex(8), step, 0)
        try:
            first.append(Step(0, []), resigns=True)
        except StepDownError:
            replica.snapshot_store.keep_only([])
            raise
    mark_on_stream(folder)
    return step


def from_stream(journal: JournalSettings, settings: ClusterSettings, shard: int) -> int:
    """Copies all that the stream has kept, and gives the step. The exchange may be running."""
    folder = Folder(journal.data_dir)
    folder.claim()
    if holds_journal(folder):
        raise OperatingError(f"{journal.data_dir} holds a journal already: give an empty folder")
    journal = dataclasses.replace(journal, sync="write")
    with _connected(settings) as nats_client:
        found = Replica(nats_client, settings, shard)
        last_seq = found.stream.last_seq() if found.stream.exists() else 0
        for attempt in range(_ATTEMPTS):
            # After a snapshot has trimmed the stream, it begins again from the newest.
            with contextlib.suppress(TrimmedError):
                replica = Replica(nats_client, settings, shard)
                _open(replica, last_seq, from_the_start=not attempt)
                _copy(replica, last_seq, folder, journal)
                folder.remove(ON_STREAM)
                return replica.core.steps
    raise OperatingError(f"the stream {found.stream.name} has a gap that no snapshot covers")


def _fill_history(journal: JournalSettings, step: int) -> None:
    """The stream will have nothing from before this step."""
    folder = journal.data_dir
    if not database.files(folder):
        return
    try:
        writer = Writer(folder, FolderSource(folder, is_synced=True), HistorySettings())
        with contextlib.closing(writer):
            while writer.progress.step < step:
                writer.advance(step)
    except sqlite3.Error as error:
        raise OperatingError(f"cannot write {folder / database.NAME}: {error}") from None


def _open(replica: Replica, last_seq: int, from_the_start: bool) -> None:
    taken = replica.snapshot_store.contents()
    if last_seq and (not taken or taken[-1].seq <= replica.stream.last_seq()):
        return replica.open(from_the_start)
    replica.load(taken[::-1])
    if not replica.core.steps:
        raise OperatingError(f"the stream {replica.stream.name} is empty")
    return log.warning(
        "the stream %s has been lost: copying its last snapshot, without what came after",
        replica.stream.name,
    )


def _copy(replica: Replica, last_seq: int, folder: Folder, journal: JournalSettings) -> None:
    try:
        with contextlib.closing(seed(folder, journal, replica.core)) as copy:
            replica.on_step = copy.append
            if last_seq:
                replica.catch_up(last_seq)
    except BaseException:
        remove_journal(folder)  # half a copy would pass for a whole one of an earlier moment
        raise


@contextlib.contextmanager
def _connected(settings: ClusterSettings) -> Iterator[NatsClient]:
    if not settings.nats:
        raise OperatingError("cluster.nats names no server")
    with contextlib.closing(NatsClient(settings)) as nats_client:
        try:
            yield nats_client
        except UnavailableError as error:
            raise OperatingError(f"cannot use the streams of {settings.name}: {error}") from None
