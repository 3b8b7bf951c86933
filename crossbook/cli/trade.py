"""The commands that trade on a running exchange."""

import functools
from types import SimpleNamespace
from typing import Annotated, Literal

import click
from msgspec.structs import asdict

from crossbook import Execution, OrderStatus
from crossbook.cli.options import Config, Json
from crossbook.cli.output import ladder, plain, print_json, print_table, say, show
from crossbook.cli.remote import connect
from crossbook.cli.signatures import Argument, Option
from crossbook.cli.times import moment, time_in
from crossbook.sdk.requests import Leg
from protocol.model.commands import MarketType, SelfTrade, TimeInForce

User = Annotated[str | None, Option(help="By default, user under [client] in the settings.")]
Side = Annotated[Literal["buy", "sell"], Argument()]
TakeProfitPrice = Annotated[
    str | None, Option(help="Wait for a rise to this price to sell, or a fall to buy.")
]
TrailingDelta = Annotated[
    int | None, Option(min=1, metavar="BPS", help="Wait for a turn of so many basis points.")
]
_REASONS = {
    "OCO": "the other order of its pair traded or ended",
    "UNFILLED": "the book had too little at its price",
    "SELF_TRADE": "it met an order of the same user",
    "WOULD_TRADE": "it is post-only, and would have traded",
    "INSUFFICIENT_FUNDS": "there was too little to pay for it",
    "TRADE_LIMIT": "it reached the limit on trades for one order",
}


def order(
    symbol: str,
    side: Side,
    quantity: str,
    price: Annotated[str | None, Argument(help="Leave out for a market order.")] = None,
    user: User = None,
    order_id: Annotated[str | None, Option("--id", help="By default, a random id.")] = None,
    time_in_force: Annotated[TimeInForce | None, Option("--time-in-force", "--tif")] = None,
    expire_time: Annotated[
        str | None, Option(metavar="TIME", help="For GTD: like 2027-01-31T15:00+08:00.")
    ] = None,
    market_type: Annotated[MarketType | None, Option()] = None,
    stop_price: Annotated[str | None, Option(help="Wait for a trade at this price.")] = None,
    take_profit_price: TakeProfitPrice = None,
    trailing_delta: TrailingDelta = None,
    in_quote: Annotated[
        bool, Option("--quote", help="QUANTITY is the money to spend or raise at market.")
    ] = False,
    replaces: Annotated[
        str | None, Option(metavar="ID", help="Cancel this order too, or do neither.")
    ] = None,
    display_quantity: Annotated[str | None, Option(help="Show this much at a time.")] = None,
    hidden: Annotated[bool, Option("--hidden", help="Show none of it.")] = False,
    post_only: Annotated[bool, Option("--post-only", help="Refuse it if it would trade.")] = False,
    self_trade: Annotated[SelfTrade | None, Option()] = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    expires = moment("--expire-time", expire_time) if expire_time else None
    if stop_price and take_profit_price:
        raise click.BadParameter("for both --stop-price and --take-profit-price, place a pair")
    with connect(config, user) as client:
        place = client.order if replaces is None else functools.partial(client.replace, replaces)
        result = place(
            symbol,
            side,
            None if in_quote else quantity,
            price,
            order_id=order_id,
            time_in_force=time_in_force,
            expire_time=expires,
            market_type=market_type,
            stop_price=stop_price,
            take_profit_price=take_profit_price,
            trailing_delta=trailing_delta,
            quote_quantity=quantity if in_quote else None,
            display_quantity=display_quantity,
            hidden=hidden,
            post_only=post_only,
            self_trade=self_trade,
        )
    if as_json:
        return print_json(result)
    if replaces is not None and not result.is_repeat:
        say(f"order {replaces}: cancelled")
    return _narrate(result)


def pair(
    symbol: str,
    side: Side,
    quantity: str,
    price: Annotated[str | None, Argument(help="The first order's limit.")] = None,
    take_profit_price: TakeProfitPrice = None,
    stop_price: Annotated[str | None, Option(help="The second order's trigger.")] = None,
    trailing_delta: TrailingDelta = None,
    stop_limit: Annotated[
        str | None, Option(metavar="PRICE", help="The second order's limit. By default, none.")
    ] = None,
    pair_id: Annotated[
        str | None, Option("--id", help="Its orders are ID-1 and ID-2. By default, random ids.")
    ] = None,
    time_in_force: Annotated[
        Literal["GTC", "DAY"] | None, Option("--time-in-force", "--tif")
    ] = None,
    user: User = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    if not (price or take_profit_price):
        raise click.BadParameter("the first order needs a PRICE or a --take-profit-price")
    if not (stop_price or trailing_delta):
        raise click.BadParameter("the second order needs a --stop-price or a --trailing-delta")
    first: Leg = {"price": price, "take_profit_price": take_profit_price}
    second: Leg = {"price": stop_limit, "stop_price": stop_price, "trailing_delta": trailing_delta}
    for number, leg in enumerate((first, second), start=1):
        leg["order_id"] = f"{pair_id}-{number}" if pair_id else None
        leg["time_in_force"] = time_in_force
    with connect(config, user) as client:
        results = client.order_pair(symbol, side, quantity, first, second, pair_id=pair_id)
    for result in results:
        print_json(result) if as_json else _narrate(result)


def cancel(
    order_id: Annotated[str | None, Argument()] = None,
    every: Annotated[bool, Option("--all", help="Cancel all of the user's orders.")] = False,
    symbol: Annotated[str | None, Option(help="With --all: only in this symbol.")] = None,
    user: Annotated[str | None, Option(help="Whose it must be, or whose they are.")] = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    if every == (order_id is not None) or (symbol and not every):
        raise click.BadParameter("give either an order id, or --all with an optional --symbol")
    with connect(config, user) as client:
        if order_id is None:
            count = client.cancel_all(symbol)
            show({"canceled": count}, f"orders cancelled: {count}", as_json)
        else:
            result = client.cancel(order_id, user=user)
            show(result, f"order {order_id}: cancelled {result.canceled_quantity:f}", as_json)


def amend(
    order_id: str,
    price: Annotated[str | None, Option()] = None,
    quantity: Annotated[str | None, Option(help="The new total, fills included.")] = None,
    stop_price: Annotated[str | None, Option(help="The new trigger of a waiting order.")] = None,
    user: Annotated[str | None, Option(help="Refuse unless it is this user's.")] = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    if price is None and quantity is None and stop_price is None:
        raise click.BadParameter("give --price, --quantity or --stop-price")
    with connect(config) as client:
        kept_place = client.amend(
            order_id, price=price, quantity=quantity, stop_price=stop_price, user=user
        ).kept_place
        status = client.status(order_id)
    show(status, f"{_standing(status)}; it {'kept' if kept_place else 'lost'} its place", as_json)


def account(
    named: Annotated[str | None, Argument(metavar="[USER]", help="Or give --user.")] = None,
    user: User = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    if named and user and named != user:
        raise click.BadParameter(f"it names both {named} and --user {user}")
    with connect(config, named or user) as client:
        zones = {each.symbol: each.timezone for each in client.instruments()}
        found, orders = client.account(), client.open_orders()
    if as_json:
        return print_json(plain(found) | {"openOrders": orders})
    say(f"account {found.user_id}")
    print_table("balances", found.balances.values(), "asset total held available")
    columns = "symbol quantity bought bought_value sold sold_value realised_pnl open_pnl"
    print_table("positions", found.positions.values(), columns)
    for asset, pnl in found.pnl.items():
        say(f"P&L before fees: {pnl.realised:f} {asset} realised, {pnl.open:f} open")
    if found.fees:
        say("fees paid: " + ", ".join(f"{paid:f} {asset}" for asset, paid in found.fees.items()))
    columns = "order_id symbol side order_type price quantity filled_quantity time_in_force"
    for name in "stop_price", "trailing_delta", "paired_with":
        columns += f" {name}" if any(getattr(each, name) for each in orders) else ""
    print_table("open orders", orders, columns)
    fills = [
        SimpleNamespace(time=time_in(zones.get(each.symbol), each.trade_time), **asdict(each))
        for each in found.fills
    ]
    columns = "time order_id symbol side price quantity fee fee_asset"
    return print_table("recent fills", fills, columns)


def book(
    symbol: str,
    depth: Annotated[int, Option(min=1, help="Price levels a side.")] = 10,
    config: Config = None,
    as_json: Json = False,
) -> None:
    with connect(config) as client:
        result = client.book(symbol, depth)
    if as_json:
        print_json(result)
    else:
        say(result.symbol if result.phase == "CONTINUOUS" else f"{result.symbol} ({result.phase})")
        if call := result.auction:
            say(f"indicative {call.volume:f} at {call.price:f}, imbalance {call.imbalance:+f}")
        print(*ladder(result.bids, result.asks, result.last_price), sep="\n")


def _narrate(result: Execution) -> None:
    if result.is_repeat:
        say(f"repeat: order {result.order_id} was placed before, so nothing new was placed")
    for fill in result.fills:
        say(f"filled {fill.quantity:f} at {fill.price:f}, fee {fill.fee:f} {fill.fee_asset}")
    why = _REASONS.get(result.reason or "")
    say(_standing(result) + (f"; the rest was cancelled: {why} ({result.reason})" if why else ""))


def _standing(order: Execution | OrderStatus) -> str:
    average = "" if order.avg_price is None else f" at an average of {order.avg_price:f}"
    return f"order {order.order_id}: {order.status}, filled {order.filled_quantity:f}{average}"
