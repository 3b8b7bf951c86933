from random import Random

import pytest

from crossbook.bench.workloads import new_engine
from matcher.engine.accounts import Account
from matcher.engine.order_table import OrderTable
from matcher.engine.orders import PLAIN, Order

MARKET, ACCOUNT = new_engine().market("BENCH"), Account("u")


def order(order_id):
    return Order(order_id, ACCOUNT, MARKET, True, 1, 1, PLAIN, "")


# Forty ids crowd the first table, so that searches and removals wrap around its end.
@pytest.mark.parametrize("ids", [40, 5_000])
def test_it_agrees_with_a_dict_as_it_grows_and_empties(ids):
    random, table, model = Random(ids), OrderTable(), {}
    for turn in range(30_000):
        order_id = f"{turn // 3_000 if ids == 40 else ''}é{random.randrange(ids)}"
        assert table.get(order_id) is model.get(order_id)
        if order_id not in model:
            if len(model) == ids:
                table.remove(model.pop(random.choice(list(model))))
            model[order_id] = order(order_id)
            table.add(model[order_id])
        elif random.random() < 0.3:
            table.remove(model.pop(order_id))
        assert (order_id in table, len(table)) == (order_id in model, len(model))
    assert set(table.open_orders()) == set(model.values())
    for order_id, each in model.items():
        assert table.get(order_id) is each
        table.remove(each)
    assert (len(table), table.open_orders()) == (0, [])


def test_ids_with_one_hash_are_told_apart():
    by_hash = {}
    for second in map(str, range(10**6)):
        first = by_hash.setdefault(hash(second) % 2**31, second)
        if first != second:
            break
    assert first != second
    table, one, other = OrderTable(), order(first), order(second)
    table.add(one)
    assert second not in table
    table.add(other)
    assert (table.get(first), table.get(second)) == (one, other)
    table.remove(other)
    assert (table.get(first), table.get(second)) == (one, None)
