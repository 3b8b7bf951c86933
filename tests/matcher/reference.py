"""A matcher too simple to be wrong: one list of orders, searched from scratch at each step."""

from dataclasses import dataclass


@dataclass
class Order:
    id: str
    is_buy: bool
    price: int | None
    left: int


class Reference:
    def __init__(self):
        self.resting = []  # in order of arrival
        self.trades = []

    def queue(self, is_buy):
        side = [order for order in self.resting if order.is_buy == is_buy]
        return sorted(side, key=lambda order: -order.price if is_buy else order.price)

    def place(self, order, best_five=False):
        prices = list(dict.fromkeys(each.price for each in self.queue(not order.is_buy)))
        if order.price is not None:
            prices = [p for p in prices if (p <= order.price if order.is_buy else p >= order.price)]
        elif best_five:
            prices = prices[:5]
        for maker in self.queue(not order.is_buy):
            if order.left and maker.price in prices:
                quantity = min(order.left, maker.left)
                order.left -= quantity
                maker.left -= quantity
                self.trades.append((order.id, maker.id, maker.price, quantity))
        if order.price is not None:
            self.resting.append(order)
        self.resting = [each for each in self.resting if each.left]

    def cancel(self, order_id):
        found = any(order.id == order_id for order in self.resting)
        self.resting = [order for order in self.resting if order.id != order_id]
        return found
