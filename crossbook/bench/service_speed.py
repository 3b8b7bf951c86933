"""The services over TCP, with the journal, the checks and the metrics on."""

import contextlib
import functools
import itertools
import socket
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path

from crossbook import BlockingClient
from crossbook.bench import baselines, venue
from crossbook.bench.driver import Driver, frames_of
from crossbook.bench.fix_driver import FixDriver
from crossbook.bench.results import CheckError, Pair, Row, compared, in_turns, percentile
from crossbook.bench.workloads import MID, Op, Outcome, Workload, bench_market, outcome_of
from protocol.limits import MIB
from protocol.net import calls, rings
from protocol.net.address import Address
from protocol.server.dialects import GATEWAY, MATCHER, Dialect

_TRIPS = 5_000
_SMALL_BOOK = 10_000
_MANY_SYMBOLS = 1_000
_LEVELS = 1_000


def throughput(workload: Workload, rounds: int, folder: Path) -> Iterator[Row]:
    expected = outcome_of(workload)
    for name, dialect, target in (("matcher", MATCHER, 0.30), ("gateway", GATEWAY, 0.22)):
        pairs: list[Pair] = []
        with venue.running(folder, symbols=_symbols(rounds)) as exchange:
            address = exchange.matcher if dialect is MATCHER else exchange.gateway
            for symbol in _symbols(rounds):
                setup = _frames(workload.setup, symbol, dialect)
                frames = _frames(workload.ops, symbol, dialect)
                rate = _rate(address, frames, expected, setup)
                exchange.await_history()
                pairs.append((rate, baselines.decode_rate(frames)))
        yield compared(f"{name}, {workload.name}", "decode floor", pairs, target)


def over_fix(workload: Workload, rounds: int, folder: Path) -> Iterator[Row]:
    if "best5" in workload.kinds():
        return  # FIX 4.4 has no way to ask for that
    symbols, expected = iter(_symbols(2 * rounds)), outcome_of(workload)

    def fix_rate() -> float:
        exchange.await_history()
        market = bench_market(next(symbols))
        with contextlib.closing(FixDriver(exchange.fix, f"{market.symbol}-")) as driver:
            driver.measure(driver.spell(map(market.command, workload.setup)))
            rate, found = driver.measure(driver.spell(map(market.command, workload.ops)))
        if found != expected:
            raise CheckError(f"the engine alone gives {expected}, and the FIX port {found}")
        return rate

    def native_rate() -> float:
        symbol = next(symbols)
        setup, frames = _frames(workload.setup, symbol), _frames(workload.ops, symbol)
        exchange.await_history()
        return _rate(exchange.gateway, frames, expected, setup)

    with venue.running(folder, symbols=_symbols(2 * rounds)) as exchange:
        pairs = in_turns(rounds, fix_rate, native_rate)
    yield compared(f"FIX, {workload.name}", "native port", pairs, 0.5)


def round_trip(trips: int, rounds: int, folder: Path) -> Iterator[Row]:
    yield from _round_trip(trips, rounds, folder, "socket", "round trip", 1.25)
    if not rings.why_unavailable():
        yield from _round_trip(trips, rounds, folder, "shm", "round trip with shm", 0.7)


def _round_trip(
    trips: int, rounds: int, folder: Path, link: str, what: str, p50_target: float
) -> Iterator[Row]:
    ids = itertools.count()

    def percentiles_us(driver: Driver) -> Pair:
        # Every other order trades with the one before.
        ops = [
            Op("limit", n, n % 2 == 0, MID, 1) for n in itertools.islice(ids, min(trips, _TRIPS))
        ]
        rising = sorted(map(driver.round_trip_s, _frames(ops, "BENCH")))
        return 1e6 * percentile(rising, 0.5), 1e6 * percentile(rising, 0.99)

    with (
        venue.running(folder, sync="write", link=link) as exchange,
        baselines.two_hop_echo() as echo,
        contextlib.closing(Driver(exchange.gateway)) as ours,
        contextlib.closing(Driver(echo)) as theirs,
    ):
        runs = [(percentiles_us(ours), percentiles_us(theirs)) for _ in range(rounds + 1)][1:]
    for at, (name, target) in enumerate([("p50", p50_target), ("p99", 3)]):
        pairs = [(own[at], other[at]) for own, other in runs]
        yield compared(f"{what}, {name}", "two-hop echo", pairs, target, "µs")


def subscribed(workload: Workload, rounds: int, folder: Path) -> Iterator[Row]:
    symbols, expected = iter(_symbols(2 * rounds)), outcome_of(workload)

    def rate(channels: Sequence[str]) -> float:
        symbol = next(symbols)
        setup, frames = _frames(workload.setup, symbol), _frames(workload.ops, symbol)
        exchange.await_history()
        with contextlib.ExitStack() as stack:
            for channel in channels:
                stack.enter_context(_subscriber(exchange.market_data, symbol, channel))
            return _rate(exchange.gateway, frames, expected, setup)

    with venue.running(folder, symbols=_symbols(2 * rounds)) as exchange:
        pairs = in_turns(rounds, lambda: rate(["l2", "l3"]), lambda: rate([]))
        if exchange.metric("market_data_cut_offs_total"):
            raise CheckError("a subscriber was cut off, so it cost the exchange too little")
    yield compared("with L2 and L3 subscribers", "none", pairs, 0.7)


def scale(workload: Workload, resting: int, rounds: int, folder: Path) -> Iterator[Row]:
    """On the matcher's own port, where the gateway cannot hide a slower engine."""
    with venue.running(folder) as large, venue.running(folder) as small:
        empty_bytes = large.metric("process_resident_memory_bytes")
        _fill(large, resting)
        order_bytes = (large.metric("process_resident_memory_bytes") - empty_bytes) / resting
        _fill(small, min(_SMALL_BOOK, resting))
        large.await_history()
        pairs: list[Pair] = []
        for turn in range(rounds):
            market = bench_market(id_prefix=f"{turn}-")
            frames = frames_of(map(market.command, workload.setup + workload.ops), MATCHER)
            pairs.append((_settled_rate(large, frames), _settled_rate(small, frames)))
        pause_ms = 1e3 * large.metric("gc_pause_seconds")
    what = f"{resting:,} resting orders"
    yield compared(what, f"{min(_SMALL_BOOK, resting):,}", pairs, 0.7)
    yield Row(f"{what}, memory each", "bytes", order_bytes, target=280, lower_is_better=True)
    yield Row(f"{what}, collector pause", "ms", pause_ms, target=10, lower_is_better=True)


def many_symbols(workload: Workload, rounds: int, folder: Path) -> Iterator[Row]:
    turns = itertools.count()

    def rate(exchange: venue.Venue, symbols: Sequence[str]) -> float:
        prefix = f"{next(turns)}-"
        markets = [bench_market(symbol, prefix) for symbol in symbols]
        # Users go by id as well, and each must trade many symbols.
        commands = (markets[op.id // 7 % len(markets)].command(op) for op in workload.ops)
        measured = _rate(exchange.matcher, frames_of(commands, MATCHER))
        exchange.await_history()
        return measured

    symbols = _symbols(_MANY_SYMBOLS)
    with venue.running(folder, symbols=symbols) as many, venue.running(folder) as one:
        spread, single = functools.partial(rate, many, symbols), lambda: rate(one, ["BENCH"])
        yield compared(f"{_MANY_SYMBOLS:,} symbols", "one", in_turns(rounds, spread, single), 0.7)


def _fill(exchange: venue.Venue, count: int) -> None:
    """Behind the prices that the workloads trade at."""
    market = bench_market(id_prefix="resting-")
    for first in range(0, count, 100_000):
        ops = [
            Op("limit", n, n % 2 == 0, MID + (1 if n % 2 else -1) * (400 + n % _LEVELS), 1)
            for n in range(first, min(first + 100_000, count))
        ]
        _rate(exchange.matcher, frames_of(map(market.command, ops), MATCHER))
    if exchange.metric("orders_in_book") != count:
        raise CheckError("the orders that were to fill the book are not all in it")


def _settled_rate(exchange: venue.Venue, frames: Sequence[bytes]) -> float:
    """Between snapshots, so that one exchange's does not take a core from the other's turn."""
    with BlockingClient(str(exchange.gateway), timeout=300) as client:
        client.admin.snapshot()
    rate = _rate(exchange.matcher, frames)
    exchange.await_history()
    return rate


def _symbols(count: int) -> list[str]:
    return [f"BENCH{number}" for number in range(count)]


def _frames(ops: Sequence[Op], symbol: str, dialect: Dialect = GATEWAY) -> list[bytes]:
    return frames_of(
        map(bench_market(symbol, symbol.removeprefix("BENCH") + "-").command, ops), dialect
    )


def _rate(
    address: Address,
    frames: Sequence[bytes],
    expected: Outcome | None = None,
    setup: Sequence[bytes] = (),
) -> float:
    """With nothing `expected`, earlier orders in the book may only make a cancel come too late."""
    with contextlib.closing(Driver(address)) as driver:
        driver.run(setup)  # on this connection, which must get the fills of those orders too
        run = driver.run(frames)
    refusals = run.refusals()
    if expected is None and refusals.keys() - {"ORDER_FINISHED"}:
        raise CheckError(f"the exchange refused requests: {dict(refusals)}")
    if expected is not None and expected != (found := Outcome(run.trades(), refusals.total())):
        raise CheckError(f"the engine alone gives {expected}, and the exchange {found}")
    return run.rate


@contextlib.contextmanager
def _subscriber(address: Address, symbol: str, channel: str) -> Iterator[None]:
    """Reads all that it is sent."""

    def drain() -> None:
        while connection.recv_into(buffer):
            pass

    buffer = bytearray(MIB)
    with socket.create_connection((address.host, address.port)) as connection:
        connection.sendall(calls.request("SUBSCRIBE", "1", {"symbol": symbol, "channel": channel}))
        if b"_SNAPSHOT" not in connection.recv(MIB):
            raise CheckError(f"the subscription to {channel} was refused")
        reader = threading.Thread(target=drain)
        reader.start()
        try:
            yield
        finally:
            connection.shutdown(socket.SHUT_RD)
            reader.join()
