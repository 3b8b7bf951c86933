"""Messages that came before their turn, and the ResendRequest for those that are missing."""

from gateway.fronts.fix import limits
from gateway.fronts.fix.session.outbox import Outbox
from gateway.fronts.fix.wire import msg_types, tags
from gateway.fronts.fix.wire.message import Message
from gateway.fronts.fix.wire.writing import fields


class Gaps:
    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._early: dict[int, Message | None] = {}  # None has been acted on already
        self._early_bytes = 0
        self._open_until = 0  # the number that showed the gap, which is asked for once
        self._asked_from = 0
        self._asked_s = 0.0

    def hold(self, seq: int, message: Message, is_done: bool) -> None:
        """One that finds no room comes again, since the request has no end."""
        if self._early_bytes + message.size > limits.EARLY_BYTES:
            self._outbox.counts.early_dropped += 1
        elif seq not in self._early:
            self._early[seq] = None if is_done else message
            self._early_bytes += message.size
        self._ask(seq)

    def take_due(self) -> Message | None:
        numbers = self._outbox.numbers
        while self._early and numbers.next_in in self._early:
            message = self._early.pop(numbers.next_in)
            if message is not None:
                self._early_bytes -= message.size
                return message
            numbers.next_in += 1
        if self._early_bytes and numbers.next_in > self._open_until:
            self._close()
        return None

    def clear(self) -> None:
        self._early, self._early_bytes, self._open_until = {}, 0, 0

    def _close(self) -> None:
        """A gap fill may have passed some that were held, and another gap may lie behind it."""
        next_in = self._outbox.numbers.next_in
        self._early = {seq: each for seq, each in self._early.items() if seq > next_in}
        if self._early:
            self._ask(max(self._early))
        else:
            self.clear()

    def _ask(self, seq: int) -> None:
        outbox = self._outbox
        next_in = outbox.numbers.next_in
        if next_in <= self._open_until:
            if next_in > self._asked_from:
                self._asked_from, self._asked_s = next_in, outbox.now_s
            if outbox.now_s - self._asked_s < limits.RESEND_WAIT_S:
                return
        self._open_until, self._asked_from, self._asked_s = seq, next_in, outbox.now_s
        outbox.counts.gaps += 1
        body = fields({tags.BEGIN_SEQ_NO: str(next_in), tags.END_SEQ_NO: "0"})
        outbox.send_once(msg_types.RESEND_REQUEST, body)
