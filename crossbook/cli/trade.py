"""The commands that trade on a running exchange."""

from typing import Annotated, Literal

import typer

from crossbook import Execution
from crossbook.cli.options import Config, Json
from crossbook.cli.output import ladder, print_json, say
from crossbook.cli.remote import connect
from protocol.commands import MarketType

User = Annotated[str | None, typer.Option(help="By default, user under [client] in the settings.")]


def order(
    symbol: str,
    side: Annotated[Literal["buy", "sell"], typer.Argument(case_sensitive=False)],
    quantity: str,
    price: Annotated[str | None, typer.Argument(help="Leave out for a market order.")] = None,
    user: User = None,
    order_id: Annotated[str | None, typer.Option("--id", help="By default, a random id.")] = None,
    market_type: Annotated[MarketType | None, typer.Option(case_sensitive=False)] = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Place an order."""
    with connect(config, user) as client:
        result = client.order(
            symbol, side, quantity, price, order_id=order_id, market_type=market_type
        )
    _print_execution(result, as_json)


def cancel(
    order_id: str,
    user: Annotated[str | None, typer.Option(help="Refuse unless it is this user's.")] = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Cancel an order."""
    with connect(config) as client:
        result = client.cancel(order_id, user=user)
    if as_json:
        print_json(result)
    else:
        say(f"order {result.order_id}: cancelled {result.canceled_quantity:f}")


def book(
    symbol: str,
    depth: Annotated[int, typer.Option(min=1, help="Price levels a side.")] = 10,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Show an order book."""
    with connect(config) as client:
        result = client.book(symbol, depth)
    if as_json:
        print_json(result)
    else:
        say(result.symbol)
        print(*ladder(result), sep="\n")


def _print_execution(result: Execution, as_json: bool) -> None:
    if as_json:
        return print_json(result)
    for fill in result.fills:
        say(f"filled {fill.quantity:f} at {fill.price:f}, fee {fill.fee:f} {fill.fee_asset}")
    average = "" if result.avg_price is None else f" at an average of {result.avg_price:f}"
    return say(
        f"order {result.order_id}: {result.status}, filled {result.filled_quantity:f}{average}"
    )
