"""FIX's numbers, times and text. A reader gives INVALID for what is not in the format."""

import datetime as dt
import functools
import time
from typing import Final

from mypy_extensions import i64

from protocol.limits import NUMBER_CHARS

SOH: Final = "\x01"
INVALID: Final = -1
DAY_MS: Final = 86_400_000
_ZERO: Final = 48
_POINT: Final = 46
_MINUS: Final = 45
_COLON: Final = 58
_LARGEST: Final = 10**17
_EPOCH_DAY: Final = dt.date(1970, 1, 1).toordinal()
_SECONDS_END: Final = 17  # in YYYYMMDD-HH:MM:SS
_MILLISECONDS: Final = [f".{ms:03}" for ms in range(1_000)]


def count_in(text: str, start: i64, end: i64) -> i64:
    """Digits alone, with any number of leading zeros."""
    count: i64 = 0 if start < end else INVALID
    while start < end:
        digit: i64 = ord(text[start]) - _ZERO
        if not 0 <= digit <= 9 or count >= _LARGEST:
            return INVALID
        count = 10 * count + digit
        start += 1
    return count


def count_of(text: str) -> i64:
    return count_in(text, 0, len(text))


def is_decimal(text: str) -> bool:
    """FIX has no plus sign and no exponent."""
    size: i64 = len(text)
    at: i64 = 1 if size and ord(text[0]) == _MINUS else 0
    digits: i64 = 0
    points: i64 = 0
    while at < size:
        char: i64 = ord(text[at])
        if char == _POINT:
            points += 1
        elif 0 <= char - _ZERO <= 9:
            digits += 1
        else:
            return False
        at += 1
    return digits > 0 and points <= 1 and size <= NUMBER_CHARS


class _Remembered:
    """The last conversion each way, since a busy session repeats them."""

    def __init__(self) -> None:
        self.date: i64 = INVALID
        self.date_ms: i64 = INVALID
        self.time_ms = INVALID
        self.time_text = ""


_LAST: Final = _Remembered()


def date_ms(text: str) -> i64:
    """The midnight that begins YYYYMMDD, in UTC."""
    return _midnight_ms(count_of(text)) if len(text) == 8 else INVALID


def time_ms(text: str) -> i64:
    """YYYYMMDD-HH:MM:SS, with or without a fraction."""
    size: i64 = len(text)
    if size < _SECONDS_END or ord(text[8]) != _MINUS:
        return INVALID
    if ord(text[11]) != _COLON or ord(text[14]) != _COLON:
        return INVALID
    midnight_ms = _midnight_ms(count_in(text, 0, 8))
    hour, minute, second = count_in(text, 9, 11), count_in(text, 12, 14), count_in(text, 15, 17)
    ms = _fraction_ms(text, size)
    if midnight_ms < 0 or ms < 0 or not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= second <= 60):
        return INVALID
    return midnight_ms + 1_000 * (3_600 * hour + 60 * minute + second) + ms


def time_text(ms: int) -> str:
    if ms != _LAST.time_ms:
        _LAST.time_ms, _LAST.time_text = ms, _second_text(ms // 1_000) + _MILLISECONDS[ms % 1_000]
    return _LAST.time_text


def to_wire(text: str) -> str:
    """For text that did not come in a FIX field. With no SOH, it cannot add one."""
    if text.isascii() and SOH not in text:
        return text
    return text.encode(errors="replace").decode("latin-1").replace(SOH, "?")


def from_wire(value: str) -> str:
    """UTF-8, or else Latin-1."""
    if value.isascii():
        return value
    try:
        return value.encode("latin-1").decode()
    except UnicodeDecodeError:
        return value


def _fraction_ms(text: str, size: i64) -> i64:
    if size == _SECONDS_END:
        return 0
    start: i64 = _SECONDS_END + 1
    digits = size - start
    if ord(text[_SECONDS_END]) != _POINT or digits % 3 or count_in(text, start, size) < 0:
        return INVALID
    return count_in(text, start, start + 3)


def _midnight_ms(date: i64) -> i64:
    if date != _LAST.date:
        try:
            day = dt.date(date // 10_000, date // 100 % 100, date % 100).toordinal() - _EPOCH_DAY
        except ValueError:
            return INVALID
        _LAST.date, _LAST.date_ms = date, day * DAY_MS if day >= 0 else INVALID
    return _LAST.date_ms


@functools.lru_cache(maxsize=16)
def _second_text(seconds: int) -> str:
    return time.strftime("%Y%m%d-%H:%M:%S", time.gmtime(seconds))
