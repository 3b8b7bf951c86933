"""Two ways to write a message's `data`, field by field: into a dict, or straight into its frame."""

from typing import Final

from librt.strings import BytesWriter, read_u32_le, write_u16_le, write_u32_le
from mypy_extensions import i64, u8, u16, u64

from protocol.model.decimals import Scaled, text_of
from protocol.model.reports import Fields
from protocol.recent import Recent
from protocol.wire.envelope import to_json
from protocol.wire.scanner import MOST_DIGITS, POINT, ZERO, is_plain

_LARGEST: Final = 1_000_000_000_000_000_000
_ESCAPED_QUOTE: Final = 0x225C  # both bytes, little-endian
_DIGITS: Final = "".join([f"{number:04}" for number in range(10_000)]).encode()
KEY_NUMBERS: Final[dict[str, int]] = {}  # by name


class Key:
    def __init__(self, name: str) -> None:
        self.name: Final = name
        self.number: Final[i64] = KEY_NUMBERS.setdefault(name, len(KEY_NUMBERS))
        # As it stands in an envelope's `data`, before a bare value and before a string.
        self.bare_after_comma: Final = f',\\"{name}\\":'.encode()
        self.quoted_after_comma: Final = self.bare_after_comma + b'\\"'
        self.true_after_comma: Final = self.bare_after_comma + b"true"
        self.false_after_comma: Final = self.bare_after_comma + b"false"
        self._words: Final = Recent[bytes]()

    def with_word(self, word: str) -> bytes:
        """The whole field, after its comma."""
        field = self._words.get(word)
        if field is None:
            field = self.quoted_after_comma + _escaped_twice(word) + b'\\"'
            self._words.put(word, field)
        return field


class FieldWriter:
    def text(self, key: Key, value: str) -> None:
        raise NotImplementedError

    def word(self, key: Key, value: str) -> None:
        """Text that takes few values."""
        self.text(key, value)

    def decimal(self, key: Key, value: Scaled) -> None:
        """As a string."""
        raise NotImplementedError

    def count(self, key: Key, value: i64) -> None:
        raise NotImplementedError

    def time(self, key: Key, value_ms: i64) -> None:
        self.count(key, value_ms)

    def flag(self, key: Key, value: bool) -> None:
        raise NotImplementedError


class DictWriter(FieldWriter):
    def __init__(self, fields: Fields) -> None:
        self.fields = fields

    def text(self, key: Key, value: str) -> None:
        self.fields[key.name] = value

    def decimal(self, key: Key, value: Scaled) -> None:
        self.fields[key.name] = text_of(value)

    def count(self, key: Key, value: i64) -> None:
        self.fields[key.name] = value

    def flag(self, key: Key, value: bool) -> None:
        self.fields[key.name] = value


class EscapedWriter(FieldWriter):
    """JSON as it stands inside a JSON string. It puts a comma before each field."""

    def __init__(self, out: BytesWriter) -> None:
        self._out: Final = out
        self._time_ms: i64 = 0
        self._time_digits = b"0"
        # Neighbouring reports mostly name the same order, or the same two.
        self._text = self._earlier_text = ""
        self._written = self._earlier_written = b""

    def text(self, key: Key, value: str) -> None:
        out = self._out
        out.write(key.quoted_after_comma)
        if value is self._earlier_text:
            out.write(self._earlier_written)
        else:
            if value is not self._text:
                self._earlier_text, self._earlier_written = self._text, self._written
                self._text, self._written = value, _escaped_twice(value)
            out.write(self._written)
        write_u16_le(out, _ESCAPED_QUOTE)

    def word(self, key: Key, value: str) -> None:
        self._out.write(key.with_word(value))

    def decimal(self, key: Key, value: Scaled) -> None:
        out = self._out
        units, scale = value
        out.write(key.quoted_after_comma)
        if not 0 <= units < _LARGEST or scale > MOST_DIGITS:
            out.write(text_of(value).encode())
        elif scale:
            _write_fraction(out, u64(units), scale)
        else:
            write_count(out, u64(units))
        write_u16_le(out, _ESCAPED_QUOTE)

    def count(self, key: Key, value: i64) -> None:
        self._out.write(key.bare_after_comma)
        write_count(self._out, u64(value))

    def time(self, key: Key, value_ms: i64) -> None:
        if value_ms != self._time_ms:
            self._time_ms, self._time_digits = value_ms, str(value_ms).encode()
        self._out.write(key.bare_after_comma)
        self._out.write(self._time_digits)

    def flag(self, key: Key, value: bool) -> None:
        self._out.write(key.true_after_comma if value else key.false_after_comma)


def escaped(text: str) -> bytes:
    """As it stands inside a JSON string."""
    encoded = text.encode()
    return encoded if is_plain(encoded) else to_json(text)[1:-1]


def _escaped_twice(text: str) -> bytes:
    encoded = text.encode()
    return encoded if is_plain(encoded) else escaped(escaped(text).decode())


def write_count(out: BytesWriter, value: u64) -> None:
    if value >= 10_000:
        write_count(out, value // 10_000)
        write_u32_le(out, read_u32_le(_DIGITS, 4 * i64(value % 10_000)))
        return
    digits = read_u32_le(_DIGITS, 4 * i64(value))
    if value >= 1_000:
        write_u32_le(out, digits)
        return
    if value >= 100:
        out.append(u8(digits >> 8 & 255))
    if value >= 10:
        write_u16_le(out, u16(digits >> 16))
    else:
        out.append(u8(digits >> 24))


def _write_fraction(out: BytesWriter, units: u64, scale: i64) -> None:
    if scale > 1:
        _write_fraction(out, units // 10, scale - 1)
    else:
        write_count(out, units // 10)
        out.append(POINT)
    out.append(u8(ZERO + units % 10))
