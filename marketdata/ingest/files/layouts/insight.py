"""Huatai Insight: prices in yuan, or scaled by a column."""

from marketdata.ingest import values
from marketdata.ingest.files.rows import Layout, Row
from marketdata.ingest.ticks import (
    AUCTION_TRADE,
    CANCEL,
    LIMIT,
    MARKET,
    OWN_BEST,
    TRADE,
    Tick,
    is_shenzhen,
    order_tick,
    trade_tick,
)

_ORDER_TYPES = {"1": MARKET, "2": LIMIT, "3": OWN_BEST, "10": CANCEL}
_SOURCES = {"XSHG": "SH", "101": "SH", "XSHE": "SZ", "102": "SZ"}
_POWERS = {str(power): power for power in range(9)}


def _symbol(row: Row) -> str:
    column = "HTSCSecurityID" if row.has("HTSCSecurityID") else "SecurityID"
    if row.text("SecurityIDSource"):
        market = row.choice("SecurityIDSource", _SOURCES)
    else:
        # The layout is Shanghai's, but a code that no stock there has would be a guess.
        is_doubtful = row.text(column).partition(".")[0].zfill(6).startswith(("0", "3"))
        market = "" if is_doubtful else "SH"
    return row.read(column, lambda text: values.symbol(text, market))


def _price(row: Row, column: str) -> int:
    if not row.has("DataMultiplePowerOf10"):
        return row.read(column, values.yuan)
    return values.yuan(f"{row.whole(column)}e-{row.choice('DataMultiplePowerOf10', _POWERS)}")


def _order(row: Row, symbol: str) -> Tick:
    seq = row.whole_or_zero("ApplSeqNum")
    # A Shenzhen order's sequence number is its id.
    order_id = row.whole_or_zero("OrderNO") or (seq if is_shenzhen(symbol) else 0)
    kind = row.choice("OrderType", _ORDER_TYPES)
    is_buy = row.choice("OrderBSFlag", {"1": True, "2": False})
    price, quantity = _price(row, "OrderPrice"), row.whole("OrderQty")
    return order_tick(row.time("MDTime"), kind, seq, order_id, is_buy, price, quantity)


def _trade(row: Row, symbol: str) -> Tick:
    buy_id, sell_id = row.whole_or_zero("TradeBuyNo"), row.whole_or_zero("TradeSellNo")
    if is_shenzhen(symbol):
        kind = TRADE if buy_id and sell_id else CANCEL
    else:
        kind = row.choice("TradeBSFlag", {"1": TRADE, "2": TRADE, "0": AUCTION_TRADE})
    seq, price = row.whole_or_zero("ApplSeqNum"), _price(row, "TradePrice")
    return trade_tick(row.time("MDTime"), kind, seq, buy_id, sell_id, price, row.whole("TradeQty"))


_ORDERS = "MDTime OrderType OrderPrice OrderQty OrderBSFlag"
_TRADES = "MDTime TradeBuyNo TradeSellNo TradeBSFlag TradePrice TradeQty"
LAYOUTS = [
    Layout("Insight", "orders", _ORDERS, _symbol, _order, "MDDate"),
    Layout("Insight", "trades", _TRADES, _symbol, _trade, "MDDate"),
]
