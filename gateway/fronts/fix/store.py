"""One session's SQLite file: a row for each step, written before anything of that step leaves."""

import contextlib
import fcntl
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Final

from msgspec import DecodeError, Struct, field, msgpack

from gateway.fronts.fix.session.outbox import Kept, Resend
from protocol.errors import OperatingError

VERSION: Final = 1
FOLDER: Final = "fix"  # in the data folder
_SCHEMA: Final = f"""
    BEGIN;
    CREATE TABLE steps (
        number INTEGER PRIMARY KEY,
        reset_ms INTEGER,  -- with the next two, which messages it has
        first_seq INTEGER,
        last_seq INTEGER,
        count INTEGER,
        state BLOB,
        records BLOB,
        messages BLOB
    );
    CREATE INDEX by_seq ON steps (reset_ms, last_seq);
    PRAGMA user_version = {VERSION};
    COMMIT;
"""
_DAMAGE_ADVICE: Final = "Restore it, or remove it to begin that session again at 1"


class State(Struct, array_like=True):
    """After a step. Stored by position: add a field only at the end, with a default."""

    matcher_session: str
    next_in: int = 1
    next_out: int = 1
    reset_ms: int = 0
    positions: list[int] = field(default_factory=list)
    began_ms: int = 0
    first_logon: int = 0


class Step:
    """Encoded at once, so that a thread can write it."""

    def __init__(
        self, number: int, oldest: int, state: State, rows: list[list[Any]], kept: Kept
    ) -> None:
        self.oldest = oldest  # step that is still needed
        seqs = state.reset_ms, kept.first_seq or state.next_out, kept.last_seq, len(kept.frames)
        self.values = (number, *seqs, *map(msgpack.encode, (state, rows, kept.frames)))


class Store:
    """Every method raises OperatingError."""

    def __init__(self, path: Path, syncs: bool) -> None:
        self.path = path
        with self._failing():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch(0o600)
            self._lock = path.with_suffix(".lock").open("w")
            self._db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        try:
            self._prepare(syncs)
        except OperatingError:
            self.close()
            raise

    def state(self) -> State | None:
        with self._failing():
            row = self._db.execute(
                "SELECT state FROM steps ORDER BY number DESC LIMIT 1"
            ).fetchone()
            return None if row is None else msgpack.decode(row[0], type=State)

    def steps(self) -> Iterator[tuple[int, int, list[list[Any]]]]:
        """The number, the count of messages and the records of each, oldest first."""
        with self._failing():
            query = "SELECT number, count, records FROM steps ORDER BY number"
            for number, count, records in self._db.execute(query):
                yield number, count, msgpack.decode(records)

    def write(self, step: Step) -> None:
        with self._failing(), self._db:
            self._db.execute("BEGIN")
            self._db.execute("DELETE FROM steps WHERE number < ?", (step.oldest,))
            self._db.execute("REPLACE INTO steps VALUES (?, ?, ?, ?, ?, ?, ?, ?)", step.values)

    def rewrite(self, state: State) -> None:
        """That of the last step."""
        with self._failing():
            query = "UPDATE steps SET state = ? WHERE number = (SELECT max(number) FROM steps)"
            self._db.execute(query, (msgpack.encode(state),))

    def sent(self, resend: Resend) -> Iterator[bytes]:
        """The frames of each step that has some of the range, read a step at a time."""
        query = (
            "SELECT last_seq, messages FROM steps WHERE reset_ms = ? AND last_seq >= ? "
            "ORDER BY last_seq LIMIT 1"
        )
        seq = resend.first
        while seq <= resend.last:
            with self._failing():
                row = self._db.execute(query, (resend.reset_ms, seq)).fetchone()
                if row is None:
                    return
                seq, frames = row[0] + 1, msgpack.decode(row[1], type=list[bytes])
            yield from frames

    def has_dropped(self, resend: Resend) -> bool:
        """Whether the range begins before the oldest step, and that is not the first."""
        with self._failing():
            query = "SELECT number, reset_ms, first_seq FROM steps ORDER BY number LIMIT 1"
            number, reset_ms, first_seq = self._db.execute(query).fetchone()
        return bool(number > 1 and reset_ms == resend.reset_ms and resend.first < first_seq)

    def clear(self) -> None:
        with self._failing():
            self._db.execute("DELETE FROM steps")

    def close(self) -> None:
        with contextlib.suppress(sqlite3.Error):
            self._db.close()
        self._lock.close()

    def _prepare(self, syncs: bool) -> None:
        with self._failing():
            # It keeps a second gateway out. SQLite's own would keep a backup out too.
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            if version > VERSION:
                raise OperatingError(
                    f"{self.path} has format version {version}, and this release reads up to "
                    f"version {VERSION}: upgrade Crossbook"
                )
            self._db.execute("PRAGMA page_size = 16384")
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA secure_delete = OFF")
            self._db.execute(f"PRAGMA synchronous = {'FULL' if syncs else 'NORMAL'}")
            if not version:
                self._db.executescript(_SCHEMA)

    @contextlib.contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.OperationalError) as error:
            if isinstance(error, BlockingIOError):
                problem = "it is in use by another gateway"
            else:
                problem = getattr(error, "strerror", None) or str(error)
            raise OperatingError(
                f"cannot use {self.path} as a FIX store: {problem}. Its folder is set by "
                "journal.data_dir"
            ) from None
        except (sqlite3.DatabaseError, DecodeError) as error:
            raise OperatingError(f"{self.path} is damaged: {error}. {_DAMAGE_ADVICE}") from None
