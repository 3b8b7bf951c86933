"""Kills either service at random under load, then checks all that clients were told.

`python -m tests.soak.kills KILLS socket|shm`
"""

import contextlib
import itertools
import json
import sys
import tempfile
import threading
from collections import Counter
from random import Random

import trio

from crossbook import Client, Fill, RefusedError
from tests.support.exchange import Exchange, wait_until
from tests.support.raw import RawClient, encode, order

TASKS = 20
LARGE_BURST = 600  # enough for a step that is synced in the background


class Session:
    def __init__(self, name):
        self.name = name
        self.acknowledged, self.canceled, self.fills = set(), set(), []

    async def run(self, exchange, done, finished):
        async with Client.connect(exchange.address, user=self.name, session=self.name) as client:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._listen, client)
                async with trio.open_nursery() as traders:
                    for task in range(TASKS):
                        traders.start_soon(self._trade, client, f"{self.name}-{task}", done)
                await finished()
                await client.instruments()
                nursery.cancel_scope.cancel()
            with trio.move_on_after(0.2):
                await self._listen(client)

    async def _listen(self, client):
        async for report in client.reports():
            if isinstance(report, Fill):
                self.fills.append((report.order_id, report.trade_id))

    async def _trade(self, client, prefix, done):
        random = Random(prefix)
        for order_id in (f"{prefix}-{number}" for number in itertools.count()):
            if done.is_set():
                return
            try:
                await client.order("BTCUSDT", *_terms(random), order_id=order_id)
                self.acknowledged.add(order_id)
                if random.random() < 0.3:
                    await client.cancel(order_id)
                    self.canceled.add(order_id)
            except RefusedError as error:
                if error.code != "UNAVAILABLE" and "already filled" not in error.message:
                    raise


class OrderService:
    name = "oms"

    def __init__(self):
        self.acknowledged, self.canceled, self.fills = set(), set(), []

    def run(self, exchange, done):
        random, numbers = Random(0), itertools.count()
        while not done.is_set():
            with contextlib.suppress(OSError), contextlib.closing(RawClient(exchange.port)) as wire:
                while self._burst(wire, random, numbers) and not done.wait(0.01):
                    pass
            done.wait(0.02)

    def _burst(self, wire, random, numbers):
        count = LARGE_BURST if random.random() < 0.05 else TASKS
        orders = [order(f"oms-{next(numbers)}", *_terms(random), "oms") for _ in range(count)]
        frames = b"".join(encode("ORDER_REQUEST", each) for each in orders)
        wire.socket.sendall(frames + encode("HEARTBEAT"))
        for message in iter(wire.read, None):
            if message.type == "TRADE_NOTIFY":
                self.fills.append((message["orderId"], message["tradeId"]))
            elif message.get("status") == "SUBMITTED":
                self.acknowledged.add(message["orderId"])
            elif message.type == "HEARTBEAT":
                return True
        return False


def _terms(random):
    return random.choice(["BUY", "SELL"]), random.randint(1, 9), random.randint(98, 102)


def _kill_at_random(exchange, kills, random, done):
    try:
        for _ in range(kills):
            # Each kill comes under load, a random number of orders after the last recovery.
            due = exchange.metric("matcher", "orders_received_total") + random.randint(300, 1_500)
            wait_until(lambda due=due: exchange.metric("matcher", "orders_received_total") > due)
            victims = random.choice([["matcher"], ["gateway"], ["matcher", "gateway"]])
            for name in victims:
                exchange.kill(name)
            exchange.start(*victims)
    finally:
        done.set()


async def _load(exchange, kills, random, sessions, service):
    done, busy = threading.Event(), [service, *sessions]

    async def finished():
        """Nobody stops listening while anybody can still trade."""
        busy.pop()
        while busy:
            await trio.sleep(0.01)

    async with trio.open_nursery() as nursery:
        for session in sessions:
            nursery.start_soon(session.run, exchange, done, finished)
        nursery.start_soon(trio.to_thread.run_sync, _kill_at_random, exchange, kills, random, done)
        await trio.to_thread.run_sync(service.run, exchange, done)
        await finished()


def _export(exchange, what):
    result = exchange.run("journal", "--export", what, "--json")
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def soak(folder, kills, seed, sync="fsync", link="socket"):
    sessions, service = [Session("ann"), Session("bob")], OrderService()
    journal = f'sync = "{sync}"\nkeep_segments = true\nsegment_mib = 1\nsnapshot_commands = 1000'
    with Exchange(folder, link) as exchange:
        exchange.configure(journal=journal).start()
        trio.run(_load, exchange, kills, Random(seed), sessions, service)
        exchange.stop("matcher")
        orders, trades = _export(exchange, "orders"), _export(exchange, "trades")
    assert max(Counter(each["orderId"] for each in orders).values()) == 1, "an order ran twice"
    lost = 0
    for client in [*sessions, service]:
        own = {each["orderId"]: each for each in orders if each["userId"] == client.name}
        fills = [
            (trade[f"{side}OrderId"], trade["tradeId"])
            for trade in trades
            for side in (("buy", "sell") if trade["takerSide"] == "BUY" else ("sell", "buy"))
            if trade[f"{side}UserId"] == client.name
        ]
        assert client.acknowledged <= own.keys(), "an acknowledged order was lost"
        assert client.canceled == {key for key in own if own[key]["status"] == "CANCELED"}
        if client is service:
            assert len(set(client.fills)) == len(client.fills), "a fill was sent twice"
            assert set(client.fills) <= set(fills), "a reported fill was lost"
            lost = len(fills) - len(client.fills)
        else:
            assert client.acknowledged == own.keys(), "a live order was reported refused"
            assert client.fills == fills, "a session's fill was lost, doubled or out of order"
    return {"kills": kills, "orders": len(orders), "fills": 2 * len(trades), "missed by oms": lost}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(soak(scratch, kills=int(sys.argv[1]), seed=0, link=sys.argv[2]))
