"""Numbers the messages that go out. They wait here until the store has them."""

from collections.abc import Iterable, Iterator
from typing import Final

from gateway.fronts.fix.counts import Counts
from gateway.fronts.fix.message_log import MessageLog
from gateway.fronts.fix.session.numbers import Numbers
from gateway.fronts.fix.wire import msg_types, tags
from gateway.fronts.fix.wire.values import SOH, time_text
from gateway.fronts.fix.wire.writing import field, fields, frame

_RESENT_AT_ONCE: Final = 256
_TRAILER_BYTES: Final = len("10=000") + 1


class Resend:
    """Stands among the frames for messages that must be fetched from the store."""

    def __init__(self, reset_ms: int, first: int, last: int) -> None:
        self.reset_ms = reset_ms
        self.first = first
        self.last = last


class Kept:
    """The frames of one step that may be asked for again."""

    def __init__(self) -> None:
        self.frames: list[bytes] = []
        self.first_seq = 0
        self.last_seq = 0


class Outbox:
    def __init__(
        self, ours: str, theirs: str, numbers: Numbers, counts: Counts, log: MessageLog | None
    ) -> None:
        self.theirs: Final = theirs
        self.numbers: Final = numbers
        self.counts: Final = counts
        self.log: Final = log
        self.now_ms = 0
        self.now_s = 0.0  # by a clock that never jumps
        self.sent_s = 0.0
        self._comp_ids = fields({tags.SENDER_COMP_ID: ours, tags.TARGET_COMP_ID: theirs})
        self._sending_time = ""
        self._output: list[bytes | Resend] = []
        self._frames: list[bytes] = []  # since the last of those
        self._kept = Kept()

    def set_time(self, now_ms: int, now_s: float) -> None:
        self.now_ms, self.now_s, self._sending_time = now_ms, now_s, time_text(now_ms)

    def send(self, msg_type: str, body: str) -> None:
        """The body may begin with header fields."""
        kept, seq = self._kept, self.numbers.next_out
        self.send_once(msg_type, body)
        kept.frames.append(self._frames[-1])
        kept.first_seq, kept.last_seq = kept.first_seq or seq, seq

    def send_once(self, msg_type: str, body: str) -> None:
        """For what is of no use later. A resend has a gap fill in its place."""
        self._frames.append(self._frame(msg_type, self.numbers.next_out, body))
        self.numbers.next_out += 1
        self.counts.sent += 1
        self.sent_s = self.now_s

    def resend(self, first: int, last: int) -> None:
        self._join_frames()
        self._output.append(Resend(self.numbers.reset_ms, first, last))

    def reset(self) -> None:
        self.numbers.reset(self.now_ms)
        self._kept = Kept()

    def take_kept(self) -> Kept:
        kept, self._kept = self._kept, Kept()
        return kept

    def take_output(self) -> list[bytes | Resend]:
        self._join_frames()
        output, self._output = self._output, []
        return output

    def replay(self, resend: Resend, stored: Iterable[bytes]) -> Iterator[bytes]:
        """A few frames at a time. `stored` has the frames that were kept, in and near the range."""
        frames: list[bytes] = []
        due = resend.first
        for original in stored:
            msg_type, seq, sending_time, body = _unframed(original)
            if not resend.first <= seq <= resend.last:
                continue
            if seq > due:
                frames.append(self._gap_fill(due, seq))
            frames.append(self._again(msg_type, seq, sending_time, body))
            self.counts.resent += 1
            due = seq + 1
            if len(frames) >= _RESENT_AT_ONCE:
                yield b"".join(frames)
                frames = []
        if due <= resend.last:
            frames.append(self._gap_fill(due, resend.last + 1))
        yield b"".join(frames)

    def _gap_fill(self, seq: int, next_seq: int) -> bytes:
        body = fields({tags.GAP_FILL_FLAG: "Y", tags.NEW_SEQ_NO: str(next_seq)})
        return self._again(msg_types.SEQUENCE_RESET, seq, self._sending_time, body)

    def _again(self, msg_type: str, seq: int, sending_time: str, body: str) -> bytes:
        # If the clock has been put back, a later OrigSendingTime would end the session.
        first_sent = field(tags.ORIG_SENDING_TIME, min(sending_time, self._sending_time))
        return self._frame(msg_type, seq, field(tags.POSS_DUP_FLAG, "Y") + first_sent + body)

    def _frame(self, msg_type: str, seq: int, body: str) -> bytes:
        header = f"35={msg_type}{SOH}34={seq}{SOH}{self._comp_ids}52={self._sending_time}{SOH}"
        if self.log is not None:
            self.log.sent(self.theirs, header + body)
        return frame(header, body)

    def _join_frames(self) -> None:
        if self._frames:
            self._output.append(b"".join(self._frames))
            self._frames = []


def _unframed(data: bytes) -> tuple[str, int, str, str]:
    """MsgType, MsgSeqNum, SendingTime and the body, of a frame that an `Outbox` wrote."""
    parts = data[:-_TRAILER_BYTES].decode("latin-1").split(SOH, 7)
    return parts[2][3:], int(parts[3][3:]), parts[6][3:], parts[7]
