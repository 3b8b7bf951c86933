"""What outlasts the connections of one session: its numbers, its orders and its store."""

import secrets
from urllib.parse import quote

from gateway.fronts.fix.clock import machine_ms
from gateway.fronts.fix.orders.ledger import Ledger
from gateway.fronts.fix.session.numbers import Numbers
from gateway.fronts.fix.session.outbox import Kept
from gateway.fronts.fix.store import FOLDER, State, Step, Store
from gateway.settings import FixSession, FixSettings, FixStorage


class Counterparty:
    def __init__(
        self, settings: FixSession, fix: FixSettings, storage: FixStorage, shards: int
    ) -> None:
        """Raises OperatingError."""
        self.settings = settings
        self.is_unsaved = False  # its memory may be ahead of its store
        name = quote(settings.comp_id, safe="")
        self.store = Store(storage.data_dir / FOLDER / f"{name}.sqlite", storage.syncs)
        self._kept_messages = fix.kept_messages
        self._shards = shards
        self.load()

    def load(self) -> None:
        """Raises OperatingError."""
        # Another store, of another gateway or after a loss, must not take this one's reports.
        state = self.store.state() or State(f"fix-{secrets.token_hex(12)}")
        self.matcher_session = state.matcher_session
        self.numbers = Numbers(state.next_in, state.next_out, state.reset_ms)
        self.numbers.first_logon = state.first_logon
        self.numbers.began_ms = state.began_ms if state.first_logon else machine_ms()
        self.positions = [*state.positions, *[0] * self._shards][: self._shards]
        self.ledger = Ledger(secrets.token_hex(5), self._kept_messages)
        self.ledger.restore(self.store.steps())
        self._saved = self._state()
        self.is_unsaved = False

    def close_step(self, kept: Kept) -> Step | None:
        """None if nothing has happened since the last."""
        state, ledger = self._state(), self.ledger
        if state == self._saved and not (kept.frames or ledger.has_changes()):
            return None
        self._saved, number = state, ledger.step
        rows = ledger.close_step(len(kept.frames))
        return Step(number, ledger.oldest_step(), state, rows, kept)

    def _state(self) -> State:
        numbers = self.numbers
        return State(
            self.matcher_session,
            numbers.next_in,
            numbers.next_out,
            numbers.reset_ms,
            self.positions.copy(),
            numbers.began_ms,
            numbers.first_logon,
        )
