"""Fills the history from a replay of the journal."""

import logging
import threading
import time
from pathlib import Path

from matcher.engine.events import Event
from matcher.history import candles, database, retention
from matcher.history.database import Progress
from matcher.history.recorder import Recorder
from matcher.history.sources import Source
from matcher.reporting.audit import Action
from matcher.reporting.core import Core
from matcher.settings import HistorySettings
from protocol.errors import OperatingError
from protocol.limits import SHARD_NUMBERS
from protocol.net.clock import utc_text

log = logging.getLogger(__name__)
_ROWS_A_TRANSACTION = 60_000
_INSTRUCTIONS_A_LOOK = 100_000  # of SQLite's, which take a few milliseconds
_CHANGING = ("price", "quantity", "status", "filled_quantity", "avg_price", "update_time", "terms")
_IF_KNOWN = (
    "ON CONFLICT (id) DO UPDATE SET "
    + ", ".join(f"{name} = excluded.{name}" for name in (*_CHANGING, "step"))
    + ", reason = coalesce(nullif(excluded.reason, ''), reason)"
)


class OtherJournalError(OperatingError):
    """The history has been moved aside, and a new writer will begin another."""


class Writer:
    """Raises OperatingError, OSError and sqlite3.Error. After any of them, make another."""

    def __init__(
        self,
        folder: Path,
        source: Source,
        settings: HistorySettings,
        is_durable: bool = True,
        may_run: threading.Event | None = None,
    ) -> None:
        """It pauses while `may_run` is clear, even within a transaction."""
        self._may_run = may_run
        self._folder = folder
        self._source = source
        self._settings = settings
        self._database = database.open_to_write(folder, is_durable)
        self._database.set_progress_handler(self._wait_if_paused, _INSTRUCTIONS_A_LOOK)
        self.progress = database.progress(self._database)
        self._core: Core | None = None
        self._events: list[Event] = []
        self._actions: list[Action] = []
        self._recorder = Recorder()

    def close(self) -> None:
        self._database.close()

    def advance(self, last_step: int) -> None:
        """Stores one transaction's worth of the steps up to that, which the journal must have."""
        source = self._source
        if self._core is None:
            if last_step < self.progress.step:
                self._move_aside(f"is at step {self.progress.step}, past the journal's end")
            source.open(self.progress.id, self.progress.step)
        if source.core is not self._core:
            self._start_from(source.core)
        core = source.core
        while core.steps < last_step and self._recorder.size() < _ROWS_A_TRANSACTION:
            self._wait_if_paused()
            source.advance(self._applied)
            if source.core is not core:
                break
        if core.steps > self.progress.step:
            source.sync()
        if core.steps > self.progress.step or self._settings.keep_days:
            with self._database:
                self._database.execute("BEGIN IMMEDIATE")
                self._store(core)
            self.progress = database.progress(self._database)
        source.stored(self.progress.id, self.progress.step)

    def _wait_if_paused(self) -> None:
        if self._may_run is not None:
            self._may_run.wait()

    def _start_from(self, core: Core) -> None:
        self._core = core
        core.order_entry.events, core.order_entry.audit.is_on = self._events, True
        if core.steps <= self.progress.step:
            return self._check_if_level(core)
        store = core.engine.store
        gap = database.Gap(self.progress.step, self.progress.time, core.steps, store.now_ms)
        lost = f"from {utc_text(gap.after_time)} to" if gap.after_step else "before"
        if gap.until_time:  # a test exchange's reset starts from a snapshot with no past
            log.warning(
                "the history lacks what happened %s %s: the journal no longer has it",
                *(lost, utc_text(gap.until_time)),
            )
        for order in (*store.finished.oldest_first(), *store.orders.open_orders()):
            self._recorder.note(order, order.updated_ms)
        with self._database:
            self._database.execute("BEGIN IMMEDIATE")
            self._database.execute("INSERT INTO gaps VALUES (?, ?, ?, ?)", gap)
            self._database.execute(
                "UPDATE orders SET status = 'UNKNOWN' WHERE status IN ('PENDING', 'PARTIAL_FILLED')"
            )
            self._store(core)
        self.progress = database.progress(self._database)
        return None

    def _applied(self) -> None:
        core = self._source.core
        actions = core.order_entry.audit.take()
        if core.steps > self.progress.step:
            for action in actions:
                if action.midnight_ms:
                    self._recorder.forget_day(action.symbol, action.midnight_ms)
            self._actions += actions
            self._recorder.record(self._events)
        else:
            self._check_if_level(core)
        self._events.clear()

    def _check_if_level(self, core: Core) -> None:
        if core.steps == self.progress.step and self._position(core) != self.progress:
            self._move_aside("was made from another journal")

    def _position(self, core: Core) -> Progress:
        store = core.engine.store
        return self.progress._replace(
            step=core.steps,
            time=store.now_ms,
            last_order_ref=store.last_ref,
            last_trade_id=store.last_trade,
        )

    def _store(self, core: Core) -> None:
        stored, recorder, self._recorder = self._database, self._recorder, Recorder()
        actions, self._actions = self._actions, []
        database.insert(stored, "trades", recorder.trades)
        database.insert(stored, "fills", recorder.fills)
        if orders := recorder.orders(core.steps, self.progress.order_part()):
            database.insert(stored, "orders", orders, _IF_KNOWN)
            stored.execute("UPDATE progress SET order_writes = order_writes + ?", [len(orders)])
        for action in actions:
            self._store_action(action, core.engine.shard)
        candles.add(stored, [candles.of_bar(*each) for each in recorder.bars])
        if core.steps > self.progress.step:
            at = self._position(core)
            stored.execute(
                "UPDATE progress SET step = ?, time = ?, last_order_ref = ?, last_trade_id = ?",
                at[1:5],
            )
            retention.mark(stored, at)
        if self._settings.keep_days:
            retention.remove_some(stored, core.engine.store.now_ms, self._settings.keep_days)

    def _store_action(self, action: Action, shard: int) -> None:
        if action.name == "CANCEL_ALL" and action.user:
            return  # a trader's own, which its orders show
        stored = self._database
        last: int | None = stored.execute("SELECT max(id) FROM actions").fetchone()[0]
        key = (last or shard * SHARD_NUMBERS) + 1, action.time_ms
        what = action.symbol, action.user, action.name, action.detail, action.by, action.host
        stored.execute("INSERT INTO actions VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (*key, *what))
        if action.asset:
            moved = action.asset, action.user, action.amount, action.by
            stored.execute("INSERT INTO transfers VALUES (?, ?, ?, ?, ?, ?)", (*key, *moved))
        if action.midnight_ms:
            candles.forget_day(stored, action.symbol, action.midnight_ms)

    def _move_aside(self, why: str) -> None:
        self.close()
        name = f"history-{time.strftime('%Y%m%d-%H%M%S')}-{self.progress.id}"
        for path in database.files(self._folder):
            path.rename(path.with_name(path.name.replace("history", name)))
        path = self._folder / database.NAME
        raise OtherJournalError(f"{path} {why}: it is now {name}.sqlite, and a new one is begun")
