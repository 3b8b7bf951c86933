"""Exact sums of an order's fills. The gateway does not know a market's tick or lot."""

from typing import Final

from protocol.limits import NUMBER_CHARS
from protocol.model.decimals import NOTHING, Scaled, shorten

_POWERS: Final[list[int]] = [10**exponent for exponent in range(2 * NUMBER_CHARS)]
_AVERAGE_EXTRA_DECIMALS: Final = 8  # past the tick, as in the matcher's own average


def plus(one: Scaled, other: Scaled) -> Scaled:
    if one[1] < other[1]:
        return one[0] * _POWERS[other[1] - one[1]] + other[0], other[1]
    return one[0] + other[0] * _POWERS[one[1] - other[1]], one[1]


def minus(one: Scaled, other: Scaled) -> Scaled:
    units, scale = plus(one, (-other[0], other[1]))
    return shorten(units, scale)


def times(one: Scaled, other: Scaled) -> Scaled:
    return one[0] * other[0], one[1] + other[1]


def average(value: Scaled, quantity: Scaled, price_scale: int) -> Scaled:
    """Rounded half up."""
    if not quantity[0]:
        return NOTHING
    scale = price_scale + _AVERAGE_EXTRA_DECIMALS
    top, bottom = value[0] * _POWERS[scale + quantity[1]], quantity[0] * _POWERS[value[1]]
    return shorten((2 * top + bottom) // (2 * bottom), scale, price_scale)
