"""Exact conversion between decimal text and integers. No float is ever involved."""

from typing import Final

from protocol.limits import MONEY_DECIMALS, NUMBER_CHARS

# Units and scale: it is worth units / 10**scale, and is written with `scale` decimals.
Scaled = tuple[int, int]
NOTHING: Final[Scaled] = (0, 0)
_ZERO: Final = 48
_NINE: Final = 57
_POINT: Final = 46
_POWERS: Final[list[int]] = [10**exponent for exponent in range(256)]
_AVERAGE_EXTRA_DECIMALS: Final = 8
# A market keeps to few prices and sizes at a time, so a small memory saves most conversions.
_REMEMBERED: Final = 1_024


def parse(text: str) -> Scaled:
    """Raises ValueError."""
    if len(text) > NUMBER_CHARS:
        raise ValueError(f"is longer than {NUMBER_CHARS} characters")
    units = 0
    digits = 0
    point = -1
    exponent = 0
    for index in range(len(text)):
        char = ord(text[index])
        if _ZERO <= char <= _NINE:
            units = units * 10 + (char - _ZERO)
            digits += 1
        elif char == _POINT and point < 0:
            point = digits
        elif text[index] in "eE":
            exponent = _exponent(text[index + 1 :])
            break
        elif index > 0 or text[index] not in "+-":
            raise ValueError("is not a decimal number")
    if digits == 0:
        raise ValueError("is not a decimal number")
    if text.startswith("-"):
        units = -units
    scale = (0 if point < 0 else digits - point) - exponent
    return (units, scale) if scale >= 0 else (units * _POWERS[-scale], 0)


def _exponent(text: str) -> int:
    digits = text[1:] if text.startswith(("+", "-")) else text
    if not (digits.isascii() and digits.isdigit()):
        raise ValueError("is not a decimal number")
    if int(digits) > NUMBER_CHARS:
        raise ValueError(f"has an exponent beyond {NUMBER_CHARS}")
    return int(text)


def parse_shortest(text: str) -> Scaled:
    """Like `parse`, with the smallest scale that holds the value."""
    units, scale = parse(text)
    return shorten(units, scale)


def shorten(units: int, scale: int, min_scale: int = 0) -> Scaled:
    while scale > min_scale and units % 10 == 0:
        units //= 10
        scale -= 1
    return units, scale


def render(units: int, scale: int, min_scale: int = 0) -> str:
    """Writes units / 10**scale plainly, without trailing zeros beyond `min_scale` decimals."""
    return text_of(shorten(units, scale, min_scale))


def text_of(number: Scaled) -> str:
    units, scale = number
    if units < 0:
        return "-" + text_of((-units, scale))
    digits = str(units)
    if scale == 0:
        return digits
    whole = len(digits) - scale
    if whole > 0:
        return f"{digits[:whole]}.{digits[whole:]}"
    return f"0.{'0' * -whole}{digits}"


class Increment:
    """A tick or a lot: converts between decimal text and a whole number of increments."""

    def __init__(self, size: str, keep_zeros: bool) -> None:
        self.units, self.scale = parse_shortest(size)
        self._min_scale = self.scale if keep_zeros else 0
        self._counts: dict[str, int] = {}
        self._texts: dict[int, str] = {}

    def count(self, text: str) -> int:
        """Raises ValueError rather than round."""
        count = self._counts.get(text)
        if count is None:
            if len(self._counts) == _REMEMBERED:
                self._counts.clear()
            count = self._counts[text] = self._count(text)
        return count

    def _count(self, text: str) -> int:
        units, scale = parse(text)
        divisor = self.units
        if scale <= self.scale:
            units *= _POWERS[self.scale - scale]
        else:
            divisor *= _POWERS[scale - self.scale]
        if units % divisor:
            raise ValueError(f"is not a multiple of {self.text(1)}")
        return units // divisor

    def nearest(self, text: str) -> int:
        """The count, rounded half up. Never for a client's price or quantity."""
        units, scale = parse(text)
        divisor = self.units * _POWERS[scale]
        return (2 * units * _POWERS[self.scale] + divisor) // (2 * divisor)

    def floor(self, text: str) -> int:
        units, scale = parse(text)
        return units * _POWERS[self.scale] // (self.units * _POWERS[scale])

    def scaled(self, count: int) -> Scaled:
        units = count if self.units == 1 else count * self.units
        return shorten(units, self.scale, self._min_scale)

    def text(self, count: int) -> str:
        text = self._texts.get(count)
        if text is None:
            if len(self._texts) == _REMEMBERED:
                self._texts.clear()
            text = self._texts[count] = text_of(self.scaled(count))
        return text

    def average(self, total: int, weight: int) -> Scaled:
        """total / weight increments, rounded half up at eight decimals past the increment's own."""
        if total % weight == 0:
            return self.scaled(total // weight)
        units = total * self.units * _POWERS[_AVERAGE_EXTRA_DECIMALS]
        rounded = (units + units + weight) // (weight + weight)
        return shorten(rounded, self.scale + _AVERAGE_EXTRA_DECIMALS, self._min_scale)


MONEY: Final = Increment(f"1e-{MONEY_DECIMALS}", keep_zeros=False)
