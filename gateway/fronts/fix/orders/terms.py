"""An order's type, time in force and the like: the fields that become its `Instructions`."""

from typing import Final

from msgspec.structs import replace

from gateway.fronts.fix.wire import tags
from gateway.fronts.fix.wire.message import Message
from gateway.fronts.fix.wire.values import DAY_MS, SOH, date_ms, time_ms
from gateway.fronts.fix.wire.writing import field
from protocol.errors import RefusalError
from protocol.limits import BASIS_POINTS
from protocol.model import decimals
from protocol.model.commands import Instructions, MarketType, OrderType, SelfTrade, TimeInForce

DAY: Final = "0"  # what FIX means by no TimeInForce
_OTHER_TAGS: Final = [
    tags.EXEC_INST,
    tags.MIN_QTY,
    tags.MAX_FLOOR,
    tags.EXPIRE_TIME,
    tags.CASH_ORDER_QTY,
    tags.EFFECTIVE_TIME,
    tags.MAX_SHOW,
    tags.PEG_OFFSET_VALUE,
    tags.DISCRETION_INST,
    tags.EXPIRE_DATE,
    tags.PEG_MOVE_TYPE,
    tags.PEG_OFFSET_TYPE,
]
_EXPIRY_TAGS: Final = [tags.EXPIRE_TIME, tags.EXPIRE_DATE]
# To ignore one of these would be to trade as the client has asked not to.
_UNSUPPORTED: Final = {
    tags.MIN_QTY: "MinQty",
    tags.EFFECTIVE_TIME: "EffectiveTime",
    tags.DISCRETION_INST: "DiscretionInst",
}
_TIMES_IN_FORCE: Final[dict[str, TimeInForce]] = {
    DAY: "DAY",
    "1": "GTC",
    "3": "IOC",
    "4": "FOK",
    "6": "GTD",
}
# The values of ExecInst(18) that mean something here, and those that ask for nothing.
_POST_ONLY: Final = "6"
_ALL_OR_NONE: Final = "G"
_TRAILING: Final = "a"
_PEGS: Final = ("P", "R", _TRAILING)
_HARMLESS: Final = ("1", "2", "5", "B", "H", "J", "b")
# By OrdType(40), the peg in ExecInst(18), and whether there is a Price(44).
_TYPES: Final[dict[tuple[str, str], tuple[OrderType, OrderType, MarketType]]] = {
    ("1", ""): ("MARKET", "MARKET", "IOC"),
    ("2", ""): ("LIMIT", "LIMIT", "IOC"),
    ("3", ""): ("STOP", "STOP", "IOC"),
    ("4", ""): ("STOP_LIMIT", "STOP_LIMIT", "IOC"),
    ("J", ""): ("TAKE_PROFIT", "TAKE_PROFIT_LIMIT", "IOC"),
    ("K", ""): ("MARKET", "MARKET", "BEST5_LIMIT"),
    ("P", "P"): ("MARKET", "MARKET", "OPPOSITE_BEST"),
    ("P", "R"): ("MARKET", "MARKET", "OWN_BEST"),
    ("P", _TRAILING): ("STOP", "STOP_LIMIT", "IOC"),
    ("3", _TRAILING): ("STOP", "STOP", "IOC"),
    ("4", _TRAILING): ("STOP_LIMIT", "STOP_LIMIT", "IOC"),
    ("J", _TRAILING): ("TAKE_PROFIT", "TAKE_PROFIT_LIMIT", "IOC"),
}
_NO_INSTRUCTIONS: Final = Instructions()
_REMEMBERED: Final = 1_024
_MOST_CHARS: Final = 512


class Terms:
    def __init__(self, text: str, has_price: bool) -> None:
        """`text` is what `written` gives. Raises RefusalError."""
        values = {
            int(tag): value for tag, _, value in [f.partition("=") for f in text.split(SOH)[:-1]]
        }
        self._instructions = _instructions(values, has_price)
        self.time_in_force: Final = values[tags.TIME_IN_FORCE]
        self.expiry: Final = "".join([field(tag, values.get(tag, "")) for tag in _EXPIRY_TAGS])
        self.is_priced_on_entry: Final = self._instructions.market_type != "IOC"
        self.is_by_amount: Final = tags.CASH_ORDER_QTY in values
        self.takes_price: Final = self._instructions.order_type.endswith("LIMIT")
        self._is_plain = self._instructions == _NO_INSTRUCTIONS

    def instructions(self, stop_price: str, self_trade: SelfTrade) -> Instructions | None:
        if stop_price or self_trade != "ALLOW":
            return replace(self._instructions, stop_price=stop_price, self_trade=self_trade)
        return None if self._is_plain else self._instructions

    def means(self, other: "Terms") -> bool:
        return self is other or self._instructions == other._instructions


_WITH_PRICE: Final[dict[str, Terms]] = {}
_WITHOUT_PRICE: Final[dict[str, Terms]] = {}


def written(message: Message, old: Terms | None = None) -> str:
    """The fields, as each ExecutionReport repeats them. A replace may keep the `old` lifetime."""
    given = message.fields
    time_in_force = given.get(tags.TIME_IN_FORCE, DAY if old is None else old.time_in_force)
    text = f"40={given[tags.ORD_TYPE]}{SOH}59={time_in_force}{SOH}"
    for tag in _OTHER_TAGS:
        if tag in given:
            text += field(tag, given[tag])
    if old is not None and old.time_in_force == time_in_force:
        text += "" if any(tag in given for tag in _EXPIRY_TAGS) else old.expiry
    return text


def read(text: str, price: str) -> Terms:
    """Raises RefusalError."""
    known = _WITH_PRICE if price else _WITHOUT_PRICE
    terms = known.get(text)
    if terms is None:
        if len(text) > _MOST_CHARS:
            raise _unsupported("so long an ExecInst(18)")
        if len(known) == _REMEMBERED:
            known.clear()
        terms = known[text] = Terms(text, bool(price))
    return terms


def _instructions(values: dict[int, str], has_price: bool) -> Instructions:
    for tag, name in _UNSUPPORTED.items():
        if values.get(tag, "").strip("0."):
            raise _unsupported(f"{name}({tag})")
    time_in_force = _TIMES_IN_FORCE.get(values[tags.TIME_IN_FORCE])
    if time_in_force is None:
        raise _unsupported(f"TimeInForce(59)={values[tags.TIME_IN_FORCE]}")
    asked = [each for each in values.get(tags.EXEC_INST, "").split() if each not in _HARMLESS]
    for each in asked:
        is_known = each == _POST_ONLY or (each == _ALL_OR_NONE and time_in_force == "FOK")
        if not (is_known or each in _PEGS):
            raise _unsupported(f"ExecInst(18)={each}")
    kind, peg = values[tags.ORD_TYPE], "".join([each for each in asked if each in _PEGS])
    if (kind, peg) not in _TYPES:
        raise _unsupported(f"OrdType(40)={kind}" + (f" with ExecInst(18)={peg}" if peg else ""))
    without_price, with_price, market_type = _TYPES[kind, peg]
    shown = values.get(tags.MAX_FLOOR) or values.get(tags.MAX_SHOW, "")
    is_hidden = bool(shown) and not shown.strip("0.")
    return Instructions(
        with_price if has_price else without_price,
        market_type,
        time_in_force,
        _expiry_ms(values, time_in_force),
        post_only=_POST_ONLY in asked,
        hidden=is_hidden,
        display_quantity="" if is_hidden else shown,
        trailing_delta=_trailing_delta(values, peg),
        quote_quantity=values.get(tags.CASH_ORDER_QTY, ""),
    )


def _expiry_ms(values: dict[int, str], time_in_force: TimeInForce) -> int:
    if tags.EXPIRE_TIME in values:
        return time_ms(values[tags.EXPIRE_TIME])
    if tags.EXPIRE_DATE in values:
        return date_ms(values[tags.EXPIRE_DATE]) + DAY_MS
    if time_in_force == "GTD":
        raise RefusalError("MISSING_FIELD", "ExpireTime(126) or ExpireDate(432) is required")
    return 0


def _trailing_delta(values: dict[int, str], peg: str) -> int:
    units, scale = decimals.parse_shortest(values.get(tags.PEG_OFFSET_VALUE, "0"))
    if peg != _TRAILING:
        if units or values.get(tags.PEG_MOVE_TYPE) == "0":
            raise _unsupported("a peg that floats, or has an offset,")
        return 0
    if values.get(tags.PEG_OFFSET_TYPE) != "1" or scale or not 0 < abs(units) < BASIS_POINTS:
        raise RefusalError(
            "INVALID_FIELD",
            "a trailing stop needs PegOffsetType(836)=1, and in PegOffsetValue(211) a whole "
            f"number of basis points below {BASIS_POINTS}",
        )
    return abs(units)


def _unsupported(what: str) -> RefusalError:
    return RefusalError("INVALID_FIELD", f"{what} is not supported")
