"""A matcher too simple to be wrong: one list of orders, searched from scratch at each step.

It takes the same lines as `EngineDriver`, and gives the same answers, but None for a refusal.
"""

import copy
from dataclasses import dataclass

from protocol.model.commands import Instructions
from tests.support.engine_driver import amendment, command

SWEEPS = ("IOC", "BEST5_IOC")


@dataclass(eq=False)
class Order:
    id: str
    number: int
    user: str
    sign: int  # 1 buys, -1 sells
    price: int | None
    total: int
    left: int
    stop: int | None
    terms: Instructions
    shown: int = 0
    entered: int = 0
    waits: bool = False  # a stop that has not been triggered
    best: int | None = None  # since it began to trail
    other: "Order | None" = None

    def reaches(self, price):
        return self.price is None or self.sign * (self.price - price) >= 0

    def is_set_off_by(self, price):
        way = -self.sign if "TAKE_PROFIT" in self.terms.order_type else self.sign
        is_reached = not self.stop or way * (price - self.stop) >= 0
        if not (self.terms.trailing_delta and (is_reached or self.best)):
            return is_reached
        self.best = (min if self.sign > 0 else max)(self.best or price, price)
        return self.sign * (price - self.best) * 10_000 >= self.best * self.terms.trailing_delta

    def rests(self):
        pegs = self.price or self.terms.market_type not in SWEEPS
        return pegs and self.terms.time_in_force not in ("IOC", "FOK")


class Reference:
    def __init__(self, auction_rule):
        self.rule = auction_rule
        self.resting, self.stops, self.fired = [], [], []
        self.phase, self.now, self.last, self.count = "CONTINUOUS", 0, None, 0

    def __call__(self, line):
        self.outcome = []
        verb, *words = line.split()
        verbs = {
            "cancel": self.cancel,
            "amend": self.amend,
            "time": self.time,
            "phase": self.set_phase,
            "pair": lambda *_: self.pair(command(line)),
            "replace": lambda *_: self.replace(command(line)),
        }
        taken = verbs[verb](*words) if verb in verbs else self.place(command(line))
        while self.fired:
            order = self.fired.pop(0)
            self.end_other(order)
            self.execute(order)
        return None if taken is False else self.outcome

    def book(self):
        return [f"{each.id} {each.left}@{each.price}" for each in self.queue(1) + self.queue(-1)]

    def queue(self, sign):
        side = [order for order in self.resting if order.sign == sign]
        return sorted(side, key=lambda order: (-sign * order.price, order.terms.hidden))

    def oldest_first(self):
        return sorted(self.resting + self.stops, key=lambda order: order.number)

    def place(self, place):
        order = self.new(place)
        return self.admits(order) and self.enter(order)

    def pair(self, pair):
        legs = first, second = self.new(pair.first), self.new(pair.second)
        can_wait = all(each.waits or (each.price and each.rests()) for each in legs)
        if not (can_wait and (first.waits or second.waits) and all(map(self.admits, legs))):
            return False
        first.other, second.other = second, first
        self.enter(first)
        if first.other and not self.fired:
            self.enter(second)
        return True

    def replace(self, replace):
        old = self.find(replace.order_id)
        if not old or old.user != replace.order.user:
            return False
        for reference in copy.deepcopy(self), self:
            reference.cancel(old.id)
            if reference.place(replace.order) is False:
                return False
        return True

    def new(self, place):
        terms, size = place.instructions or Instructions(), int(place.quantity or 0)
        sign, price = 1 if place.side == "BUY" else -1, int(place.price or 0) or None
        stop = int(terms.stop_price or 0) or None
        self.count += 1
        order = Order(place.order_id, self.count, place.user, sign, price, size, size, stop, terms)
        order.waits = terms.order_type not in ("LIMIT", "MARKET")
        if terms.quote_quantity and terms.order_type == "MARKET" and not order.rests():
            order.total = order.left = self.lots_for(order, int(terms.quote_quantity))
        return order

    def lots_for(self, order, amount):
        """One lot at a time."""
        makers = self.queue(-order.sign)
        prices = list(dict.fromkeys(each.price for each in makers))
        prices = prices[: 5 if order.terms.market_type == "BEST5_IOC" else None]
        lots, price = 0, self.last
        for maker in makers:
            if maker.price not in prices:
                break
            price = maker.price
            if maker.user == order.user and order.terms.self_trade == "CANCEL_MAKER":
                continue
            if maker.user == order.user and order.terms.self_trade != "ALLOW":
                break
            for _ in range(maker.left):
                if amount < price:
                    return lots
                lots, amount = lots + 1, amount - price
        return lots + amount // price if price else 1

    def admits(self, order):
        terms = order.terms
        if not order.total or (terms.quote_quantity and terms.market_type not in SWEEPS):
            return False
        waits = order.price and order.rests()
        if (terms.hidden and terms.display_quantity) or (terms.post_only and not waits):
            return False
        if 0 < terms.expire_time <= self.now:
            return False
        if self.phase == "CALL_AUCTION":
            return bool(order.waits or (waits and not terms.post_only))
        return self.phase == "CONTINUOUS" and bool(order.waits or not self.crosses_if_posted(order))

    def crosses_if_posted(self, order):
        opposite = self.queue(-order.sign)
        return order.terms.post_only and any(order.reaches(each.price) for each in opposite)

    def enter(self, order):
        order.entered = self.count = self.count + 1
        if order.waits:
            self.stops.append(order)
            self.fire()
        else:
            self.execute(order)

    def fire(self):
        if self.phase == "CONTINUOUS" and self.last:
            for order in sorted(self.stops, key=lambda each: each.entered):
                if order.is_set_off_by(self.last):
                    order.waits = False
                    self.stops.remove(order)
                    self.fired.append(order)

    def best_shown(self, sign):
        return next((each.price for each in self.queue(sign) if each.shown), None)

    def execute(self, order):
        order.entered = self.count = self.count + 1
        kind = None if order.price else order.terms.market_type
        if self.crosses_if_posted(order):
            return self.end(order, "WOULD_TRADE")
        if kind in ("OPPOSITE_BEST", "OWN_BEST"):
            order.price = self.best_shown(order.sign if kind == "OWN_BEST" else -order.sign)
            if not order.price:
                return self.end(order, "UNFILLED")
        prices = [each.price for each in self.queue(-order.sign) if order.reaches(each.price)]
        prices = list(dict.fromkeys(prices))[: 5 if kind in ("BEST5_IOC", "BEST5_LIMIT") else None]
        if order.terms.time_in_force == "FOK":
            trial, twin = copy.deepcopy((self, order))
            trial.match(twin, prices)
            if twin.left:
                return self.end(order, "UNFILLED")
        if not self.match(order, prices):
            return self.end(order, "SELF_TRADE")
        if kind == "BEST5_LIMIT":
            order.price = self.last if order.left < order.total else self.best_shown(order.sign)
        if order.left and order.price and order.rests():
            return self.rest(order)
        return self.end(order, "UNFILLED") if order.left else None

    def match(self, order, prices):
        mode = order.terms.self_trade
        while order.left:
            makers = [each for each in self.queue(-order.sign) if each.price in prices]
            own = [each for each in makers if each.user == order.user and mode != "ALLOW"]
            makers = own if self.phase == "CALL_AUCTION" else makers
            if not makers:
                break
            maker = makers[0]
            if maker not in own:
                self.trade(order, maker, maker.price, min(order.left, maker.shown or maker.left))
                continue
            if mode != "CANCEL_TAKER":
                self.end(maker, "SELF_TRADE")
            if mode != "CANCEL_MAKER":
                return False
        return True

    def trade(self, taker, maker, price, quantity):
        self.outcome.append(f"{taker.id}>{maker.id} {quantity}@{price}")
        for order in (taker, maker):
            order.left -= quantity
            if order in self.resting:
                order.shown = max(order.shown - quantity, 0)
                if not order.left or not (order.shown or order.terms.hidden):
                    self.resting.remove(order)
                    self.rest(order)
        self.end_other(maker)
        self.end_other(taker)
        self.last = price
        self.fire()

    def rest(self, order):
        if order.left:
            size = int(order.terms.display_quantity or order.left)
            order.shown = 0 if order.terms.hidden else min(size, order.left)
            self.resting.append(order)

    def remove(self, order):
        self.resting = [each for each in self.resting if each is not order]
        self.stops = [each for each in self.stops if each is not order]
        self.fired = [each for each in self.fired if each is not order]

    def end(self, order, reason):
        self.remove(order)
        self.outcome.append(f"{order.id} {reason} {order.left}")
        order.left = 0
        self.end_other(order)

    def end_other(self, order):
        if other := order.other:
            order.other = other.other = None
            self.end(other, "OCO")

    def find(self, order_id):
        return next((each for each in self.oldest_first() if each.id == order_id), None)

    def cancel(self, order_id):
        return bool(order := self.find(order_id)) and self.end(order, "REQUESTED")

    def amend(self, order_id, *words):
        if not (order := self.find(order_id)):
            return False
        price, total, stop = amendment(words)
        new = copy.copy(order)
        new.total, new.price = int(total or order.total), int(price) if price else order.price
        new.left += new.total - order.total
        if new.left <= 0 or (price and not order.price):
            return False
        if stop and int(stop) != order.stop:
            if not order.waits:
                return False
            new.stop, new.best = int(stop), None
        elif new.price == order.price and new.total <= order.total:
            order.total, order.left, order.shown = new.total, new.left, min(new.shown, new.left)
            return True
        if not self.admits(new):
            return False
        self.remove(order)
        if new.other:
            new.other.other = new
        return self.enter(new)

    def time(self, now):
        self.now = max(self.now, int(now))
        for order in sorted(self.oldest_first(), key=lambda each: each.terms.expire_time):
            if order.left and 0 < order.terms.expire_time <= self.now:
                self.end(order, "EXPIRED")

    def set_phase(self, phase):
        if self.phase == "CALL_AUCTION" != phase:
            self.uncross()
        if phase == "CLOSED":
            for order in self.oldest_first():
                if order.left and order.terms.time_in_force == "DAY":
                    self.end(order, "EXPIRED")
        self.phase = phase
        self.fire()

    def uncross(self):
        def at(sign, price):
            return sum(each.left for each in self.queue(sign) if each.reaches(price))

        prices = {each.price for each in self.resting} if self.rule == "SSE" else range(1, 99)
        scores = {}
        for price in prices:
            volume = min(at(1, price), at(-1, price))
            if volume and max(at(1, price + 1), at(-1, price - 1)) <= volume:
                scores[price] = volume, -abs(at(1, price) - at(-1, price))
        if not scores:
            return
        tied = [price for price, score in scores.items() if score == max(scores.values())]
        price = (min(tied) + max(tied) + 1) // 2
        if self.rule == "SZSE" and self.last:
            price = min(tied, key=lambda each: abs(each - self.last))
        while at(1, price) and at(-1, price):
            pair = sorted([self.queue(1)[0], self.queue(-1)[0]], key=lambda each: -each.entered)
            self.trade(*pair, price, min(each.shown or each.left for each in pair))
