"""The instruments and their rules."""

from decimal import Decimal

from gateway.fronts.binance.amounts import written
from gateway.fronts.binance.new_orders import KINDS, SELF_TRADES, TRAILING_DELTAS
from gateway.fronts.binance.params import Params
from gateway.fronts.binance.venue import Venue
from gateway.fronts.queries import Answer
from protocol.limits import ICEBERG_SLICES, PRICE_TICKS, QUANTITY_LOTS
from protocol.net.clock import wall_ms

_STATUSES = {
    "CONTINUOUS": "TRADING",
    "CALL_AUCTION": "TRADING",
    "BREAK": "BREAK",
    "HALTED": "HALT",
    "CLOSED": "END_OF_DAY",
}
_DECIMALS = 8


async def exchange_info(venue: Venue, params: Params) -> object:
    symbols, listed = params.symbols(), await venue.instruments()
    chosen = listed.values() if symbols is None else [await venue.instrument(x) for x in symbols]
    wanted = params.given.get("symbolStatus")
    return {
        "timezone": "UTC",
        "serverTime": wall_ms(),
        "rateLimits": [],
        "exchangeFilters": [],
        "symbols": [_symbol(x) for x in chosen if not wanted or wanted == _STATUSES[x["phase"]]],
    }


def _symbol(rules: Answer) -> Answer:
    base, quote = (max(len(rules[x].partition(".")[2]), _DECIMALS) for x in ("lot", "tick"))
    return {
        "symbol": rules["symbol"],
        "status": _STATUSES[rules["phase"]],
        "baseAsset": rules["base"],
        "baseAssetPrecision": base,
        "quoteAsset": rules["quote"],
        "quotePrecision": quote,
        "quoteAssetPrecision": quote,
        "baseCommissionPrecision": base,
        "quoteCommissionPrecision": quote,
        "orderTypes": list(KINDS),
        "icebergAllowed": True,
        "ocoAllowed": True,
        "otoAllowed": False,
        "opoAllowed": False,
        "quoteOrderQtyMarketAllowed": True,
        "allowTrailingStop": True,
        "cancelReplaceAllowed": True,
        "amendAllowed": True,
        "pegInstructionsAllowed": False,
        "isSpotTradingAllowed": True,
        "isMarginTradingAllowed": False,
        "filters": _filters(rules),
        "permissions": [],
        "permissionSets": [["SPOT"]],
        "defaultSelfTradePreventionMode": "NONE",
        "allowedSelfTradePreventionModes": list(SELF_TRADES),
    }


def _filters(rules: Answer) -> list[Answer]:
    """One LOT_SIZE serves both sides, so it is that of a buy, which may be the stricter."""
    tick, lot = Decimal(rules["tick"]), Decimal(rules["lot"])
    step = Decimal(rules.get("buyLot", lot))
    least = max(Decimal(rules.get(name, step)) for name in ("minQuantity", "minBuyQuantity"))
    deltas = {
        f"{bound}Trailing{side}Delta": delta
        for side in ("Above", "Below")
        for bound, delta in (("min", TRAILING_DELTAS[0]), ("max", TRAILING_DELTAS[-1]))
    }
    return [
        {
            "filterType": "PRICE_FILTER",
            "minPrice": written(rules.get("lowerLimit", tick)),
            "maxPrice": written(rules.get("upperLimit", tick * PRICE_TICKS)),
            "tickSize": written(tick),
        },
        {
            "filterType": "LOT_SIZE",
            "minQty": written(least),
            "maxQty": written(rules.get("maxQuantity", lot * QUANTITY_LOTS)),
            "stepSize": written(step),
        },
        {"filterType": "ICEBERG_PARTS", "limit": ICEBERG_SLICES},
        {"filterType": "TRAILING_DELTA", **deltas},
        {
            "filterType": "NOTIONAL",
            "minNotional": written(rules.get("minNotional")),
            "applyMinToMarket": True,
            "maxNotional": written(tick * lot * PRICE_TICKS * QUANTITY_LOTS),
            "applyMaxToMarket": False,
            "avgPriceMins": 0,
        },
    ]
