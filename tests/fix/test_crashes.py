"""A crash at each point of a turn."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from gateway.fronts.fix import conversation, limits
from protocol.errors import OperatingError
from tests.fix.memory_session import MemorySession
from tests.support.fix import cancel, order, replace, stamp
from tests.support.memory_exchange import ShardedExchange

POINTS = ("unsaved", "saved", "forwarded", "run", "told")


@pytest.fixture
async def begin(tmp_path):
    worlds = []

    async def begin(**options):
        worlds.append(MemorySession(tmp_path, **options))
        await worlds[-1].start()
        return worlds[-1]

    yield begin
    worlds[-1].party.store.close()


@pytest.mark.parametrize("seed", range(8))
async def test_each_request_runs_once_and_each_report_comes_once(begin, seed):
    world, chance = await begin(kept_messages=150), random.Random(seed)
    names, placed = [f"r{number}" for number in range(400)], []
    for name in names:
        draw, size = chance.random(), (chance.randint(1, 9), chance.randint(98, 102))
        if draw < 0.6 or not placed:
            side, symbol = chance.choice((1, 2)), chance.choice(("BTCUSDT", "ETHUSDT"))
            world.request("D", order(name, side, *size, "59=1", symbol))
            placed.append((name, side, symbol))
        elif draw < 0.62:
            world.request("q", f"11={name}|530=7|54=1|60={stamp()}")
        else:
            original, side, symbol = placed.pop(chance.randrange(len(placed)))
            if draw < 0.75:
                world.request("F", cancel(name, original, side, symbol))
            else:
                more = chance.choice(["59=1", "59=1", "59=0"])
                world.request("G", replace(name, original, side, *size, more, symbol))
                placed.append((name, side, symbol))
        if chance.random() < 0.5:
            await world.turn(chance.choice(POINTS) if chance.random() < 0.2 else None)
        if chance.random() < 0.02:
            chance.choice(world.exchange.shards).start_matcher()
    await world.settle()

    is_news = ("F", "CANCEL_ALL")
    answers = [m[11] for m in world.told if m.get(150) not in is_news and m.get(58) not in is_news]
    assert Counter(answers) == Counter(names)
    fills = [each for each in world.told if each.get(150) == "F"]
    assert len({each[17] for each in fills}) == len(fills) > 50
    native = world.exchange.connect()
    positions = native.ask("QUERY_ACCOUNT", {"userId": "alice"})[0]["positions"]
    traded = sum(Decimal(each["bought"]) + Decimal(each["sold"]) for each in positions)
    assert sum(Decimal(each[32]) for each in fills) == traded
    rows = native.ask("QUERY_OPEN_ORDERS", {"userId": "alice"})[0]["orders"]
    last = {each[37]: each for each in world.told if each[35] == "8"}
    assert {row["orderId"] for row in rows} == set(world.party.ledger.open)
    for row in rows:
        left = Decimal(row["quantity"]) - Decimal(row["filledQuantity"])
        assert Decimal(last[row["orderId"]][151]) == left


async def test_an_open_order_outlasts_the_steps_that_are_dropped(begin):
    world = await begin(kept_messages=5)
    world.request("D", order("old", price=50))
    world.request("G", replace("kept", "old", price=51))
    for number in range(40):
        world.request("D", order(number, more="59=3"))
        await world.turn()
    await world.settle()
    await world.start()
    assert len(list(world.party.store.steps())) < 10 > len(world.party.ledger.orders)
    world.request("D", order(0))
    world.request("F", cancel("end", "kept"))
    reused, canceled = await world.settle()
    reused.has("11=0|150=0")
    canceled.has("150=4|44=51")


@pytest.fixture
def skip_ms(monkeypatch):
    """Moves the clocks of both ends."""

    def skip_ms(ms):
        now_ms = conversation.machine_ms() + ms
        monkeypatch.setattr(conversation, "machine_ms", lambda: now_ms)
        monkeypatch.setattr("tests.support.fix.time.time", lambda: now_ms / 1_000)

    return skip_ms


async def test_an_order_that_a_crash_held_up_for_long_is_refused(begin, skip_ms):
    world = await begin()
    world.request("D", order("ran"))
    await world.turn("run")
    await world.turn()
    world.request("D", order("stale"))
    world.request("F", cancel("cancel", "ran"))
    await world.turn("saved")
    skip_ms(limits.STALE_MS + 1)
    await world.settle()
    assert [(m[11], m[150]) for m in world.told] == [("ran", "0"), ("stale", "8"), ("cancel", "4")]


async def test_a_reset_frees_only_old_ids_of_finished_orders(begin, skip_ms):
    world = await begin()
    world.request("D", order("open"))
    world.request("D", order("finished", more="59=3"))
    await world.settle()
    skip_ms(limits.REUSE_MS + 1)
    ledger, reset_ms = world.party.ledger, conversation.machine_ms()
    assert ledger.holder_of("finished", world.party.numbers.reset_ms)
    assert ledger.holder_of("open", reset_ms)
    assert not ledger.holder_of("finished", reset_ms)


async def test_orders_are_restated_if_the_matcher_has_dropped_their_reports(begin):
    world = await begin(retained_reports=10)
    world.request("D", order("a", quantity=50))
    await world.settle()
    world.exchange.crash_gateway()
    native = world.exchange.connect()
    for number in range(20):
        native.order(f"sale-{number}", "SELL", "1", "100")
    await world.start()
    (await world.settle())[-1].has("11=a|39=1|14=20|151=30")


async def test_orders_are_cancelled_if_the_matcher_has_lost_its_data(begin):
    world = await begin()
    world.request("D", order("a"))
    await world.settle()
    world.exchange = ShardedExchange()
    await world.start()
    world.request("D", order("b"))
    assert {(each[11], each[150]) for each in await world.settle()} == {("a", "4"), ("b", "0")}


async def test_nothing_leaves_if_the_store_fails(begin):
    world = await begin()
    await world.settle()
    world.party.store._db.execute("PRAGMA query_only = ON")
    world.request("D", order("a"))
    with pytest.raises(OperatingError, match=r"ALICE\.sqlite as a FIX store"):
        await world.turn()
    world.gateway._leave()
    world.exchange.settle()
    assert not any(each.core.engine.store.orders for each in world.exchange.shards)
    await world.start()
    assert [each[150] for each in await world.settle()] == ["0"]
