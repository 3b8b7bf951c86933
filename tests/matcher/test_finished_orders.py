import gc
from collections import deque
from random import Random

import pytest

from crossbook.bench.workloads import IOC, Op, bench_market, instrument, new_engine
from matcher.engine.accounts import Account
from matcher.engine.finished_orders import FinishedOrders
from matcher.engine.market import Market
from matcher.engine.open_orders import OpenOrders
from matcher.engine.order_table import OrderTable
from matcher.engine.orders import PLAIN, Order, Terms
from protocol.wire.scanner import IS_COMPILED

MARKETS = [Market(instrument(symbol)) for symbol in "AB"]
NUMBERS = ("price", "quantity", "ref", "owner", "filled", "filled_value", "updated_ms")
EDGES = [0, 1, -1, 2**14 - 1, 2**14, -(2**14) - 1, 2**29, 2**62, 2**63, -(2**64), 10**30]


def fields(order):
    """All that it has, so that one added to Order and not packed fails here."""
    names = getattr(Order, "__mypyc_attrs__", None) or vars(order)
    return {name: getattr(order, name) for name in names if name != "position"}


def finished_order(random, number, accounts):
    order_id = random.choice(["", "é", "😀", "x" * 50]) + str(number)
    terms, own_id = random.choice([(PLAIN, "")] * 3 + [(PLAIN, "c"), (Terms(IOC), "")])
    account, market = random.choice(accounts), random.choice(MARKETS)
    order = Order(order_id, account, market, random.random() < 0.5, 0, 0, terms, own_id)
    for name in NUMBERS:
        setattr(order, name, random.choice([*EDGES, random.getrandbits(40)]))
    order.ref, order.dormant = number, random.random() < 0.5
    return order


@pytest.mark.parametrize("limit", [0, 1, 63, 64, 65, 300])
def test_the_last_so_many_are_remembered_whole_whether_packed_or_not(limit):
    random, table, accounts = Random(limit), OrderTable(), [Account(user) for user in "uvw"]
    finished, model, gone = FinishedOrders(table, OpenOrders(table)), deque(maxlen=limit), []
    finished.set_limit(limit)
    for number in range(1, 5_000):
        order = finished_order(random, number, accounts)
        table.add(order)
        if number % 500 > 200:  # they pile up meanwhile, as when all of a book is cancelled
            finished.pack_some()
        finished.add(order)
        gone += [model[0] if model else order] if len(model) == limit else []
        model.append(order)
        if model:
            one = random.choice(model)
            assert fields(table.get(one.id)) == fields(one)
        assert not gone or gone[-1].id not in table
        assert len(finished) == len(table) == len(model)
        if number % 97 == 0:
            assert list(map(fields, finished.oldest_first())) == list(map(fields, model))
            account = random.choice(accounts)
            account.index = None if random.random() < 0.5 else account.index
            own = {each.ref: each.id for each in model if each.account is account}
            assert (finished.index_of(account).ids, account.finished_count) == (own, len(own))
    if limit > 65:
        assert table.get(model[0].id) is not model[0], "none was packed"
    finished.set_limit(0)
    assert (len(table), list(finished.oldest_first())) == (0, [])


@pytest.mark.skipif(not IS_COMPILED, reason="interpreted, the collector sees every object")
def test_finished_orders_give_the_collector_next_to_nothing_to_do():
    engine, market = new_engine(), bench_market()
    gc.collect()
    before = len(gc.get_objects())
    for number in range(1, 20_000):
        engine.place(market.command(Op("limit", number, number % 2 == 0, 1, 1)))
    assert len(engine.store.finished) == 19_998
    assert len(gc.get_objects()) - before < 600


@pytest.mark.skipif(not IS_COMPILED, reason="interpreted, the collector sees every object")
def test_the_collector_finds_no_way_to_resting_orders_in_what_was_made_for_them():
    engine, market = new_engine(), bench_market()
    old = {id(each): each for each in gc.get_objects()}  # as the matcher freezes them at its start
    for number in range(1, 20_000):
        engine.place(market.command(Op("limit", number, True, 1, 1)))
    new = [each for each in gc.get_objects() if id(each) not in old and each is not old]
    assert engine.store.open_count == 19_999
    assert sum(isinstance(each, Order) for each in gc.get_referents(*new)) < 100
