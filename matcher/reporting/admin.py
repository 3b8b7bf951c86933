"""An admin's commands. The port has checked the role; answers are numbered like any report."""

from matcher.engine import funds, listing, parsing, past_candles
from matcher.engine.engine import Engine
from matcher.reporting.links import Client
from matcher.reporting.order_entry import OrderEntry, forbidden
from matcher.reporting.report_router import ReportRouter
from protocol.errors import RefusalError
from protocol.limits import SNAPSHOT_ASKERS
from protocol.model.commands import (
    AdminCommand,
    Delist,
    ImportCandles,
    ListInstrument,
    SetPhase,
    Transfer,
)
from protocol.model.messages import ADMIN_ACK, AdminAck, Transferred
from protocol.model.reports import MessageReport


class Admin:
    def __init__(self, engine: Engine, router: ReportRouter, order_entry: OrderEntry) -> None:
        self.snapshot_askers: list[tuple[int, str]] = []  # recipient and msgId, oldest first
        self._engine = engine
        self._router = router
        self._order_entry = order_entry

    def run(self, client: Client, command: AdminCommand) -> None:
        try:
            ack = self._run(client, command)
        except RefusalError as error:
            ack = AdminAck(False, error.code, error.message)
        if ack is not None:
            self._router.send(client.owner, "", MessageReport(ADMIN_ACK, ack), command.msg_id)

    def snapshot_done(self, askers: int, step: int, problem: str) -> None:
        ack = AdminAck(False, "SNAPSHOT_FAILED", problem) if problem else AdminAck(True, step=step)
        for owner, msg_id in self.snapshot_askers[:askers]:
            self._router.send(owner, "", MessageReport(ADMIN_ACK, ack), msg_id)
        del self.snapshot_askers[:askers]

    def _run(self, client: Client, command: AdminCommand) -> AdminAck | None:
        engine, audit = self._engine, self._order_entry.audit
        if isinstance(command, ListInstrument):
            instrument = command.instrument
            listing.add(engine, instrument)
            self._order_entry.report(engine.store.take_events())
            terms = f"tick {instrument.tick}, lot {instrument.lot}"
            audit.note(client, "LIST", instrument.symbol, detail=terms)
            return AdminAck(True)
        if isinstance(command, Delist):
            count = listing.remove(engine, command.symbol)
            self._order_entry.report(engine.store.take_events())
            audit.note(client, "DELIST", command.symbol, detail=f"{count} cancelled")
            return AdminAck(True)
        if isinstance(command, SetPhase):
            self._order_entry.report(engine.set_phase(command.symbol, command.phase))
            phase = engine.market(command.symbol).phase()
            name = "HALT" if command.phase == "HALTED" else "PHASE" if command.phase else "RESUME"
            audit.note(client, name, command.symbol, detail="" if name == "HALT" else phase)
            return AdminAck(True, phase=phase)
        if isinstance(command, ImportCandles):
            past_candles.add(engine.store, engine.market(command.symbol), command.candles)
            self._order_entry.report(engine.store.take_events())
            audit.note(client, "IMPORT_CANDLES", command.symbol, detail=str(len(command.candles)))
            return AdminAck(True)
        if isinstance(command, Transfer):
            return self._transfer(client, command)
        if len(self.snapshot_askers) >= SNAPSHOT_ASKERS:
            raise RefusalError("SNAPSHOT_FAILED", "too many requests wait for a snapshot")
        self.snapshot_askers.append((client.owner, command.msg_id))
        return None

    def _transfer(self, client: Client, command: Transfer) -> AdminAck:
        user, asset, is_deposit = command.user, command.asset, command.is_deposit
        if not client.may_act_for(user):
            raise forbidden(user)
        account = self._engine.transfer(user, asset, command.amount, is_deposit)
        amount = funds.text(parsing.money(command.amount))
        name = "DEPOSIT" if is_deposit else "WITHDRAW"
        action = self._order_entry.audit.note(client, name, "", user, f"{amount} {asset}")
        action.asset, action.amount = asset, amount if is_deposit else f"-{amount}"
        transfer = Transferred(asset, action.amount, self._engine.store.now_ms)
        self._order_entry.drop_copies.report_transfer(user, transfer)
        return AdminAck(True, available=funds.text(funds.available(account, asset)))
