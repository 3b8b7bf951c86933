"""`crossbook admin`: runs the market."""

from types import SimpleNamespace
from typing import Annotated

import click

from crossbook.cli.options import Config, Json
from crossbook.cli.output import print_json, print_table, show
from crossbook.cli.remote import connect
from crossbook.cli.signatures import Argument, Option, subcommand
from protocol.model.hours import Phase

app = click.Group()
_Shard = Annotated[int | None, Option(min=0, help="Required where there are several.")]
_LISTS = ("schedule", "no_cancel", "weekdays", "holidays", "before")


@subcommand(app, "list")
def list_instrument(
    symbol: str,
    settings: Annotated[
        list[str] | None,
        Argument(
            metavar="[KEY=VALUE]...",
            help="The keys of an [[instrument]], such as tick=0.01. Lists take commas.",
        ),
    ] = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """List a new instrument. It stays listed across restarts."""
    fields: dict[str, str | list[str]] = {}
    for setting in settings or []:
        name, equals, value = setting.partition("=")
        if not equals or name == "symbol":
            raise click.BadParameter(f"{setting} is not KEY=VALUE, for a key other than symbol")
        name = name.replace("-", "_")
        fields[name] = list(filter(None, value.split(","))) if name in _LISTS else value
    with connect(config) as client:
        try:
            client.admin.list_instrument(symbol, **fields)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None
        listed = next(each for each in client.instruments() if each.symbol == symbol)
    show(listed, f"{symbol} is listed, in phase {listed.phase}", as_json)


@subcommand(app)
def delist(symbol: str, config: Config = None, as_json: Json = False) -> None:
    """Remove an instrument, and cancel its orders. It stays delisted across restarts."""
    with connect(config) as client:
        client.admin.delist(symbol)
    show({"symbol": symbol}, f"{symbol} is delisted", as_json)


@subcommand(app)
def users(config: Config = None, as_json: Json = False) -> None:
    """Show every user who has an account."""
    with connect(config) as client:
        counts = client.admin.users()
    if as_json:
        print_json([{"userId": user, "openOrderCount": n} for user, n in counts.items()])
    else:
        rows = [SimpleNamespace(user=user, open_orders=n) for user, n in counts.items()]
        print_table("users", rows, "user open_orders")


@subcommand(app)
def instruments(config: Config = None, as_json: Json = False) -> None:
    """Show the instruments, with their phases and price limits."""
    with connect(config) as client:
        listed = client.instruments()
    if as_json:
        print_json(listed)
    else:
        columns = "symbol phase tick lot previous_close lower_limit upper_limit"
        print_table("instruments", listed, columns)


@subcommand(app)
def halt(symbol: str, config: Config = None, as_json: Json = False) -> None:
    """Stop trading in a symbol until it is resumed. Orders can still be cancelled."""
    phase(symbol, "HALTED", config, as_json)


@subcommand(app)
def resume(symbol: str, config: Config = None, as_json: Json = False) -> None:
    """Lift a halt."""
    with connect(config) as client:
        _show_phase(symbol, client.admin.resume(symbol), as_json)


@subcommand(app)
def phase(
    symbol: str,
    phase: Annotated[Phase, Argument()],
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Set the phase, until the schedule next changes it. CLOSED ends the day."""
    with connect(config) as client:
        client.admin.set_phase(symbol, phase)
    _show_phase(symbol, phase, as_json)


@subcommand(app)
def cancel_all(symbol: str, config: Config = None, as_json: Json = False) -> None:
    """Cancel every user's orders in a symbol."""
    with connect(config) as client:
        count = client.admin.cancel_all(symbol)
    show({"canceled": count}, f"orders cancelled: {count}", as_json)


@subcommand(app)
def deposit(
    user: str,
    asset: str,
    amount: str,
    shard: _Shard = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Add to a funded account."""
    with connect(config) as client:
        available = client.admin.deposit(user, asset, amount, shard=shard)
    _show_funds(user, asset, f"{available:f}", as_json)


@subcommand(app)
def fund(
    users: Annotated[list[str], Argument(metavar="USER...")],
    amount: Annotated[str, Option(help="Of each asset.")] = "1000000",
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Deposit some of every listed asset, on each shard that trades it."""
    with connect(config) as client:
        wanted = {(asset, x.shard) for x in client.instruments() for asset in (x.base, x.quote)}
        for user in users:
            for asset, shard in sorted(wanted):
                client.admin.deposit(user, asset, amount, shard=shard)
    assets = sorted({asset for asset, _ in wanted})
    result = {"users": users, "assets": assets, "amount": amount}
    show(result, f"gave {', '.join(users)} {amount} each of {', '.join(assets)}", as_json)


@subcommand(app)
def withdraw(
    user: str,
    asset: str,
    amount: str,
    shard: _Shard = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Take from what a funded account has available."""
    with connect(config) as client:
        available = client.admin.withdraw(user, asset, amount, shard=shard)
    _show_funds(user, asset, f"{available:f}", as_json)


@subcommand(app)
def snapshot(config: Config = None, as_json: Json = False) -> None:
    """Take a snapshot, and wait until it is on disk."""
    with connect(config, timeout_s=300) as client:
        step = client.admin.snapshot()
    show({"step": step}, f"took a snapshot at step {step}", as_json)


def _show_phase(symbol: str, phase: str, as_json: bool) -> None:
    show({"symbol": symbol, "phase": phase}, f"{symbol} is in phase {phase}", as_json)


def _show_funds(user: str, asset: str, available: str, as_json: bool) -> None:
    result = {"userId": user, "asset": asset, "available": available}
    show(result, f"{user} has {available} {asset} available", as_json)
