"""A market's trades. Each counts as an aggregate trade of its own."""

from decimal import Decimal

import msgspec

from gateway.fronts.binance import amounts
from gateway.fronts.binance.amounts import written
from gateway.fronts.binance.params import Params
from gateway.fronts.binance.past_rows import selected
from gateway.fronts.binance.venue import Venue
from marketdata.messages import PastTrade, TradePush
from marketdata.topics import Topic

Trade = PastTrade[Decimal] | TradePush[Decimal]


async def recent(venue: Venue, params: Params) -> object:
    return [
        {
            "id": int(each.trade_id),
            "price": written(each.price),
            "qty": written(each.quantity),
            "quoteQty": amounts.product(each.price, each.quantity),
            "time": each.trade_time,
            "isBuyerMaker": each.side == "SELL",
            "isBestMatch": True,
        }
        for each in await _trades(venue, params)
    ]


async def aggregated(venue: Venue, params: Params) -> object:
    return list(map(aggregate, await _trades(venue, params)))


def aggregate(trade: Trade) -> dict[str, object]:
    return dict.fromkeys("afl", int(trade.trade_id)) | _terms(trade)


def single(trade: Trade) -> dict[str, object]:
    return {"t": int(trade.trade_id), **_terms(trade)}


def _terms(trade: Trade) -> dict[str, object]:
    price, quantity = written(trade.price), written(trade.quantity)
    return {"p": price, "q": quantity, "T": trade.trade_time, "m": trade.side == "SELL", "M": True}


async def _trades(venue: Venue, params: Params) -> list[PastTrade[Decimal]]:
    query = selected("trades", params, "fromId")
    await venue.instrument(query.symbol)
    rows = await venue.public_rows(query)
    if rows is not None:
        return msgspec.convert(rows, list[PastTrade[Decimal]])
    kept = [
        each
        for each in (await venue.snapshot(Topic(query.symbol, "trades"))).trades
        if query.from_ms <= each.trade_time < query.to_ms and int(each.trade_id) >= query.from_id
    ]
    return kept[: query.limit] if query.oldest_first else kept[-query.limit :]
