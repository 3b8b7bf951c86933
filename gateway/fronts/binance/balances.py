"""A user's balances. An unfunded account has none, but a bot will not trade without them."""

from decimal import Decimal, localcontext

from gateway.fronts.binance.amounts import ZERO, written
from gateway.fronts.binance.venue import Venue
from gateway.fronts.queries import Answer
from marketdata.rebuilding.local_book import EXACT
from protocol.model.commands import QueryAccount

Balances = dict[str, tuple[str, str]]  # free and locked, by asset
_NOMINAL = Decimal(1_000_000)


async def of(venue: Venue, user: str) -> Balances:
    """Every listed asset is among them. Raises RefusalError."""
    account = await venue.ask(QueryAccount(0, "q", user))
    instruments = await venue.recent_instruments(*(x["symbol"] for x in account["positions"]))
    assets = sorted({each[side] for each in instruments.values() for side in ("base", "quote")})
    if not account["funded"]:
        return _nominal(account, instruments, assets)
    own = {x["asset"]: (written(x["available"]), written(x["held"])) for x in account["balances"]}
    return dict.fromkeys(assets, (ZERO, ZERO)) | own


def _nominal(account: Answer, instruments: dict[str, Answer], assets: list[str]) -> Balances:
    """A million of each asset, moved by the user's trades and fees."""
    totals = dict.fromkeys(assets, _NOMINAL)
    with localcontext(EXACT):
        for position in account["positions"]:
            if instrument := instruments.get(position["symbol"]):
                totals[instrument["base"]] += Decimal(position["quantity"])
                totals[instrument["quote"]] += Decimal(position["soldValue"])
                totals[instrument["quote"]] -= Decimal(position["boughtValue"])
        for fee in account["fees"]:
            if fee["asset"] in totals:
                totals[fee["asset"]] -= Decimal(fee["amount"])
    return {asset: (written(max(total, Decimal(0))), ZERO) for asset, total in totals.items()}
