import contextlib

import pytest

from crossbook.testing import Exchange
from tests.binance.bot import Bot, credentials, token_table

INSTRUMENTS = [
    {"symbol": "BTCUSDT", "base": "BTC", "quote": "USDT", "tick": "0.01", "lot": "0.00001"}
    | {"maker_fee": "0.001", "taker_fee": "0.002", "min_notional": "0.0005"},
    {"symbol": "ETHUSDT", "base": "ETH", "quote": "USDT", "tick": "0.01", "lot": "0.001"},
]


@pytest.fixture(scope="session")
def running_exchange():
    tokens = {"token": [token_table("alice"), token_table("bob")]}
    with Exchange(INSTRUMENTS, funded=True, settings={"access": tokens}) as exchange:
        yield exchange


@pytest.fixture
def exchange(running_exchange):
    """It has tokens and funded accounts."""
    running_exchange.reset()
    for user in ("alice", "bob"):
        running_exchange.fund(user, USDT=10_000, BTC=10)
    return running_exchange


@pytest.fixture
def alice(exchange):
    with contextlib.closing(Bot(exchange.http_url, *credentials("alice"))) as bot:
        yield bot


@pytest.fixture
def bob(exchange):
    with contextlib.closing(Bot(exchange.http_url, *credentials("bob"))) as bot:
        yield bot


@pytest.fixture
def native(exchange):
    """Bob, on the native protocol."""
    with exchange.client("bob") as client:
        yield client
