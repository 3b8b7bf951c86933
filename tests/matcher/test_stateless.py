"""The commands of clients that remember nothing, and the drop copy."""

import random
from decimal import Decimal

import pytest

from matcher.storage.capture import capture
from matcher.storage.restore import restore
from protocol.model import commands
from protocol.model.access import ANONYMOUS, Identity
from protocol.model.commands import Instructions, OrderKey, PlaceRow
from protocol.server.channel import RequestBatch
from protocol.server.local_channel import LocalChannel
from protocol.wire.report_fields import fields_of
from tests.support.memory_exchange import MemoryExchange

SYMBOL = "BTCUSDT"


class Stateless:
    def __init__(self, exchange, identity=ANONYMOUS):
        self.exchange, self.parts, number = exchange, [], exchange.multiplexer.next_number()
        self.channel = LocalChannel(number, identity, self._take, lambda: None)
        exchange.multiplexer.add(self.channel)

    def _take(self, report):
        self.parts.append(fields_of(report))

    def ask(self, kind, *fields):
        batch = RequestBatch(self.channel, 0)
        batch.add(kind(self.channel.number, "m", *fields))
        self.exchange.multiplexer.submit(batch)
        self.exchange.settle()
        parts, self.parts = self.parts, []
        return parts

    def place(self, order_id, side, price, name, quantity="1", terms=None):
        row = PlaceRow(0, "", order_id, "ann", SYMBOL, side, quantity, str(price), name, terms)
        return self.ask(commands.StatelessPlace, "ann", SYMBOL, row)[-1]

    def find(self, key):
        (answer,) = self.ask(commands.FindOrder, "ann", SYMBOL, key)
        return answer.get("code") or answer["executions"][0]["order"]


@pytest.mark.parametrize("seed", range(4))
def test_lookups_and_copies_agree_whenever_the_index_is_built(seed):
    chance, exchange = random.Random(seed), MemoryExchange(finished_orders=12)
    ann, reader, native = Stateless(exchange), Stateless(exchange), exchange.connect()
    reader.ask(commands.DropCopy, "ann")
    keys = [OrderKey(0, name) for name in "abcd"] + [OrderKey(ref) for ref in range(1, 90, 3)]
    for number in range(160):
        side, price = chance.choice(["BUY", "SELL"]), chance.randint(98, 102)
        name, act = chance.choice("abcd"), chance.random()
        if act < 0.3:
            user = chance.choice(["ann", "bob"])
            native.order(f"n{number}", side, "2", price, userId=user, clientOrderId=name)
        elif act < 0.7:
            terms = chance.choice([None, Instructions(time_in_force="IOC")])
            ann.place(f"s{number}", side, price, name, "3", terms)
        elif act < 0.8:
            ann.ask(commands.StatelessAmend, "ann", SYMBOL, chance.choice(keys), "1", name)
        else:
            ann.ask(commands.StatelessCancel, "ann", SYMBOL, chance.choice(keys))
        if number % 20 == 19:
            kept = list(map(ann.find, keys))
            exchange.core.engine.store.accounts["ann"].index = None
            assert list(map(ann.find, keys)) == kept

    copies = [each for part in reader.parts for each in part["executions"]]
    values = {}
    for each in copies:
        fill, ref = each.get("fill", {"price": 0, "quantity": 0}), each["order"]["orderRef"]
        values[ref] = values.get(ref, 0) + Decimal(fill["price"]) * Decimal(fill["quantity"])
        assert Decimal(each["order"]["filledValue"]) == values[ref]
    last = {each["order"]["orderRef"]: each["order"] for each in copies}
    found = [order for order in kept if isinstance(order, dict)]
    assert len(found) > 4
    for order in found:
        for name in ("status", "filledQuantity", "quantity", "clientOrderId"):
            assert order[name] == last[order["orderRef"]][name]
    parts = list(capture(exchange.core))
    assert list(capture(restore(parts))) == parts
    exchange.start_matcher(finished_orders=12)
    assert list(map(ann.find, keys)) == kept


def test_it_adopts_nothing_and_leaves_nothing_to_adopt():
    exchange = MemoryExchange()
    service, ann = exchange.connect(), Stateless(exchange)
    service.order("orphan", "SELL", "1", 100, userId="ann")
    service.close()
    assert [each["kind"] for each in ann.place("own", "BUY", 100, "x")["executions"]] == [
        "NEW",
        "TRADE",
    ]
    told = exchange.connect().order("next", "SELL", "1", 200, userId="ann")
    assert {each["orderId"] for each in told} == {"orphan", "next"}


def test_a_repeated_order_is_not_copied_again():
    exchange = MemoryExchange()
    reader, native = Stateless(exchange), exchange.connect()
    reader.ask(commands.DropCopy, "ann")
    for _ in range(2):
        native.order("once", "BUY", "1", 100, userId="ann")
    assert len(reader.parts) == 1
    exchange.multiplexer.close(reader.channel, 0)
    exchange.settle()
    assert exchange.core.order_entry.drop_copies.readers == {}


def test_cancelling_all_goes_on_past_the_limit_on_work():
    ann = Stateless(MemoryExchange(trades_per_request=2))
    for number in range(5):
        ann.place(str(number), "BUY", 1, str(number))
    parts = ann.ask(commands.StatelessCancel, "ann", SYMBOL, None)
    assert [(len(x["executions"]), x["last"]) for x in parts] == [(2, False), (2, False), (1, True)]


def test_a_connection_reaches_only_its_own_users():
    bob = Stateless(MemoryExchange(), Identity(name="bob", users=("bob",)))
    assert bob.place("1", "BUY", 1, "1")["code"] == "FORBIDDEN"
    assert bob.find(OrderKey(1)) == bob.ask(commands.DropCopy, "ann")[0]["code"] == "FORBIDDEN"
