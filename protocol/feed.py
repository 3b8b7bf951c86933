"""What a real market did, in one form for every exchange and vendor.

The journal stores these, under the same rules as `commands`. Times are ms since midnight, prices
are in 0.0001 yuan, and quantities are shares.
"""

from typing import Annotated, Final

from msgspec import Meta, Struct

from protocol.hours import Phase

PRICE_DECIMALS: Final = 4
DAY_MS: Final = 86_400_000

DayMs = Annotated[int, Meta(ge=0, lt=DAY_MS)]
FeedId = Annotated[int, Meta(ge=0, lt=2**62)]
Amount = Annotated[int, Meta(ge=0, le=10**12)]
Positive = Annotated[int, Meta(gt=0, le=10**12)]


class _Step(Struct, array_like=True, omit_defaults=True, gc=False):
    time_ms: DayMs


class Enter(_Step, tag=1):
    """An order arrives, with all that it traded on arrival and what was then left to rest."""

    order_id: FeedId
    is_buy: bool
    price: Amount  # 0 if nothing rests
    resting: Amount
    fills: tuple[tuple[FeedId, Positive, Positive], ...] = ()  # the other order, price, quantity


class Remove(_Step, tag=2):
    order_id: FeedId


class Cross(_Step, tag=3):
    """Trades between orders that were both resting, as in an auction."""

    price: Positive
    fills: tuple[tuple[FeedId, FeedId, Positive], ...]  # the buy, the sell, quantity


class Mark(_Step, tag=4):
    phase: Phase
    cancels_allowed: bool


class Gap(_Step, tag=5):
    """Events were missed, so for the rest of the day the book is not the real one."""


FeedStep = Enter | Remove | Cross | Mark | Gap


def weight(step: FeedStep) -> int:
    return 1 + len(step.fills) if isinstance(step, Enter | Cross) else 1
