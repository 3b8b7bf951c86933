"""Looks at a frame in the receive buffer eight bytes at a time, with no copy of it.

It knows only printable ASCII with no escapes. Whatever else it meets is for the general decoder.
"""

from types import FunctionType
from typing import Final

from librt.strings import read_i8, read_i32_le, read_i64_le
from mypy_extensions import i64, mypyc_attr

from protocol.limits import ID_CHARS

POINT: Final = 46
ZERO: Final = 48
MOST_DIGITS: Final = 18  # that always fit an i64
WORD: Final = 8
_SPACE: Final = 32
_QUOTE: Final = 34
_BACKSLASH: Final = 92
_ONES: Final = 0x0101_0101_0101_0101
_BYTE_NUMBERS: Final = 0x0001_0203_0405_0607
# Read at an offset, this is a mask for the first so many bytes of two words.
_MASKS: Final = b"\xff" * 16 + bytes(16)
_KNOWN_BITS: Final = 12
_MIXER: Final = 0x1E37_79B9_7F4A_7C15


def _before_first(marks: i64) -> i64:
    """How many of its bytes come before the first that has its top bit set."""
    marks = marks >> 7 & _ONES
    return ((marks & -marks) * _BYTE_NUMBERS >> 56) & 7 if marks else i64(WORD)


def _plain_count(word: i64) -> i64:
    """How many of its bytes stand for themselves in a JSON string, up to one that does not.

    Each term sets the top bit of a byte that is not plain in one way. A carry or a borrow can
    spoil only the bytes after such a one.
    """
    ones: i64 = _ONES
    control, beyond_tilde = word - _SPACE * ones, (word + ones) | word
    quote, backslash = (word ^ _QUOTE * ones) - ones, (word ^ _BACKSLASH * ones) - ones
    return _before_first(control | beyond_tilde | quote | backslash)


def _digit_count(word: i64) -> i64:
    """Likewise. A digit is left as 0 to 9, and only those stay below 128 when 118 is added."""
    ones: i64 = _ONES
    values = word ^ ZERO * ones
    return _before_first((values + 118 * ones) | values)


# Interpreted, all this is far slower than the general decoder and encoder.
IS_COMPILED: Final = not isinstance(_plain_count, FunctionType)


def is_plain(text: bytes) -> bool:
    size: i64 = len(text)
    if size >= WORD:
        at: i64 = 0
        while at < size - WORD:
            if _plain_count(read_i64_le(text, at)) < WORD:
                return False
            at += WORD
        return _plain_count(read_i64_le(text, size - WORD)) == WORD
    if size >= 4:
        first, last = i64(read_i32_le(text, 0)), i64(read_i32_le(text, size - 4))
        return _plain_count(first | last << 32) == WORD
    if not size:
        return True
    first, last = i64(read_i8(text, 0)), i64(read_i8(text, size - 1))
    return _plain_count(first | i64(read_i8(text, size >> 1)) << 8 | last << 16) == 3


def plain_end(buffer: bytes, at: i64) -> i64:
    """As far as the longest id goes."""
    most = at + ID_CHARS
    count: i64 = WORD
    while count == WORD and at < most:
        count = _plain_count(read_i64_le(buffer, at))
        at += count
    return at


def digits_end(buffer: bytes, at: i64) -> i64:
    count: i64 = WORD
    while count == WORD:
        count = _digit_count(read_i64_le(buffer, at))
        at += count
    return at


def number_end(buffer: bytes, start: i64) -> i64:
    """Of one that JSON allows, with no sign and no exponent. If there is none, it gives `start`."""
    point = digits_end(buffer, start)
    if not 0 < point - start <= (1 if read_i8(buffer, start) == ZERO else MOST_DIGITS):
        return start
    if read_i8(buffer, point) != POINT:
        return point
    end = digits_end(buffer, point + 1)
    return end if 0 < end - point - 1 <= MOST_DIGITS else start


def value_of(buffer: bytes, start: i64, end: i64) -> i64:
    """Of digits that fit an i64, and are not at the very start of the buffer."""
    if end - start > WORD:
        last = end - WORD
        return 100_000_000 * value_of(buffer, start, last) + value_of(buffer, last, end)
    before = read_i64_le(_MASKS, WORD + end - start)
    digits = read_i64_le(buffer, end - WORD) & ~before & 0x0F0F_0F0F_0F0F_0F0F
    # Neighbours join into pairs, the pairs into fours, and the fours into all eight.
    pairs = 10 * digits + (digits >> 8) & 0x00FF_00FF_00FF_00FF
    fours = 100 * pairs + (pairs >> 16) & 0x0000_FFFF_0000_FFFF
    return 10_000 * (fours & 0xFFFF) + (fours >> 32)


@mypyc_attr(acyclic=True)
class _Known:
    def __init__(self, low: i64, high: i64, text: str) -> None:
        self.low = low
        self.high = high
        self.text = text


_KNOWN: Final = [_Known(0, 0, "")] * 2**_KNOWN_BITS


def known_text(buffer: bytes, start: i64, end: i64) -> str:
    """For what recurs, as symbols and prices do: the same string, whose hash is known."""
    size = end - start
    if size > 2 * WORD:
        return buffer[start:end].decode()
    low = read_i64_le(buffer, start) & read_i64_le(_MASKS, 2 * WORD - size)
    high = read_i64_le(buffer, start + WORD) & read_i64_le(_MASKS, 3 * WORD - size)
    slot = (low + 3 * high) * _MIXER >> 64 - _KNOWN_BITS & (1 << _KNOWN_BITS) - 1
    known = _KNOWN[slot]
    if known.low != low or known.high != high:
        known = _KNOWN[slot] = _Known(low, high, buffer[start:end].decode())
    return known.text
