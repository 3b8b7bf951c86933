"""The gateway's end of its link to the matcher, with no I/O."""

from collections.abc import Callable

from gateway.upstream import order_log
from protocol.errors import UNAVAILABLE, RefusalError
from protocol.limits import CHUNK, OUTAGE_WAIT_S
from protocol.model.shards import UNSHARDED, Assignment
from protocol.server.multiplexer import Multiplexer
from protocol.wire import link, link_requests
from protocol.wire.frame_writer import FrameWriter
from protocol.wire.framing import FrameReader
from protocol.wire.link import Hello, HelloAck
from protocol.wire.link_replies import RepliesReader
from protocol.wire.link_requests import Submission

_LINK_LOST = RefusalError(
    "LINK_LOST", "the matcher has lost track of this connection: reconnect and query your orders"
)


class LinkState:
    def __init__(
        self,
        multiplexer: Multiplexer,
        name: str,
        new_id: Callable[[], str],
        shard: int = 0,
        assignment: Assignment = UNSHARDED,
    ) -> None:
        self.multiplexer = multiplexer
        self._name = name
        self._place = shard, assignment
        self._new_id = new_id
        self._id = new_id()
        self._epoch = 0
        self._writer = FrameWriter(multiplexer.port.stamp)
        self._reader = RepliesReader()
        self._order_log = order_log.if_wanted()

    def hello(self, token: str = "") -> Hello:
        position = self.multiplexer.received, self._epoch
        return Hello(link.VERSION, self._id, self._name, *position, token, *self._place)

    def resume(self, ack: HelloAck) -> None:
        """Raises RefusalError if the matcher declined."""
        if not ack.success:
            if ack.code == "LINK_LOST":
                self.multiplexer.start_over(_LINK_LOST)
                self._id, self._epoch = self._new_id(), 0
            raise RefusalError(ack.code or "UNAVAILABLE", ack.message or "the link was refused")
        self._epoch = ack.epoch
        self.multiplexer.resume(ack.reports)

    def suspend(self) -> None:
        self.multiplexer.suspend()

    def take_output(self, now_s: float) -> bytes:
        return self._encode(self.multiplexer.seal(now_s))

    def heartbeat(self, now_s: float) -> bytes:
        """Asks for a sign of life. Until the link has caught up it can confirm nothing."""
        sealed = self.multiplexer.seal(now_s, always=True)
        return self._encode(sealed or [Submission(0, [], wants_reply=True)])

    def deliver(self, frames: FrameReader, now_s: float) -> None:
        """All that has arrived. Raises ValueError or RefusalError."""
        multiplexer = self.multiplexer
        try:
            while frames.has_frame():
                for replies in self._reader.read(frames, multiplexer.received, CHUNK):
                    if self._order_log:
                        self._order_log.received(replies.reports)
                    multiplexer.write(replies, now_s)
        finally:
            multiplexer.flush()

    def refuse_overdue(self, now_s: float) -> None:
        if not self.multiplexer.linked:
            self.multiplexer.refuse_waiting(now_s - OUTAGE_WAIT_S, UNAVAILABLE)

    def _encode(self, submissions: list[Submission]) -> bytes:
        for submission in submissions:
            link_requests.write(self._writer, submission)
            if self._order_log:
                self._order_log.submitted(submission)
        return self._writer.take()
