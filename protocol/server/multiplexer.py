"""All the connections of a port, multiplexed onto one numbered link to the matcher."""

from collections import deque
from collections.abc import Callable

from protocol.errors import RefusalError
from protocol.limits import (
    CONNECTION_WINDOW,
    LINK_BATCH_COMMANDS,
    LINK_CONFIRM_REPORTS,
    OUTAGE_WINDOW,
    TOTAL_WINDOW,
)
from protocol.model.access import Identity
from protocol.model.command_rows import orders_of
from protocol.model.commands import AckReports, Adopt, AnyCommand, Connect, Disconnect, Logon
from protocol.model.refusals import refusal_of, refusals_of
from protocol.model.reports import Done, Report
from protocol.server.channel import Channel, RequestBatch
from protocol.server.client_handler import ClientHandler
from protocol.server.port import Port
from protocol.wire.framing import FrameReader
from protocol.wire.link_replies import Replies
from protocol.wire.link_requests import Requests, Submission


class Multiplexer:
    def __init__(self, port: Port) -> None:
        self.port = port
        self.channels: dict[int, Channel] = {}
        self.linked = False
        self.in_flight = 0
        self.received = 0  # reports
        self.resent = 0  # batches
        self._confirmed = 0  # reports that the matcher has been told it may forget
        self._resume_at = -1  # the reports that it must have received to be linked again
        self._connections = 0
        self._waiting: deque[RequestBatch] = deque()
        self._busy: dict[int, Channel] = {}  # those with batches sent, closed ones included
        self._touched: dict[int, Channel] = {}  # since the last flush

    def open(
        self,
        identity: Identity | None,
        frames: FrameReader,
        notify: Callable[[], None],
        host: str = "",
    ) -> ClientHandler:
        port = self.port
        handler = ClientHandler(
            self.next_number(), port, port.dialect, identity, host, frames, notify
        )
        self.add(handler)
        return handler

    def add(self, channel: Channel) -> None:
        """Its number must come from `next_number`."""
        self.channels[channel.number] = channel

    def next_number(self) -> int:
        self._connections += 1
        return self._connections

    def close(self, channel: Channel, now_s: float) -> None:
        """Writes already read still run. Their replies, and later reports, are held."""
        if self.channels.pop(channel.number, None) is None:
            return
        for batch in self._recall_reads(channel):
            self._release(batch)
        if channel.introduced:
            batch = RequestBatch(channel, now_s)
            batch.commands.append(Disconnect(channel.number, "", self.received))
            batch.writes = True
            self._waiting.append(batch)

    def room(self, channel: Channel) -> int:
        window = CONNECTION_WINDOW if self.linked else OUTAGE_WINDOW
        room = min(window - channel.in_flight, TOTAL_WINDOW - self.in_flight, CONNECTION_WINDOW)
        # Others' backlogs must not shut out a client that has none.
        return max(room, 1) if self.linked and not channel.in_flight else room

    def read(self, handler: ClientHandler, now_s: float) -> None:
        """Queues as many of the handler's buffered requests as there is room for."""
        self.submit(handler.read(self.room(handler), now_s))

    def submit(self, batch: RequestBatch) -> None:
        if not batch.commands:
            return
        self.in_flight += batch.weight
        channel = batch.channel
        for part in batch.split() if batch.has_echo or batch.has_history else [batch]:
            if part.writes and not channel.introduced:
                part.commands.insert(0, channel.connect())
                channel.introduced = True
            part.received_ms = self.port.stamp.wall_ms
            self._waiting.append(part)

    def is_idle(self) -> bool:
        return not self._busy

    def is_settled(self) -> bool:
        """Whether the matcher has heard all that there is to tell it, or cannot be told."""
        return not (self.linked and (self._waiting or self._busy))

    def has_output(self) -> bool:
        """Whether `seal` may give anything."""
        is_due = self.received - self._confirmed >= LINK_CONFIRM_REPORTS
        return self.linked and (is_due or len(self._waiting) > 0)

    def waiting_commands(self) -> int:
        return sum(len(batch.commands) for batch in self._waiting)

    def seal(self, now_s: float, always: bool = False) -> list[Submission]:
        """Takes what may be sent. From here on a write may be live, and is never refused."""
        if not (self.has_output() or (always and self.linked)):
            return []
        submissions: list[Submission] = []
        requests: list[Requests] = []
        count = 0
        waiting, self._waiting = self._waiting, deque()
        blocked: set[int] = set()
        for batch in waiting:
            channel = batch.channel
            # The answer to a read is not kept, so after a crash a later write would overtake it.
            if (batch.writes and channel.reads_sent) or (blocked and channel.number in blocked):
                blocked.add(channel.number)
                self._waiting.append(batch)
            elif not batch.writes and channel.number not in self.channels:
                self._release(batch)
            else:
                channel.sent.append(batch)
                self._busy[channel.number] = channel
                if batch.has_echo:
                    self._finish(channel, 0, now_s)
                    channel.notify()
                    continue
                if count >= LINK_BATCH_COMMANDS:
                    # A Disconnect in a later batch needs the matcher to have its reports yet.
                    submissions.append(Submission(self._confirmed, requests))
                    requests, count = [], 0
                channel.forwarded = channel.forwarded or batch.writes
                channel.reads_sent += int(not batch.writes)
                reader = None if batch.writes else channel.connect()
                requests.append(Requests(channel.number, batch.commands, reader, batch.received_ms))
                count += len(batch.commands)
        if requests or always or self.received - self._confirmed >= LINK_CONFIRM_REPORTS:
            self._confirmed = self.received
            submissions.append(Submission(self._confirmed, requests, always))
        return submissions

    def deliver(self, replies: Replies, now_s: float) -> None:
        self.write(replies, now_s)
        self.flush()

    def write(self, replies: Replies, now_s: float) -> None:
        """To each channel's buffer. `flush` must follow."""
        assert replies.after == self.received
        touched = self._touched
        if self.in_flight >= TOTAL_WINDOW:
            touched.update(self.channels)  # any of them may be waiting for room
        channel: Channel | None = None
        for report in replies.reports:
            client = report.client
            if isinstance(report, Done):
                touched[client] = self._busy[client]
                self._finish(self._busy[client], report.count, now_s)
                continue
            if channel is None or channel.number != client:
                channel = self.channels.get(client)
                if channel is None:
                    continue
                touched[client] = channel
            channel.write(report)
        self.received += len(replies.reports)
        for report in replies.answers:
            if (channel := self.channels.get(report.client)) is not None:
                self._take_answer(channel, report, now_s)
                touched[channel.number] = channel

    def flush(self) -> None:
        touched, self._touched = self._touched, {}
        self._notify(touched)
        self._link_if_caught_up()

    def resume(self, reports: int) -> None:
        """It is linked once it has received that many."""
        self._resume_at = reports
        self._link_if_caught_up()

    def suspend(self) -> None:
        reads = [
            each for channel in list(self._busy.values()) for each in self._recall_reads(channel)
        ]
        self._put_back(reads)
        self._resume_at = -1
        self._set_linked(False)

    def refuse_waiting(self, arrived_before_s: float, error: RefusalError) -> None:
        """Refuses the requests that have waited since then without ever being forwarded."""
        if not self._waiting or self._waiting[0].arrived_s > arrived_before_s:
            return
        maybe_live = {
            order.order_id
            for channel in self._busy.values()
            for batch in channel.sent
            for command in batch.commands
            for order in orders_of(command)
        }
        for batch in self._waiting:
            if batch.weight and batch.arrived_s <= arrived_before_s:
                self._refuse(batch, maybe_live, error)
        self._waiting = deque(batch for batch in self._waiting if self._still_needed(batch))
        self._notify(self.channels)

    def start_over(self, error: RefusalError) -> None:
        """Begins a new link. Whoever wrote on the old one is logged out with nothing refused."""
        self.suspend()
        for channel in list(self.channels.values()):
            if channel.forwarded:
                del self.channels[channel.number]
                channel.in_flight = 0
                channel.log_out(error)
                channel.notify()
        self._waiting = deque(batch for batch in self._waiting if not batch.channel.forwarded)
        self._busy.clear()
        self.in_flight = sum(batch.weight for batch in self._waiting)
        self.received = self._confirmed = 0

    def _take_answer(self, channel: Channel, report: Report, now_s: float) -> None:
        """Only whole answers are written, since a read that is cut short is asked again."""
        if not isinstance(report, Done):
            channel.answers.append(report)
            return
        answers, channel.answers = channel.answers, []
        for answer in answers:
            channel.write(answer)
        self._finish(channel, report.count, now_s)

    def _finish(self, channel: Channel, count: int, now_s: float) -> None:
        """So many more of its commands are done, and with them any echoes that come next."""
        channel.sent[0].done += count
        while channel.sent:
            batch = channel.sent[0]
            if batch.has_echo:
                for echo in batch.commands:
                    channel.write(refusal_of(echo, "UNAVAILABLE", ""))
            elif batch.done < len(batch.commands):
                return
            channel.sent.popleft()
            channel.reads_sent -= int(batch.is_read())
            if batch.weight:
                self.port.latency.observe(now_s - batch.arrived_s, len(batch.commands))
                self._release(batch)
        del self._busy[channel.number]

    def _recall_reads(self, channel: Channel) -> list[RequestBatch]:
        """Takes back all that was sent from its first read on."""
        batches: list[RequestBatch] = []
        while channel.reads_sent:
            batches.append(channel.sent.pop())
            channel.reads_sent -= int(batches[-1].is_read())
        if not channel.sent:
            self._busy.pop(channel.number, None)
        channel.answers = []
        return batches[::-1]

    def _put_back(self, batches: list[RequestBatch]) -> None:
        for batch in batches:
            batch.commands, batch.done = batch.commands[batch.done :], 0
        self._waiting = deque(sorted([*batches, *self._waiting], key=_arrival))

    def _link_if_caught_up(self) -> None:
        if not 0 <= self._resume_at <= self.received:
            return
        never_ran = [batch for channel in self._busy.values() for batch in channel.sent]
        for channel in self._busy.values():
            channel.sent.clear()
        self._busy.clear()
        self.resent += len(never_ran)
        self._put_back(never_ran)
        self._resume_at = -1
        self._set_linked(True)

    def _set_linked(self, linked: bool) -> None:
        self.port.links_up += int(linked) - int(self.linked)
        self.linked = linked
        self._notify(self.channels)

    def _refuse(self, batch: RequestBatch, maybe_live: set[str], error: RefusalError) -> None:
        channel = batch.channel
        kept: list[AnyCommand] = []
        for command in batch.commands:
            if isinstance(command, Connect | Adopt) or (
                isinstance(command, Logon) and channel.can_wait_to_log_on()
            ):
                kept.append(command)
            elif any(order.order_id in maybe_live for order in orders_of(command)):
                kept.append(command)  # "rejected" would be read as the fate of the first copy
            elif not isinstance(command, AckReports):
                self.port.count_limit(error.code)
                for answer in refusals_of(command, error.code, error.message):
                    channel.write(answer)
                if isinstance(command, Logon):
                    self._abandon(channel, error)
                    return
        batch.commands = kept
        self._release(batch, keep=sum(len(orders_of(command)) > 0 for command in kept))

    def _abandon(self, channel: Channel, error: RefusalError) -> None:
        """After a refused logon, the requests behind it must not run without their session."""
        channel.log_out(error)
        channel.introduced = channel.forwarded
        for batch in self._waiting:
            if batch.channel is channel and (batch.weight or not channel.forwarded):
                batch.commands = []
                self._release(batch)

    def _still_needed(self, batch: RequestBatch) -> bool:
        # Clients that come and go during an outage must not leave a Connect and a Disconnect each.
        channel = batch.channel
        never_seen = (
            channel.number not in self.channels and not channel.forwarded and not channel.in_flight
        )
        return bool(batch.commands) and not never_seen

    def _release(self, batch: RequestBatch, keep: int = 0) -> None:
        self.in_flight -= batch.weight - keep
        batch.channel.in_flight -= batch.weight - keep
        batch.weight = keep

    @staticmethod
    def _notify(channels: dict[int, Channel]) -> None:
        for channel in list(channels.values()):
            channel.notify()


def _arrival(batch: RequestBatch) -> float:
    return batch.arrived_s
