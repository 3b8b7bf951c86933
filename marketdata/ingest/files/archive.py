"""Holds the days that were read in a temporary database, which gives them back in order.

So every row is checked before the first is fed, files may be sorted any way, and memory does not
grow with them.
"""

import contextlib
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import msgspec

from marketdata.ingest.ticks import CANCEL, Snapshot, Tick, is_shenzhen
from protocol.errors import OperatingError

_ROWS_A_WRITE = 10_000
# An order that waited for the opening can carry a time some minutes before its turn.
_BACKWARDS_MS = 30 * 60_000
_SCHEMA = """
PRAGMA journal_mode = OFF;
CREATE TABLE ticks (day, time_ms, kind, seq, buy_id, sell_id, price, quantity);
CREATE TABLE snapshots (day, volume, time_ms, content);
CREATE INDEX by_volume ON snapshots (day, volume, time_ms);
"""
_decode_snapshot = msgspec.msgpack.Decoder(Snapshot).decode


@dataclass
class Day:
    """One symbol on one date."""

    symbol: str
    date: int
    number: int
    ticks: int = 0
    previous_close: int = 0
    shares_sequence: bool = True  # whether `seq` puts orders and trades in one order
    holds: set[str] = field(default_factory=set)


class Archive:
    def __init__(self) -> None:
        self.days: dict[tuple[int, str], Day] = {}
        self._database = sqlite3.connect("")
        self._database.executescript(_SCHEMA)
        self._unwritten: list[tuple[int, ...]] = []

    def day(self, symbol: str, date: int) -> Day:
        day = self.days.get((date, symbol))
        if day is None:
            day = self.days[date, symbol] = Day(symbol, date, len(self.days))
        return day

    def add_tick(self, day: Day, tick: Tick) -> None:
        day.ticks += 1
        # Some exports number their rows instead. A real number is above those of earlier orders.
        is_too_low = tick.kind >= CANCEL and tick.seq <= tick.newest_id
        if not tick.seq or (is_too_low and is_shenzhen(day.symbol)):
            day.shares_sequence = False
        self._unwritten.append((day.number, *tick))
        if len(self._unwritten) == _ROWS_A_WRITE:
            self._write()

    def add_snapshot(self, day: Day, snapshot: Snapshot) -> None:
        row = (day.number, snapshot.volume, snapshot.time_ms, msgspec.msgpack.encode(snapshot))
        with _storing():
            self._database.execute("INSERT INTO snapshots VALUES (?, ?, ?, ?)", row)

    def seal(self) -> list[Day]:
        """Gives the days whose sequence was found to contradict their times, and is not used."""
        self._write()
        with _storing():
            self._index()
            wrong = [day for day in self.days.values() if self._runs_backwards(day)]
            for day in wrong:
                day.shares_sequence = False
            self._index()
        return wrong

    def ticks(self, day: Day) -> Iterator[Tick]:
        """By sequence if there is a shared one. Otherwise by time, and then as they were read."""
        columns = ", ".join(Tick._fields)
        query = f"SELECT {columns} FROM ticks WHERE day = ? ORDER BY {_order_of(day)}, rowid"
        return map(Tick._make, self._database.execute(query, (day.number,)))

    def snapshots(self, day: Day) -> Iterator[Snapshot]:
        query = "SELECT content FROM snapshots WHERE day = ? ORDER BY volume, time_ms"
        return (_decode_snapshot(row[0]) for row in self._database.execute(query, (day.number,)))

    def close(self) -> None:
        self._database.close()

    def _index(self) -> None:
        for column in {_order_of(day) for day in self.days.values()}:
            self._database.execute(
                f"CREATE INDEX IF NOT EXISTS by_{column} ON ticks (day, {column})"
            )

    def _runs_backwards(self, day: Day) -> bool:
        if not day.shares_sequence:
            return False
        query = "SELECT time_ms FROM ticks WHERE day = ? ORDER BY seq"
        times = self._database.execute(query, (day.number,))
        return any(later < earlier - _BACKWARDS_MS for (earlier,), (later,) in pairwise(times))

    def _write(self) -> None:
        with _storing():
            insert = "INSERT INTO ticks VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
            self._database.executemany(insert, self._unwritten)
        self._unwritten.clear()


def _order_of(day: Day) -> str:
    return "seq" if day.shares_sequence else "time_ms"


@contextlib.contextmanager
def _storing() -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise OperatingError(
            f"cannot keep the ticks in a temporary file (TMPDIR): {error}"
        ) from None
