"""A FIX session's own session at the matcher, for as long as its counterparty is connected.

The matcher numbers and keeps its reports, and the store says which of them have become messages.
A stored request that is still unanswered when those have caught up never ran, and is sent again.
"""

import logging
from collections import deque
from collections.abc import Callable
from typing import Final

from gateway.fronts.fix import limits
from gateway.fronts.fix.orders import commands, records
from gateway.fronts.fix.orders.executions import Executions
from gateway.fronts.fix.orders.ledger import Ledger
from gateway.fronts.fix.orders.records import Order, Record
from gateway.fronts.fix.wire.values import from_wire
from gateway.settings import FixSession
from protocol.errors import PASSING_CODES, UNAVAILABLE, RefusalError
from protocol.limits import CONNECTION_WINDOW, OUTAGE_WAIT_S
from protocol.model.commands import AckReports, AnyCommand, Connect, Logon, Query, QueryOrder
from protocol.model.messages import LOGON_ACK, LOGOUT, SKIP
from protocol.model.reports import Fields, MessageReport, Report
from protocol.model.shards import Assignment
from protocol.server.channel import Channel, RequestBatch
from protocol.server.clients import Front
from protocol.wire.report_fields import fields_of

log = logging.getLogger(__name__)
# As positions. The session's orders are then restated from queries.
NOWHERE: Final = -1  # the matcher no longer has the reports that come next
AHEAD: Final = -2  # the matcher has gone back, so the reports that it has may have been taken
_LOST_CODES: Final = ("REPORTS_EXPIRED", "SESSION_BEHIND")
_ACK_EVERY: Final = 512
_STALE: Final = RefusalError("UNAVAILABLE", "it was held up for too long, and has not run")
TakeAnswer = Callable[[Fields], None]


class _Channel(Channel):
    """It only collects, so that no session's work is done in the task of the link."""

    def __init__(self, number: int, notify: Callable[[], None], comp_id: str) -> None:
        super().__init__(number, notify)
        self.reports: list[Report] = []
        self._comp_id = comp_id

    def connect(self) -> Connect:
        # The session must outlast any token, so it is the gateway that checks each Account(1).
        return Connect(self.number, "", "FIX", None, self._comp_id)

    def write(self, report: Report) -> None:
        self.reports.append(report)

    def can_wait_to_log_on(self) -> bool:
        return True


class _CatchUp:
    """Of one shard. New requests wait behind those that may have run."""

    def __init__(self) -> None:
        self.newest = NOWHERE  # the shard's last report, once it has said
        self.skips = False  # the reports up to that one
        self.doubtful: list[Record] = []
        self.held: deque[Record] = deque()


class MatcherSession:
    def __init__(
        self,
        name: str,
        positions: list[int],
        settings: FixSession,
        front: Front,
        assignment: Assignment,
        ledger: Ledger,
        executions: Executions,
        notify: Callable[[], None],
    ) -> None:
        """`positions` has the last report that was taken of each shard, and is kept up to date."""
        self.failure: RefusalError | None = None  # why it cannot go on
        self._name = name
        self._positions = positions
        self._acknowledged = positions.copy()
        self._settings = settings
        self._front = front
        self._assignment = assignment
        self._ledger = ledger
        self._executions = executions
        self._notify = notify
        self._outgoing: deque[Record] = deque()
        self._queries: deque[Query] = deque()
        self._askers: dict[str, TakeAnswer] = {}  # by msgId
        self._catch_ups: dict[int, _CatchUp] = {}
        self._logon: Logon | None = None  # until it is sent
        self._channel = self._open()

    def room(self) -> int:
        return CONNECTION_WINDOW - len(self._ledger.pending) - len(self._askers)

    def owes_answers(self) -> bool:
        return bool(self._ledger.pending or self._askers or self._catch_ups)

    def waiting_reports(self) -> int:
        return len(self._channel.reports)

    def send(self, request: Record) -> None:
        catch_up = self._catch_ups.get(self._shard_of(request)) if self._catch_ups else None
        if catch_up is not None and catch_up.doubtful:
            catch_up.held.append(request)
        else:
            self._outgoing.append(request)

    def ask(self, query: Query, take: TakeAnswer) -> None:
        """`take` is given each part of the answer, or a refusal."""
        query.msg_id = self._ledger.new_exec_id()
        self._askers[query.msg_id] = take
        self._queries.append(query)

    def take_reports(self, now_ms: int) -> bool:
        """One turn. True if there are more to take at once."""
        channel, positions = self._channel, self._positions
        reports, at = channel.reports, 0
        while at < min(len(reports), limits.TURN_REPORTS) and channel is self._channel:
            report = reports[at]
            if not self._take(report, reports, at):
                break
            if report.seq:
                positions[_shard_that_sent(report)] = report.seq
            at += 1
        del reports[:at]
        for shard in list(self._catch_ups):
            self._catch_up(shard, now_ms)
        doubts = self._executions.in_doubt
        while doubts and len(self._askers) < CONNECTION_WINDOW // 2:
            self._check(doubts.popitem()[1])
        return at == limits.TURN_REPORTS

    def flush(self, now_s: float, is_last: bool = False) -> bool:
        """All that was sent and taken so far must be in the store. True if anything went."""
        channel, self_trade = self._channel, self._settings.self_trade
        batch = RequestBatch(channel, now_s)
        if self._logon is not None:
            batch.add(self._logon)
            self._logon = None
        room = len(self._outgoing) if is_last else self._front.room(channel)
        while self._outgoing and batch.weight < room:
            request = self._outgoing.popleft()
            batch.add(commands.command_of(request, channel.number, self_trade))
        while self._queries and batch.weight < room and not is_last:
            query = self._queries.popleft()
            query.client = channel.number
            batch.add(query)
        for ack in self._acks(1 if is_last else _ACK_EVERY):
            batch.add(ack)
        if not batch.commands:
            return False
        self._front.submit(batch)
        return True

    def close(self, now_s: float) -> None:
        self._front.close(self._channel, now_s)

    def _open(self) -> _Channel:
        channel = _Channel(self._front.next_number(), self._notify, self._settings.comp_id)
        self._front.add(channel)
        seqs = [None if seq < 0 else seq for seq in self._positions]
        cancels = self._settings.cancel_on_disconnect
        self._logon = Logon(channel.number, "", self._name, seqs[0], cancels, tuple(seqs[1:]))
        self._catch_ups = {shard: _CatchUp() for shard in range(len(seqs))}
        self._outgoing.clear()
        for request in self._ledger.pending.values():
            if request.kind != records.MASS_CANCEL:
                self._catch_ups[self._shard_of(request)].doubtful.append(request)
        return channel

    def _take(self, report: Report, reports: list[Report], at: int) -> bool:
        if isinstance(report, MessageReport):
            if report.msg_type == LOGON_ACK:
                self._logged_on(_shard_that_sent(report), report.fields)
                return True
            if report.msg_type == LOGOUT:
                self._logged_out(RefusalError(report.fields["code"], report.fields["message"]))
                return True
        if self._catch_ups and report.seq:
            catch_up = self._catch_ups.get(_shard_that_sent(report))
            if catch_up is not None and catch_up.skips and report.seq <= catch_up.newest:
                return True
        if self._askers and report.msg_id in self._askers:
            answer, take = fields_of(report), self._askers[report.msg_id]
            if answer.get("last", True):
                del self._askers[report.msg_id]
            take(answer)
            return True
        return self._executions.apply(reports, at)

    def _logged_on(self, shard: int, answer: Fields) -> None:
        if answer["success"]:
            if self._positions[shard] < 0:
                self._catch_ups[shard].skips = self._positions[shard] == AHEAD
                self._doubt_orders_of(shard)
            self._positions[shard] = self._acknowledged[shard] = answer["resumedAfter"]
            self._catch_ups[shard].newest = answer["lastSeq"]
        elif answer["code"] in _LOST_CODES:
            who, why = self._settings.comp_id, answer["message"]
            log.error("reports to %s are lost, so its orders are restated: %s", who, why)
            self._front.port.count_limit(answer["code"])
            self._positions[shard] = AHEAD if answer["code"] == "SESSION_BEHIND" else NOWHERE

    def _logged_out(self, error: RefusalError) -> None:
        if error.code not in PASSING_CODES + _LOST_CODES:
            self.failure = error
            return
        self._front.close(self._channel, 0.0)
        self._channel = self._open()
        askers, self._askers = self._askers, {}
        self._queries.clear()
        for take in askers.values():
            take({"code": error.code, "message": error.message})

    def _doubt_orders_of(self, shard: int) -> None:
        # After a restore, one that had finished may be open again.
        orders = self._ledger.orders if self._catch_ups[shard].skips else self._ledger.open
        for order in orders.values():
            if order.status != records.PENDING and self._shard_of(order) == shard:
                self._executions.in_doubt[order.order_id] = order
        for request in self._catch_ups[shard].doubtful:
            request.received_ms = 0  # no silence shows that it never ran, so it may not be refused

    def _catch_up(self, shard: int, now_ms: int) -> None:
        catch_up, pending = self._catch_ups[shard], self._ledger.pending
        if not 0 <= catch_up.newest <= self._positions[shard]:
            held = catch_up.held
            while held and now_ms - held[0].received_ms > 1_000 * OUTAGE_WAIT_S:
                self._front.port.count_limit(UNAVAILABLE.code)
                self._executions.refuse(held.popleft(), UNAVAILABLE)
            return
        del self._catch_ups[shard]
        for request in [*catch_up.doubtful, *catch_up.held]:
            if request.id not in pending:
                continue
            if (
                request.kind != records.CANCEL
                and 0 < request.received_ms < now_ms - limits.STALE_MS
            ):
                self._front.port.count_limit(_STALE.code)
                self._executions.refuse(request, _STALE)
            else:
                self._outgoing.append(request)

    def _check(self, order: Order) -> None:
        filled, status = order.filled, order.status

        def take(answer: Fields) -> None:
            is_overtaken = order.filled != filled or order.status != status
            if is_overtaken or answer.get("code") in PASSING_CODES:
                self._executions.in_doubt[order.order_id] = order
            else:
                self._executions.restate(order, answer)

        self.ask(QueryOrder(0, "", order.order_id), take)

    def _acks(self, least: int) -> list[AnyCommand]:
        acks: list[AnyCommand] = []
        for shard, seq in enumerate(self._positions):
            if seq - self._acknowledged[shard] >= least:
                self._acknowledged[shard] = seq
                acks.append(AckReports(self._channel.number, "", seq, shard))
        return acks

    def _shard_of(self, request: Record) -> int:
        return self._assignment.shard_of(from_wire(commands.order_of(request).symbol))


def _shard_that_sent(report: Report) -> int:
    if isinstance(report, MessageReport) and report.msg_type == SKIP:
        return int(report.fields["shard"])
    return max(report.shard, 0)
