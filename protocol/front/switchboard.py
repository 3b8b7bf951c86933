"""All the connections of a port, multiplexed onto one numbered link to the matcher."""

from collections import deque
from collections.abc import Callable

from protocol.access import Identity
from protocol.commands import AckReports, AnyCommand, Connect, Disconnect, Logon, Place
from protocol.errors import RefusalError
from protocol.framing import FrameReader
from protocol.front.peer import Parcel, Peer, Port
from protocol.front.refusals import refusal_of
from protocol.limits import CONNECTION_WINDOW, LINK_BATCH_COMMANDS, OUTAGE_WINDOW, TOTAL_WINDOW
from protocol.link import Batch, Replies
from protocol.metrics import Histogram


class Switchboard:
    def __init__(self, port: Port) -> None:
        self.port = port
        self.peers: dict[int, Peer] = {}
        self.latency = Histogram()
        self.in_flight = 0
        self.sent = 0  # batches
        self.answered = 0  # batches
        self.received = 0  # reports
        self._confirmed = 0  # reports that the matcher has been told it may forget
        self._connections = 0
        self._waiting: deque[Parcel] = deque()
        self._unanswered: deque[tuple[Batch, list[Parcel]]] = deque()

    def open(
        self, identity: Identity | None, frames: FrameReader, notify: Callable[[], None]
    ) -> Peer:
        self._connections += 1
        peer = Peer(self._connections, self.port, identity, frames, notify)
        self.peers[peer.number] = peer
        return peer

    def close(self, peer: Peer, now_s: float) -> None:
        """Requests already read still run. Their replies, and later reports, are held."""
        if self.peers.pop(peer.number, None) is not None and peer.introduced:
            parcel = Parcel(peer, now_s)
            parcel.commands.append(Disconnect(peer.number, "", self.received))
            self._waiting.append(parcel)

    def room(self, peer: Peer) -> int:
        window = CONNECTION_WINDOW if self.port.linked else OUTAGE_WINDOW
        return min(window - peer.in_flight, TOTAL_WINDOW - self.in_flight, CONNECTION_WINDOW)

    def read(self, peer: Peer, now_s: float) -> None:
        """Queues as many of the peer's buffered requests as there is room for."""
        parcel = peer.read(self.room(peer), now_s)
        if parcel.commands:
            self.in_flight += parcel.weight
            self._waiting.append(parcel)

    def is_settled(self) -> bool:
        """Whether the matcher has heard all that there is to tell it, or cannot be told."""
        return not (self.port.linked and (self._waiting or self._unanswered))

    def waiting_commands(self) -> int:
        return sum(len(parcel.commands) for parcel in self._waiting)

    def seal(self, confirm: bool = False) -> list[Batch]:
        """Numbers all that waits. From here on a request may be live, and is never refused.

        With `confirm`, an empty batch is made if there is no other to confirm the reports.
        """
        batches: list[Batch] = []
        while self._waiting or (confirm and self._confirmed < self.received):
            commands: list[AnyCommand] = []
            parcels: list[Parcel] = []
            while self._waiting and len(commands) < LINK_BATCH_COMMANDS:
                parcel = self._waiting.popleft()
                parcel.peer.forwarded = True
                parcels.append(parcel)
                commands.extend(parcel.commands)
            # A Disconnect that is still waiting needs the matcher to have its reports yet.
            if not self._waiting:
                self._confirmed = self.received
            self.sent += 1
            batch = Batch(self.sent, self._confirmed, commands)
            self._unanswered.append((batch, parcels))
            batches.append(batch)
        return batches

    def unanswered(self) -> list[Batch]:
        return [batch for batch, _ in self._unanswered]

    def deliver(self, replies: Replies, now_s: float) -> None:
        """Raises ValueError if the replies do not follow on from the last."""
        if replies.after != self.received or replies.answered > self.sent:
            raise ValueError(
                f"the matcher is at report {replies.after} and batch {replies.answered}, "
                f"this end at report {self.received} and batch {self.sent}"
            )
        touched: dict[int, Peer] = {}
        peer: Peer | None = None
        for report in replies.reports:
            client = report.client
            if peer is None or peer.number != client:
                peer = self.peers.get(client)
                if peer is None:
                    continue
                touched[client] = peer
            peer.write(report)
        self.received += len(replies.reports)
        was_full = self.in_flight >= TOTAL_WINDOW
        while self.answered < replies.answered:
            self.answered += 1
            for parcel in self._unanswered.popleft()[1]:
                if parcel.weight:
                    self.latency.observe(now_s - parcel.arrived_s, len(parcel.commands))
                    self._release(parcel)
                    touched[parcel.peer.number] = parcel.peer
        self._notify(self.peers if was_full else touched)

    def refuse_waiting(self, arrived_before_s: float, error: RefusalError) -> None:
        """Refuses the requests that have waited since then without ever being forwarded."""
        if not self._waiting or self._waiting[0].arrived_s > arrived_before_s:
            return
        maybe_live = {
            command.order_id
            for batch in self.unanswered()
            for command in batch.commands
            if isinstance(command, Place)
        }
        for parcel in self._waiting:
            if parcel.weight and parcel.arrived_s <= arrived_before_s:
                self._refuse(parcel, maybe_live, error)
        self._waiting = deque(parcel for parcel in self._waiting if self._still_needed(parcel))
        self._notify(self.peers)

    def start_over(self, error: RefusalError) -> None:
        """Begins a new link. Whoever used the old one is logged out with nothing refused."""
        for peer in list(self.peers.values()):
            if peer.forwarded:
                del self.peers[peer.number]
                peer.in_flight = 0
                peer.log_out(error)
                peer.notify()
        self._waiting = deque(parcel for parcel in self._waiting if not parcel.peer.forwarded)
        self._unanswered.clear()
        self.in_flight = sum(parcel.weight for parcel in self._waiting)
        self.sent = self.answered = self.received = self._confirmed = 0

    def set_linked(self, linked: bool) -> None:
        self.port.linked = linked
        self._notify(self.peers)

    def _refuse(self, parcel: Parcel, maybe_live: set[str], error: RefusalError) -> None:
        peer = parcel.peer
        kept: list[AnyCommand] = []
        for command in parcel.commands:
            if isinstance(command, Connect):
                kept.append(command)
            elif isinstance(command, Place) and command.order_id in maybe_live:
                kept.append(command)  # "rejected" would be read as the fate of the first copy
            elif not isinstance(command, AckReports):
                self.port.count_limit(error.code)
                peer.write(refusal_of(command, error.code, error.message))
                if isinstance(command, Logon):
                    self._abandon(peer, error)
                    return
        parcel.commands = kept
        self._release(parcel, keep=sum(isinstance(command, Place) for command in kept))

    def _abandon(self, peer: Peer, error: RefusalError) -> None:
        """After a refused logon, the requests behind it must not run without their session."""
        peer.log_out(error)
        peer.introduced = False
        for parcel in self._waiting:
            if parcel.peer is peer:
                parcel.commands = []
                self._release(parcel)

    def _still_needed(self, parcel: Parcel) -> bool:
        # Clients that come and go during an outage must not leave a Connect and a Disconnect each.
        peer = parcel.peer
        never_seen = peer.number not in self.peers and not peer.forwarded and not peer.in_flight
        return bool(parcel.commands) and not never_seen

    def _release(self, parcel: Parcel, keep: int = 0) -> None:
        self.in_flight -= parcel.weight - keep
        parcel.peer.in_flight -= parcel.weight - keep
        parcel.weight = keep

    @staticmethod
    def _notify(peers: dict[int, Peer]) -> None:
        for peer in list(peers.values()):
            peer.notify()
