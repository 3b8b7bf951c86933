"""Stands in for a multiplexer, and sends each command to the shards that it concerns."""

import secrets
from collections.abc import Callable
from typing import Final

from msgspec.structs import replace

from gateway.shards.fan_out import FanOut, ShardChannel
from gateway.shards.order_routes import UNKNOWN, OrderRoutes
from gateway.shards.scatter_gather import ScatterGather
from protocol.errors import UNAVAILABLE
from protocol.limits import CONNECTION_WINDOW
from protocol.model import commands
from protocol.model.access import Identity
from protocol.model.command_rows import change_row, orders_of
from protocol.model.commands import Adopt, AnyCommand, Probe, QueryOrder
from protocol.model.messages import LOGON_ACK, LogonAck
from protocol.model.order_commands import Amend, Cancel, Place
from protocol.model.refusals import refusal_of
from protocol.model.reports import MessageReport
from protocol.model.shards import Assignment
from protocol.server.channel import Channel, RequestBatch
from protocol.server.client_handler import ClientHandler
from protocol.server.dialects import Dialect
from protocol.server.multiplexer import Multiplexer
from protocol.wire.framing import FrameReader

_TRADING: Final = (
    Place,
    Cancel,
    Amend,
    commands.PlacePair,
    commands.Replace,
    commands.CancelAll,
    commands.RefuseOrder,
)
_ADOPT_AGAIN_S: Final = 1.0


class ShardRouter:
    def __init__(
        self, multiplexers: list[Multiplexer], assignment: Assignment, dialect: Dialect
    ) -> None:
        """The multiplexers share one port."""
        self.port = multiplexers[0].port
        self._multiplexers = multiplexers
        self._assignment = assignment
        self._dialect = dialect
        self._order_routes = OrderRoutes()
        self._fan_outs: dict[int, FanOut] = {}
        self._connections = 0
        self._gathers = 0
        self._gather_prefix = secrets.token_hex(8)  # so that no client's msgId can pass for one

    def open(
        self,
        identity: Identity | None,
        frames: FrameReader,
        notify: Callable[[], None],
        host: str = "",
    ) -> ClientHandler:
        handler = ClientHandler(
            self.next_number(), self.port, self._dialect, identity, host, frames, notify
        )
        self.add(handler)
        return handler

    def next_number(self) -> int:
        self._connections += 1
        return self._connections

    def add(self, channel: Channel) -> None:
        self._fan_outs[channel.number] = FanOut(channel, self._multiplexers, self._order_routes)

    def close(self, channel: Channel, now_s: float) -> None:
        for each in self._fan_outs.pop(channel.number).channels:
            each.multiplexer.close(each, now_s)

    def room(self, channel: Channel) -> int:
        """A shard that is down must not stop the reading of requests for the others."""
        room = CONNECTION_WINDOW
        for each in self._fan_outs[channel.number].channels:
            spare = 0 if each.multiplexer.linked else CONNECTION_WINDOW
            room = min(room, each.multiplexer.room(each) + spare)
        return room

    def read(self, handler: ClientHandler, now_s: float) -> None:
        self.submit(handler.read(self.room(handler), now_s))

    def submit(self, batch: RequestBatch) -> None:
        fan_out, now_s = self._fan_outs[batch.channel.number], batch.arrived_s
        for command in batch.commands:
            if not fan_out.has_session and isinstance(command, _TRADING):
                _adopt_everywhere(fan_out, command, now_s)
            self._route(fan_out, command)
        for channel in fan_out.channels:
            channel.flush(now_s)
            if not channel.multiplexer.linked and channel.multiplexer.room(channel) <= 0:
                channel.multiplexer.refuse_waiting(now_s, UNAVAILABLE)
        fan_out.count_in_flight()

    def is_settled(self) -> bool:
        return all(multiplexer.is_settled() for multiplexer in self._multiplexers)

    def _route(self, fan_out: FanOut, command: AnyCommand) -> None:
        if isinstance(command, Place):
            shard = self._assignment.shard_of(command.symbol)
            self._order_routes.note(fan_out.client.number, command.order_id, shard)
            fan_out.channels[shard].send(command)
        elif isinstance(command, (Cancel, Amend, QueryOrder)):
            self._to_order(fan_out, command)
        elif orders := orders_of(command):
            shard = self._assignment.shard_of(orders[0].symbol)
            for order in orders:
                self._order_routes.note(fan_out.client.number, order.order_id, shard)
            fan_out.channels[shard].send(command)
        elif isinstance(command, Adopt):
            for channel in fan_out.channels:
                channel.send(replace(command))
        elif isinstance(command, commands.Logon):
            self._log_on(fan_out, command)
        elif isinstance(command, commands.QueryHistory):
            # Even with a symbol: another shard may have had it before.
            self._scatter(fan_out, fan_out.channels, replace(command, is_scattered=True))
        elif symbol := _symbol_of(command):
            fan_out.channels[self._assignment.shard_of(symbol)].send(command)
        elif isinstance(command, commands.Transfer | commands.AckReports) or (
            isinstance(command, commands.QueryAccount) and command.shard is not None
        ):
            self._to_named_shard(fan_out, command, command.shard)
        elif isinstance(command, commands.Echo):
            self._after_the_rest(fan_out, command)
        elif isinstance(command, commands.RefuseOrder):
            _live_channels(fan_out)[0].send(command)
        elif isinstance(command, commands.QueryInstruments | commands.EndSession):
            self._scatter(fan_out, _live_channels(fan_out), command)
        else:
            self._scatter(fan_out, fan_out.channels, command)

    def _to_order(self, fan_out: FanOut, command: Cancel | Amend | QueryOrder) -> None:
        shard = self._order_routes.find(fan_out.client.number, command.order_id)
        if shard == UNKNOWN:
            request = command if isinstance(command, QueryOrder) else change_row(command)
            self._scatter(fan_out, fan_out.channels, Probe(0, command.msg_id, request))
        else:
            fan_out.channels[shard].send(command)

    def _to_named_shard(self, fan_out: FanOut, command: AnyCommand, shard: int | None) -> None:
        if shard is not None and shard < len(fan_out.channels):
            fan_out.channels[shard].send(command)
            return
        last = len(fan_out.channels) - 1
        rule = f"shard must be one of 0 to {last}: each has its own funds and reports"
        fan_out.client.write(
            refusal_of(command, "INVALID_FIELD" if shard else "MISSING_FIELD", rule)
        )

    def _log_on(self, fan_out: FanOut, logon: commands.Logon) -> None:
        if not logon.session:
            fan_out.client.write(MessageReport(LOGON_ACK, LogonAck(True)).to(0, logon.msg_id))
            return
        fan_out.has_session = True
        seqs = [logon.last_seq, *logon.later_seqs, *[None] * len(fan_out.channels)]
        surplus = logon.later_seqs[len(fan_out.channels) - 1 :]  # which the matcher will refuse
        for channel in fan_out.channels:
            channel.send(replace(logon, last_seq=seqs[channel.shard], later_seqs=surplus))

    def _after_the_rest(self, fan_out: FanOut, echo: commands.Echo) -> None:
        """So the answer to a heartbeat shows, as with one matcher, that all before it has run."""
        answer = MessageReport(echo.msg_type, echo.fields()).to(0, echo.msg_id)
        if busy := [channel for channel in fan_out.channels if channel.is_busy()]:
            fan_out.echoes[self._scatter(fan_out, busy, echo)] = answer
        else:
            fan_out.client.write(answer)

    def _scatter(
        self, fan_out: FanOut, channels: list[ShardChannel], command: commands.RareCommand
    ) -> str:
        self._gathers += 1
        gather_id = f"{self._gather_prefix}-{self._gathers}"
        left_out = [channel.shard for channel in fan_out.channels if channel not in channels]
        fan_out.gathers[gather_id] = ScatterGather(
            command.msg_id, [channel.shard for channel in channels], left_out
        )
        for channel in channels:
            channel.send(replace(command, msg_id=gather_id))
        return gather_id


def _adopt_everywhere(fan_out: FanOut, command: AnyCommand, now_s: float) -> None:
    """A shard sees only some of an order service's users, and may see none of its next orders."""
    is_news = fan_out.adopted_s < 0
    if not fan_out.is_shared and (user := _placing_user(command)):
        fan_out.user = fan_out.user or user
        fan_out.is_shared = user != fan_out.user
        is_news = is_news or fan_out.is_shared
    # Its last connection may be found dead only later.
    if is_news or (fan_out.is_shared and now_s >= fan_out.adopted_s + _ADOPT_AGAIN_S):
        fan_out.adopted_s = now_s
        for channel in fan_out.channels:
            if is_news or channel.multiplexer.linked:
                channel.send(Adopt(0, "", is_shared=fan_out.is_shared))


def _placing_user(command: AnyCommand) -> str:
    if isinstance(command, Place):
        return command.user
    orders = orders_of(command)
    return orders[0].user if orders else ""


def _symbol_of(command: AnyCommand) -> str:
    if isinstance(command, commands.ListInstrument | commands.FeedStart):
        return command.instrument.symbol
    return getattr(command, "symbol", "")


def _live_channels(fan_out: FanOut) -> list[ShardChannel]:
    return [
        channel for channel in fan_out.channels if channel.multiplexer.linked
    ] or fan_out.channels
