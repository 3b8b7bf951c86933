"""A message that has arrived whole, as its fields."""

from typing import Final

from mypy_extensions import i64, mypyc_attr

from gateway.fronts.fix.wire import tags
from gateway.fronts.fix.wire.values import SOH, count_of
from protocol.limits import ID_CHARS

BEGIN_STRING: Final = "FIX.4.4"
# SenderSubID, SenderLocationID and the three OnBehalfOf fields, each with its counterpart.
_ROUTES: Final = {50: 57, 142: 143, 115: 128, 116: 129, 144: 145}
_REVERSED: Final = _ROUTES | {to: sender for sender, to in _ROUTES.items()}
IS_ROUTING: Final = bytes([tag in _REVERSED for tag in range(max(_REVERSED) + 1)])


@mypyc_attr(acyclic=True)
class Message:
    def __init__(self, begin_string: str, size: i64) -> None:
        self.begin_string = begin_string
        self.size = size
        self.msg_type = ""
        self.is_routed = False
        # From MsgType(35) up to the checksum, as they came.
        self.tags: list[int] = []
        self.values: list[str] = []
        self.fields: dict[int, str] = {}  # of a tag that repeats, the last

    def get(self, tag: int) -> str:
        """Empty if it is absent."""
        return self.fields.get(tag, "")

    def count(self, tag: int) -> int:
        """INVALID if it is absent."""
        return count_of(self.get(tag))

    def flag(self, tag: int) -> bool:
        return self.get(tag) == "Y"

    def every(self, tag: int) -> list[str]:
        return [self.values[at] for at, each in enumerate(self.tags) if each == tag]

    def may_be_repeat(self) -> bool:
        return self.flag(tags.POSS_DUP_FLAG) or self.flag(tags.POSS_RESEND)

    def return_route(self) -> str:
        """The header fields that take an answer back the way that this came."""
        route = ""
        if self.is_routed:
            for tag, counterpart in _REVERSED.items():
                if value := self.get(tag):
                    route += f"{counterpart}={value[:ID_CHARS]}{SOH}"
        return route


# Stands for any stretch of input that is no message.
GARBLED: Final = Message("", 0)
