"""Two ways to read back what a `FieldWriter` wrote: from a dict, or straight from its frame."""

from typing import Final

from librt.strings import read_i8
from librt.vecs import vec
from mypy_extensions import i64

from protocol.model.decimals import NOTHING, Scaled
from protocol.model.reports import Fields
from protocol.wire.field_writers import Key
from protocol.wire.framing import FrameReader
from protocol.wire.layouts import TRUE, Layout, Layouts, Step
from protocol.wire.scanner import MOST_DIGITS, POINT, digits_end, known_text, value_of

_POWERS: Final = vec[i64]([10**exponent for exponent in range(MOST_DIGITS)])


class FieldReader:
    """An absent field is empty, or 0."""

    def text(self, key: Key) -> str:
        raise NotImplementedError

    def word(self, key: Key) -> str:
        """Text that recurs."""
        return self.text(key)

    def decimal(self, key: Key) -> Scaled:
        raise NotImplementedError

    def count(self, key: Key) -> i64:
        raise NotImplementedError

    def flag(self, key: Key) -> bool:
        raise NotImplementedError


class DictReader(FieldReader):
    """Takes each field out of the dict."""

    def __init__(self, fields: Fields) -> None:
        self._fields = fields

    def text(self, key: Key) -> str:
        return str(self._fields.pop(key.name, ""))

    def decimal(self, key: Key) -> Scaled:
        whole, _, fraction = (self.text(key) or "0").partition(".")
        return int(whole + fraction), len(fraction)

    def count(self, key: Key) -> i64:
        return int(self._fields.pop(key.name, 0))

    def flag(self, key: Key) -> bool:
        return bool(self._fields.pop(key.name, False))


class LayoutReader(FieldReader):
    """Of one sender's frames, once it has been taught their layouts."""

    def __init__(self, fixed_names: frozenset[str] = frozenset()) -> None:
        self.is_odd = False  # a number in this frame was not read: it is for the general decoder
        self._layouts = Layouts(fixed_names)
        self._layout = Layout(None)
        self._buffer = b""
        self._text = ""  # the buffer again, so that a string costs one slice

    def learn(self, body: bytes, meaning: object) -> None:
        self._layouts.learn(body, meaning)

    def open(self, frames: FrameReader) -> object:
        """The frame that `has_frame` has found. Gives the meaning of its layout, or None."""
        layout = self._layouts.match(frames.buffer, frames.body_start(), frames.body_end())
        if layout is None:
            return None
        if frames.buffer is not self._buffer:
            self._buffer, self._text = frames.buffer, frames.buffer.decode("latin-1")
        self._layout, self.is_odd = layout, False
        return layout.meaning

    def msg_id(self) -> str:
        return self._text_of(self._layout.msg_id)

    def text(self, key: Key) -> str:
        return self._text_of(self._layout.values[key.number])

    def word(self, key: Key) -> str:
        value = self._layout.values[key.number]
        return known_text(self._buffer, value.start, value.end) if value.end else ""

    def decimal(self, key: Key) -> Scaled:
        value = self._layout.values[key.number]
        if not value.end:
            return NOTHING
        buffer, start, end = self._buffer, value.start, value.end
        point = digits_end(buffer, start)
        if end - start <= MOST_DIGITS:
            units = value_of(buffer, start, point)
            if point == end:
                return units, 0
            if read_i8(buffer, point) == POINT and digits_end(buffer, point + 1) == end:
                scale = end - point - 1
                return units * _POWERS[scale] + value_of(buffer, point + 1, end), scale
        self.is_odd = True
        return NOTHING

    def count(self, key: Key) -> i64:
        value = self._layout.values[key.number]
        if not value.end:
            return 0
        start, end = value.start, value.end
        if end - start <= MOST_DIGITS and digits_end(self._buffer, start) == end:
            return value_of(self._buffer, start, end)
        self.is_odd = True
        return 0

    def flag(self, key: Key) -> bool:
        return self._layout.values[key.number] is TRUE

    def _text_of(self, value: Step) -> str:
        return self._text[value.start : value.end] if value.end else ""
