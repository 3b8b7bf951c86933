"""Strict rebuilders, written from the manual and sharing no code with the SDK's."""

from decimal import Decimal

SIDES = {"BUY": "bids", "SELL": "asks"}


def levels_of(message):
    return {
        side: [(each["price"], each["quantity"], each["orderCount"]) for each in message[side]]
        for side in SIDES.values()
    }


def _best_first(side, prices):
    return sorted(prices, key=Decimal, reverse=side == "bids")


class L2Book:
    def __init__(self):
        self.seq = self._sides = None
        self.jumps = 0

    def apply(self, message):
        if message.type == "L2_SNAPSHOT":
            if message["seq"] == self.seq:
                assert self.levels() == levels_of(message)
            elif self.seq is not None:
                assert message["seq"] > self.seq
                self.jumps += 1
            rows = levels_of(message).items()
            self._sides = {side: {level[0]: level for level in levels} for side, levels in rows}
        else:
            assert (message.type, message["seq"]) == ("L2_DELTA", self.seq + 1)
            assert message["changes"]
            for change in message["changes"]:
                side, price = self._sides[SIDES[change["side"]]], change["price"]
                level = (price, change["quantity"], change["orderCount"])
                assert side.pop(price, (price, "0", 0)) != level
                if change["quantity"] != "0":
                    side[price] = level
                assert len(side) <= message["depth"]
        self.seq = message["seq"]

    def levels(self):
        return {
            side: [levels[price] for price in _best_first(side, levels)]
            for side, levels in self._sides.items()
        }


class L3Book:
    def __init__(self):
        self.seq = None
        self.is_whole = False
        self._sides = {"bids": {}, "asks": {}}

    def apply(self, message):
        if message.type == "L3_SNAPSHOT":
            assert not self.is_whole
            assert self.seq in (None, message["seq"])
            for side, orders in self._sides.items():
                orders |= {o["orderRef"]: (o["price"], o["quantity"]) for o in message[side]}
            self.is_whole = message["last"]
        else:
            assert self.is_whole
            assert (message.type, message["seq"]) == ("L3_EVENT", self.seq + 1)
            self._event(self._sides[SIDES[message["side"]]], message)
        self.seq = message["seq"]

    def orders(self):
        """As (ref, price, quantity), in priority order."""
        return {
            side: sorted(
                ((ref, *order) for ref, order in orders.items()),
                key=lambda order, side=side: Decimal(order[1]) * (-1 if side == "bids" else 1),
            )
            for side, orders in self._sides.items()
        }

    def _event(self, orders, message):
        ref, kind = message["orderRef"], message["event"]
        quantity, remaining = Decimal(message["quantity"]), Decimal(message["remaining"])
        assert quantity > 0
        assert (remaining == 0) == (kind in ("CANCEL", "FILL"))
        if kind == "ADD":
            assert ref not in orders
            assert quantity == remaining
        else:
            assert orders[ref][0] == message["price"]
            assert Decimal(orders[ref][1]) == quantity + remaining
        orders[ref] = (message["price"], message["remaining"])
        if not remaining:
            del orders[ref]


def is_subsequence(some, every):
    remaining = iter(every)
    return all(each in remaining for each in without_repeats(some))


def without_repeats(states):
    return [state for at, state in enumerate(states) if not at or state != states[at - 1]]
