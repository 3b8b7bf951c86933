"""Reads an order, a cancel or an amend that has the layout of an earlier one.

Anything else, and every mistake, is left to `requests`. A property test holds the two equal.
"""

from typing import Final

from protocol.model.commands import AnyCommand
from protocol.model.messages import Side
from protocol.model.order_commands import Amend, Cancel, OrderCommand, Place
from protocol.wire import keys
from protocol.wire.field_readers import LayoutReader
from protocol.wire.framing import FrameReader
from protocol.wire.requests import INSTRUCTION_NAMES

_FIXED_NAMES: Final = INSTRUCTION_NAMES | {"orderType"}


class FastDecoder:
    def __init__(self) -> None:
        self._reader: Final = LayoutReader(_FIXED_NAMES)

    def learn(self, body: bytes, command: AnyCommand) -> None:
        """What the general decoder made of that frame."""
        if isinstance(command, OrderCommand) and _may_recur(command):
            self._reader.learn(body, command)

    def read(self, frames: FrameReader, client: int) -> Place | Cancel | Amend | None:
        """The frame that `has_frame` has found. It is not passed."""
        given = self._reader
        first = given.open(frames)
        if first is None:
            return None
        msg_id, order_id, user = given.msg_id(), given.text(keys.ORDER_ID), given.word(keys.USER_ID)
        if not order_id:
            return None
        if isinstance(first, Cancel):
            return Cancel(client, msg_id, order_id, user)
        price, quantity = given.word(keys.PRICE), given.word(keys.QUANTITY)
        if isinstance(first, Amend):
            is_whole = price != "" or quantity != ""
            return Amend(client, msg_id, order_id, price, quantity, user) if is_whole else None
        assert isinstance(first, Place)
        symbol, side = given.word(keys.SYMBOL), given.word(keys.SIDE)
        if not (user and symbol and quantity and side in ("BUY", "SELL")):
            return None
        own_id, terms = given.text(keys.CLIENT_ORDER_ID), first.instructions
        named: Side = "BUY" if side == "BUY" else "SELL"
        return Place(client, msg_id, order_id, user, symbol, named, quantity, price, own_id, terms)


def _may_recur(command: OrderCommand) -> bool:
    """Instructions belong to the layout. Those that differ each time would crowd out the others."""
    if isinstance(command, Place) and (terms := command.instructions) is not None:
        return not (terms.stop_price or terms.expire_time or terms.pair_id or terms.quote_quantity)
    return not (isinstance(command, Amend) and command.stop_price)
