"""`crossbook bench`."""

import math
import os
import platform
import signal
from collections.abc import Iterator
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING, Annotated

import click

from crossbook.cli.match import read_commands
from crossbook.cli.options import Config, Json, load_settings
from crossbook.cli.output import note, print_json, say
from crossbook.cli.signatures import Argument, Option
from crossbook.text import printable
from protocol import compiled
from protocol.errors import OperatingError
from protocol.net.remote import parse_addresses

if TYPE_CHECKING:
    from crossbook.bench.results import Row
    from crossbook.bench.workloads import Workload

_PARTS = (
    "engine", "tcp", "fix", "binance", "latency", "subscribers", "ingest", "backtest", "scale",
)  # fmt: skip
_MOST_ORDERS = 5_000_000  # all frames and replies are kept in memory
_RESTING_PER_REQUEST = 5
_DEFAULT_DURATION_S = 10.0
_UNITS_S = {"ms": 0.001, "s": 1.0, "m": 60.0, "h": 3_600.0, "": 1.0}


def _seconds(text: str) -> float:
    unit = next(each for each in _UNITS_S if text.endswith(each))
    try:
        seconds = float(text.removesuffix(unit)) * _UNITS_S[unit]
    except ValueError:
        raise click.BadParameter(f"{text!r} is no time like 60, 60s, 500ms or 2m") from None
    if seconds < 0.001:
        raise click.BadParameter(f"{text} is under a millisecond")
    return seconds


def bench(
    workload: Annotated[
        list[str] | None,
        Argument(
            metavar="[WORKLOAD...]",
            help="mixed, deep, exchange-core, or an order file. By default the first three.",
        ),
    ] = None,
    only: Annotated[
        list[str] | None, Option(metavar="PART", help=f"{', '.join(_PARTS)}. Repeatable.")
    ] = None,
    size: Annotated[
        int, Option(min=100, max=_MOST_ORDERS // 5, help="Requests in a generated workload.")
    ] = 200_000,
    rounds: Annotated[int, Option(min=1, max=99, help="Each figure is their median.")] = 3,
    seed: int = 1,
    ticks: Annotated[
        list[Path] | None,
        Option(metavar="PATH", help="CSV to ingest. By default a generated day."),
    ] = None,
    orders: Annotated[
        int | None,
        Option(min=1, max=_MOST_ORDERS, help="Requests to send."),
    ] = None,
    tps: Annotated[
        float | None,
        Option(min=1, help="Requests a second. By default, flat out."),
    ] = None,
    duration: Annotated[
        float | None,
        Option(
            parser=_seconds,
            metavar="TIME",
            help="Such as 60s, 500ms or 2m.",
        ),
    ] = None,
    symbol: Annotated[str | None, Option(help="By default the first open one.")] = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    signal.signal(signal.SIGTERM, _interrupt)
    if orders or tps or duration or symbol:
        count, rate = _count_and_rate(orders, tps, duration)
        if only or ticks or len(workload or ()) > 1:
            raise click.BadParameter("a running exchange takes one workload, no --only or --ticks")
        flow = _workload((workload or ["mixed"])[0], count, seed)
        return _load(config, flow, count, symbol, rate, as_json)
    for part in set(only or ()) - set(_PARTS):
        raise click.BadParameter(f"--only {part} is not one of {', '.join(_PARTS)}")
    flows = [_workload(name, size, seed) for name in workload or ("mixed", "deep", "exchange-core")]
    machine = {
        "build": compiled.describe(),
        "python": platform.python_version(),
        "cores": os.cpu_count(),
    }
    rows = _rows(only or list(_PARTS), flows, size, rounds, seed, ticks or [])
    if as_json:
        return print_json({"machine": machine, "results": list(rows)})
    say("Crossbook ({build}) on Python {python} and {cores} cores".format(**machine))
    for row in rows:
        print(_line(row), flush=True)
    return None


def _interrupt(number: int, frame: FrameType | None) -> None:
    """Unwinds as Ctrl-C does, so that no exchange and no order is left behind."""
    on_ctrl_c = signal.getsignal(signal.SIGINT)  # trio's, while that runs
    (on_ctrl_c if callable(on_ctrl_c) else signal.default_int_handler)(signal.SIGINT, frame)


def _rows(
    parts: list[str], flows: list["Workload"], size: int, rounds: int, seed: int, ticks: list[Path]
) -> Iterator["Row"]:
    from crossbook.bench import (
        backtest_speed,
        binance_speed,
        engine_speed,
        engines,
        ingest_speed,
        service_speed,
        workloads,
    )

    here, mixed = Path(), workloads.mixed(size, seed)
    if "engine" in parts:
        if absent := [peer.name for peer in engines.PEERS if not peer.is_installed()]:
            note(f"not installed: {', '.join(absent)}. They come with pip install '.[bench]'")
        for flow in flows:
            yield from engine_speed.compare(flow, rounds)
    if "tcp" in parts:
        for flow in flows:
            yield from service_speed.throughput(flow, rounds, here)
    if "fix" in parts:
        for flow in flows:
            yield from service_speed.over_fix(flow, rounds, here)
    if "latency" in parts:
        yield from service_speed.round_trip(size, rounds, here)
    if "subscribers" in parts:
        yield from service_speed.subscribed(mixed, rounds, here)
    if "binance" in parts:
        if not binance_speed.has_uvicorn():
            note("not installed: uvicorn. It comes with pip install '.[bench]'")
        yield from binance_speed.compare(size, rounds, here)
    if "ingest" in parts:
        yield from ingest_speed.ingest(ticks, mixed, rounds, here)
    if "backtest" in parts:
        yield from backtest_speed.compare(size, seed, rounds)
    if "scale" in parts:
        yield from service_speed.scale(mixed, _RESTING_PER_REQUEST * size, rounds, here)
        yield from service_speed.many_symbols(mixed, rounds, here)


def _workload(name: str, size: int, seed: int) -> "Workload":
    from crossbook.bench import workloads

    if name in workloads.GENERATED:
        return workloads.GENERATED[name](size, seed)
    if not Path(name).is_file():
        raise click.BadParameter(f"{name} is no file, nor one of {', '.join(workloads.GENERATED)}")
    commands = [command for _, command in read_commands(Path(name))]
    if not commands:
        raise OperatingError(f"{name} has no orders")
    return workloads.from_commands(Path(name).name, commands)


def _count_and_rate(
    orders: int | None, tps: float | None, duration_s: float | None
) -> tuple[int, float]:
    """Any two give the third. With all three, it stops at whichever comes first."""
    if not all(map(math.isfinite, (tps or 1, duration_s or 1))):
        raise click.BadParameter("--tps and --duration must be finite")
    if not tps:
        if not orders:
            raise click.BadParameter("give --orders or --tps as well")
        return orders, orders / duration_s if duration_s else math.inf
    count = (
        orders
        if orders and not duration_s
        else math.ceil(tps * (duration_s or _DEFAULT_DURATION_S))
    )
    count = min(count, orders or count)
    if count > _MOST_ORDERS:
        raise click.BadParameter(f"--tps times --duration is over {_MOST_ORDERS:,} requests")
    return count, tps


def _load(
    config: Path | None, flow: "Workload", count: int, symbol: str | None, tps: float, as_json: bool
) -> None:
    from crossbook.bench.load import load

    settings = load_settings(config)
    address = parse_addresses(settings.gateway_address())[0]
    del flow.ops[count:]
    outcome = load(address, settings.tls.client_context(), settings.client.token, flow, symbol, tps)
    if as_json:
        return print_json(outcome)
    say(f"{outcome.symbol}: all {outcome.orders:,} requests answered, {outcome.tps:,.0f} a second")
    if outcome.latency_ms:
        say(", ".join(f"{name} {ms:.3f} ms" for name, ms in outcome.latency_ms.items()))
    if outcome.refused:
        say("refused: " + ", ".join(f"{n:,} {code}" for code, n in outcome.refused.items()))
    return None


def _line(row: "Row") -> str:
    def amount(value: float) -> str:
        return f"{value:,.{1 if value < 100 else 0}f} {row.unit}"

    line = f"{printable(row.what):<42}{amount(row.value):>14}"
    if row.beside_value is not None:
        line += f"  {row.ratio:5.2f} x {row.beside} ({amount(row.beside_value)})"
    if row.target is not None:
        bound = "at most" if row.lower_is_better else "at least"
        line = f"{line:<100}  {bound} {row.target:,g}: {'met' if row.met else 'MISSED'}"
    return line
