"""Length-prefixed frames: a 4-byte big-endian length, then that many bytes."""

from typing import Final

from librt.strings import read_u32_be
from mypy_extensions import i64

from protocol.errors import RefusalError
from protocol.limits import FRAME_BYTES

_HEADER_BYTES: Final = 4
# A scanner reads eight bytes at a time, and no scan goes on past a zero.
_PADDING: Final = bytes(24)


def frame(body: bytes) -> bytes:
    return len(body).to_bytes(_HEADER_BYTES, "big") + body


def bodies_of(frames: bytes) -> list[bytes]:
    """The frames must be whole."""
    reader = FrameReader(len(frames))
    reader.add(frames)
    return reader.take_all()


def websocket_frame(body: bytes) -> bytes:
    """A whole text message from a server, which does not mask it (RFC 6455, section 5.2)."""
    length = len(body)
    if length < 126:
        return b"\x81" + length.to_bytes(1, "big") + body
    if length < 65_536:
        return b"\x81\x7e" + length.to_bytes(2, "big") + body
    return b"\x81\x7f" + length.to_bytes(8, "big") + body


class FrameReader:
    """Takes bytes as they arrive, however they are split, and gives whole frame bodies."""

    def __init__(self, max_bytes: int = FRAME_BYTES) -> None:
        self.max_bytes = max_bytes
        self.frames_read = 0
        self.buffer = _PADDING
        self._start: i64 = 0  # of the next frame
        self._size: i64 = 0  # less the padding
        # They are joined to the buffer only once they complete something, or it would be quadratic.
        self._parts: list[bytes] = []
        self._parts_size: i64 = 0

    def add(self, data: bytes) -> None:
        self._parts.append(data)
        self._parts_size += len(data)

    def clear(self) -> None:
        self.buffer, self._start, self._size = _PADDING, 0, 0
        self._parts, self._parts_size = [], 0

    def has_leftover(self) -> bool:
        return self._start < self._size + self._parts_size

    def has_frame(self) -> bool:
        """If so, its body is in `buffer`. Refuses a frame on its header alone."""
        if not self._has(_HEADER_BYTES):
            return False
        length = self._length()
        if length > self.max_bytes:
            raise RefusalError(
                "FRAME_TOO_LARGE", f"frame length {length} is over the limit of {self.max_bytes}"
            )
        return self._has(_HEADER_BYTES + length)

    def body_start(self) -> i64:
        return self._start + _HEADER_BYTES

    def body_end(self) -> i64:
        return self.body_start() + self._length()

    def skip(self) -> None:
        """Passes the frame that `has_frame` has found."""
        self._start = self.body_end()
        self.frames_read += 1

    def peek(self) -> bytes | None:
        return self.buffer[self.body_start() : self.body_end()] if self.has_frame() else None

    def take(self) -> bytes | None:
        body = self.peek()
        if body is not None:
            self.skip()
        return body

    def take_all(self) -> list[bytes]:
        bodies: list[bytes] = []
        while (body := self.take()) is not None:
            bodies.append(body)
        return bodies

    def _length(self) -> i64:
        return i64(read_u32_be(self.buffer, self._start))

    def _has(self, count: i64) -> bool:
        missing = self._start + count - self._size
        if 0 < missing <= self._parts_size:
            self.buffer = b"".join([self.buffer[self._start : self._size], *self._parts, _PADDING])
            self._start, self._size = 0, len(self.buffer) - len(_PADDING)
            self._parts, self._parts_size = [], 0
            return True
        return missing <= 0
