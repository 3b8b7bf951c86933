"""The load client again, speaking FIX."""

import itertools
import time
from collections.abc import Iterable, Sequence

from crossbook.bench.driver import Driver
from crossbook.bench.results import CheckError
from crossbook.bench.workloads import Outcome
from gateway.fronts.fix.wire.values import SOH, time_text
from gateway.fronts.fix.wire.writing import frame
from protocol.model.order_commands import Amend, Cancel, Place
from protocol.net.address import Address

COMP_ID = "BENCH"
_LAST_ANSWER = f"{SOH}112=the last{SOH}".encode()
# New, replaced, cancelled on request, rejected, and a refused cancel or replace.
_ANSWERS = ("|150=0|", "|150=5|", "|150=4|", "|150=8|", "|35=9|")


class FixDriver(Driver):
    def __init__(self, address: Address, id_prefix: str) -> None:
        super().__init__(address)
        self._numbers = itertools.count(1)
        self._requests = itertools.count(1)
        self._id_prefix = id_prefix
        self._orders: dict[str, tuple[str, str, str]] = {}  # ClOrdID, symbol and side, quantity
        self._converse([self._message("A", "98=0|108=30|141=Y|")])

    def spell(self, commands: Iterable[Place | Cancel | Amend]) -> list[bytes]:
        """They must be the next to be run, and soon, since each has its number and its time."""
        return [self._request(command) for command in commands]

    def measure(self, frames: Sequence[bytes]) -> tuple[float, Outcome]:
        """Requests a second. Raises CheckError unless each was answered, and once."""
        seconds, replies = self._converse(frames)

        def count(text: str) -> int:
            return replies.count(text.replace("|", SOH).encode())

        answers = sum(map(count, _ANSWERS)) - count("|58=UNFILLED|")
        if answers != len(frames):
            raise CheckError(f"{len(frames):,} requests got {answers:,} answers over FIX")
        refusals = count("|150=8|") + count("|35=9|")
        return len(frames) / seconds, Outcome(count("|150=F|") // 2, refusals)

    def _converse(self, frames: Sequence[bytes]) -> tuple[float, bytes]:
        last = self._message("1", "112=the last|")
        began_s, pieces = self._pipeline([*frames, last], _LAST_ANSWER)
        return pieces[-1][0] - began_s, b"".join([piece for _, piece in pieces])

    def _request(self, command: Place | Cancel | Amend) -> bytes:
        cl_ord_id = f"{self._id_prefix}{next(self._requests)}"
        if isinstance(command, Place):
            what = f"55={command.symbol}|54={1 if command.side == 'BUY' else 2}|"
            self._orders[command.order_id] = cl_ord_id, what, command.quantity
            terms = f"38={command.quantity}|40=2|44={command.price}|"
            terms += "59=3|" if command.instructions else "59=1|"
            return self._message("D", f"11={cl_ord_id}|1={command.user}|{what}{terms}", True)
        original, what, quantity = self._orders[command.order_id]
        body = f"11={cl_ord_id}|41={original}|{what}"
        if isinstance(command, Cancel):
            return self._message("F", body, True)
        self._orders[command.order_id] = cl_ord_id, what, quantity
        return self._message("G", f"{body}38={quantity}|40=2|44={command.price}|59=1|", True)

    def _message(self, msg_type: str, body: str, is_request: bool = False) -> bytes:
        now = time_text(time.time_ns() // 1_000_000)
        header = f"35={msg_type}|34={next(self._numbers)}|49={COMP_ID}|56=CROSSBOOK|52={now}|"
        return frame((header + body + f"60={now}|" * is_request).replace("|", SOH))
