"""Takes bytes as they arrive, however they are split, and gives messages."""

from typing import Final

from mypy_extensions import i64

from gateway.fronts.fix.wire import tags
from gateway.fronts.fix.wire.message import GARBLED, IS_ROUTING, Message
from gateway.fronts.fix.wire.values import INVALID, SOH, count_in, count_of
from gateway.fronts.fix.wire.writing import checksum
from protocol.errors import RefusalError
from protocol.limits import FRAME_BYTES

_START: Final = "8=FIX"
_TRAILER: Final = SOH + "10="
_HEAD_CHARS: Final = 64  # for BeginString(8) and BodyLength(9), which may be padded with zeros
_CHECKSUM_CHARS: Final = 3
_EQUALS: Final = 61
_MINUS: Final = 45
# A data field may hold any byte, so the field before it gives its length.
_DATA_LENGTHS: Final = {89: 93} | {
    tag: tag - 1 for tag in (91, 96, 213, *range(349, 366, 2), 446, 619, 622)
}
_FIRST_DATA_TAG: Final = 89


class Reader:
    def __init__(self) -> None:
        self._bytes = b""
        self._text = ""  # the same, so that a value costs one slice
        self._at: i64 = 0
        # They are joined to the rest only once they may complete a message.
        self._parts: list[bytes] = []
        self._missing: i64 = 0

    def add(self, data: bytes) -> None:
        self._parts.append(data)
        self._missing -= len(data)

    def clear(self) -> None:
        self._bytes, self._text, self._at, self._parts, self._missing = b"", "", 0, [], 0

    def has_leftover(self) -> bool:
        return self._at < len(self._text) or len(self._parts) > 0

    def take(self) -> Message | None:
        """None until more has arrived. Raises RefusalError for one that is too large."""
        if self._missing > 0:
            return None
        if self._parts:
            self._bytes = b"".join([self._bytes[self._at :], *self._parts])
            self._text, self._at, self._parts = self._bytes.decode("latin-1"), 0, []
        self._missing = 0
        text, at = self._text, self._at
        start: i64 = text.find(_START, at)
        if start != at:
            return self._skip_to(start if start >= 0 else _possible_start(text, at))
        version_end: i64 = text.find(SOH, at, at + _HEAD_CHARS)
        length_end: i64 = text.find(SOH, version_end + 1, at + _HEAD_CHARS)
        if version_end < 0 or length_end < 0:
            return self._skip_to(at + 1) if len(text) >= at + _HEAD_CHARS else None
        length = count_in(text, version_end + 3, length_end)
        if length < 0 or text.find("9=", version_end, length_end) != version_end + 1:
            return self._skip_to(at + 1)
        return self._take_body(version_end, length_end + 1, length)

    def _take_body(self, version_end: i64, start: i64, length: i64) -> Message | None:
        """If the length is wrong, all is lost up to the first checksum that lies beyond it."""
        text, at, end = self._text, self._at, start + length
        if length > FRAME_BYTES:
            raise _too_large(f"BodyLength(9) is {length}")
        trailer: i64 = text.find(_TRAILER, end - 1)
        last: i64 = text.find(SOH, trailer + 1) if trailer >= 0 else INVALID
        if last < 0:
            if len(text) - start > FRAME_BYTES + _HEAD_CHARS:
                raise _too_large("a message has no CheckSum(10)")
            self._missing = end - len(text)
            return None
        self._at = last + 1
        if trailer != end - 1 or last != end + 3 + _CHECKSUM_CHARS:
            return GARBLED
        if count_in(text, end + 3, last) != checksum(self._bytes[at:end]):
            return GARBLED
        return _split(text, start, end, Message(text[at + 2 : version_end], last + 1 - at))

    def _skip_to(self, at: i64) -> Message | None:
        if at == self._at:
            return None
        self._at = at
        return GARBLED


def _split(text: str, at: i64, end: i64, message: Message) -> Message:
    """The text has SOH just before `end`."""
    numbers, values, fields = message.tags, message.values, message.fields
    while at < end:
        equals = at
        while equals < end and ord(text[equals]) != _EQUALS:
            equals += 1
        is_negative = ord(text[at]) == _MINUS
        tag = count_in(text, at + 1 if is_negative else at, equals)
        if tag < 0:
            return GARBLED
        stop: i64 = text.find(SOH, equals)
        if is_negative:
            tag = -tag
        elif tag >= _FIRST_DATA_TAG and numbers and _DATA_LENGTHS.get(tag) == numbers[-1]:
            stop = equals + 1 + count_of(values[-1])
            if not equals < stop < end or text[stop] != SOH:
                return GARBLED
        if 0 < tag < len(IS_ROUTING) and IS_ROUTING[tag]:
            message.is_routed = True
        value = text[equals + 1 : stop]
        numbers.append(tag)
        values.append(value)
        fields[tag] = value
        at = stop + 1
    if not numbers or numbers[0] != tags.MSG_TYPE:
        return GARBLED
    message.msg_type = values[0]
    return message


def _possible_start(text: str, at: i64) -> i64:
    """Of a message whose first few bytes end the text."""
    start: i64 = max(at, len(text) - len(_START))
    while not _START.startswith(text[start:]):
        start += 1
    return start


def _too_large(what: str) -> RefusalError:
    return RefusalError("FRAME_TOO_LARGE", f"{what}, and the limit is {FRAME_BYTES} bytes")
