"""The bodies of the controls' requests and answers."""

from decimal import Decimal
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from protocol.errors import Code

Service = Literal["matcher", "gateway"]
_Count = Annotated[int, Meta(ge=1, le=10_000)]


class _Body(Struct, rename="camel", forbid_unknown_fields=True, frozen=True):
    pass


class Received(_Body, frozen=True):
    """A message that a client sent to the gateway."""

    msg_type: str  # empty if the frame could not be read
    msg_id: str
    data: dict[str, Any]
    connection: int  # counted from 1
    time: int  # by the exchange's clock


class Nothing(_Body, frozen=True):
    pass


class Advance(_Body, frozen=True):
    seconds: Annotated[float, Meta(ge=0, le=4e9)]


class SetTime(_Body, frozen=True):
    time: int | str  # ms since 1970, or ISO 8601


class Freeze(_Body, frozen=True):
    frozen: bool = True


class Seed(_Body, frozen=True):
    symbol: str
    bids: tuple[tuple[Decimal, Decimal], ...] = ()
    asks: tuple[tuple[Decimal, Decimal], ...] = ()
    user: str = "seed"


class Fund(_Body, frozen=True):
    user: str
    assets: dict[str, Decimal]


class Play(_Body, frozen=True):
    paths: Annotated[list[str], Meta(min_length=1)]
    until: str | None = None
    symbols: tuple[str, ...] = ()
    date: str | None = None
    previous_close: Decimal | dict[str, Decimal] | None = None


class Delay(_Body, frozen=True):
    seconds: Annotated[float, Meta(ge=0, le=3_600)]


class Refuse(_Body, frozen=True):
    code: Code
    message: Annotated[str, Meta(max_length=200)] = "the test asked for this refusal"
    count: _Count = 1


class RefuseBinance(_Body, frozen=True):
    error: Literal[429, 418, -1021]
    count: _Count = 1


class LoseFix(_Body, frozen=True):
    comp_id: str
    to_client: Annotated[int, Meta(ge=0, le=10_000)] = 0
    from_client: Annotated[int, Meta(ge=0, le=10_000)] = 0


class Which(_Body, frozen=True):
    service: Service
