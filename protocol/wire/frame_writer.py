"""Writes messages, one after another, into the bytes of one send."""

from typing import Final

from librt.strings import BytesWriter, write_i32_be
from mypy_extensions import i64, u8, u64

from protocol.model.reports import Fields
from protocol.recent import Recent
from protocol.wire import envelope
from protocol.wire.field_writers import (
    DictWriter,
    EscapedWriter,
    FieldWriter,
    escaped,
    write_count,
)
from protocol.wire.scanner import IS_COMPILED

# New memory costs a page fault for every few messages, so a busy connection keeps its buffer.
_KEPT_BYTES: Final = 4 * 1024 * 1024
_WORTH_KEEPING: Final = 16
_OPENING_BRACE: Final = 123


class Stamp:
    """The time and the ids that one sender puts on its envelopes."""

    def __init__(self, run: str) -> None:
        self.wall_ms = 0
        self.id_prefix = run + "-"
        self.id_prefix_bytes = escaped(self.id_prefix)
        self.before_data = _before_data(0)
        self._numbers: i64 = 0

    def set_time(self, wall_ms: int) -> None:
        if wall_ms != self.wall_ms:
            self.wall_ms, self.before_data = wall_ms, _before_data(wall_ms)

    def new_number(self) -> i64:
        self._numbers += 1
        return self._numbers


class MessageType:
    def __init__(self, name: str) -> None:
        self.name = name
        self.before_id: Final = bytes(4) + f'{{"msgType":"{name}","msgId":"'.encode()


class FrameWriter:
    def __init__(self, stamp: Stamp, is_direct: bool = IS_COMPILED) -> None:
        """Unless `is_direct`, each message goes through a dict. A test holds the two equal."""
        self.stamp: Final = stamp
        self._is_direct = is_direct
        self._out = BytesWriter()
        self._escaped = EscapedWriter(self._out)
        self._most: i64 = 0  # that the buffer has held
        # Of the message that is being written.
        self._start: i64 = 0
        self._data_start: i64 = 0
        self._dict: DictWriter | None = None
        self._msg_type = self._msg_id = ""

    def begin(self, msg_type: MessageType, msg_id: str) -> FieldWriter:
        """With no `msg_id` it makes one. Write at least one field, and then call `end`."""
        if not self._is_direct:
            return self.begin_with(msg_type, msg_id, {})
        out, stamp = self._out, self.stamp
        self._start = len(out)
        out.write(msg_type.before_id)
        if not msg_id:
            out.write(stamp.id_prefix_bytes)
            write_count(out, u64(stamp.new_number()))
        else:
            out.write(escaped(msg_id))
        out.write(stamp.before_data)
        self._data_start = len(out)
        return self._escaped

    def begin_with(self, msg_type: MessageType, msg_id: str, fields: Fields) -> FieldWriter:
        """Any that are written follow these."""
        self._msg_type = msg_type.name
        self._msg_id = msg_id or f"{self.stamp.id_prefix}{self.stamp.new_number()}"
        writer = self._dict = DictWriter(fields.copy())
        return writer

    def end(self) -> None:
        out, general = self._out, self._dict
        if general is not None:
            self._dict = None
            body = envelope.encode(self._msg_type, self._msg_id, self.stamp.wall_ms, general.fields)
            write_i32_be(out, len(body))
            out.write(body)
            return
        out.write(b'}"}')
        out[self._data_start] = _OPENING_BRACE  # in place of the first comma
        start = self._start
        length = len(out) - start - 4
        assert length < 1 << 16, "fields are ids and numbers, whose lengths are bounded"
        out[start + 2] = u8(length >> 8)
        out[start + 3] = u8(length & 255)

    def take(self) -> bytes:
        size: i64 = len(self._out)
        if not size:
            return b""
        frames = self._out.getvalue()
        self._most = max(self._most, size)
        if self._most > min(_KEPT_BYTES, _WORTH_KEEPING * size):
            self._out, self._most = BytesWriter(), 0
            self._escaped = EscapedWriter(self._out)
        self._out.truncate(0)
        return frames


def _before_data(wall_ms: int) -> bytes:
    return f'","timestamp":{wall_ms},"data":"'.encode()


class MessageTypes:
    """Those of one port, by the matcher's names."""

    def __init__(self, renamed: dict[str, str]) -> None:
        self._renamed = renamed
        self._known = Recent[MessageType]()

    def named(self, name: str) -> MessageType:
        known = self._known.get(name)
        if known is None:
            known = MessageType(self._renamed.get(name, name))
            self._known.put(name, known)
        return known
