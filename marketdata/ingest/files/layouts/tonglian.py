"""Tonglian: Shanghai's own layout, with prices in yuan and no date."""

from marketdata.ingest import values
from marketdata.ingest.files.rows import Layout, Row
from marketdata.ingest.ticks import (
    AUCTION_TRADE,
    CANCEL,
    LIMIT,
    TRADE,
    Snapshot,
    Tick,
    order_tick,
    trade_tick,
)


def _symbol(row: Row) -> str:
    return row.read("SecurityID", lambda text: values.symbol(text, "SH"))


def _order(row: Row, symbol: str) -> Tick:
    return order_tick(
        row.time("OrderTime"),
        row.choice("OrderType", {"A": LIMIT, "D": CANCEL}),
        row.whole_or_zero("BizIndex"),
        row.whole("OrderNO"),
        row.choice("OrderBSFlag", {"B": True, "S": False}),
        row.read("OrderPrice", values.yuan),
        row.whole("Balance"),
    )


def _trade(row: Row, symbol: str) -> Tick:
    return trade_tick(
        row.time("TradTime"),
        row.choice("TradeBSFlag", {"B": TRADE, "S": TRADE, "N": AUCTION_TRADE}),
        row.whole_or_zero("BizIndex"),
        row.whole("TradeBuyNo"),
        row.whole("TradeSellNo"),
        row.read("TradPrice", values.yuan),
        row.whole("TradVolume"),
    )


def _snapshot(row: Row, symbol: str) -> Snapshot:
    return Snapshot(
        row.time("UpdateTime"),
        row.read("PreCloPrice", values.yuan),
        row.whole_or_zero("TradVolume"),
        row.levels("BidPrice", "BidVolume", values.yuan),
        row.levels("AskPrice", "AskVolume", values.yuan),
    )


_ORDERS = "SecurityID OrderTime OrderType OrderNO OrderPrice Balance OrderBSFlag"
_TRADES = "SecurityID TradTime TradPrice TradVolume TradeBuyNo TradeSellNo TradeBSFlag"
_SNAPSHOTS = "SecurityID UpdateTime PreCloPrice TradVolume BidPrice1 BidVolume1 AskVolume10"
LAYOUTS = [
    Layout("Tonglian", "orders", _ORDERS, _symbol, _order),
    Layout("Tonglian", "trades", _TRADES, _symbol, _trade),
    Layout("Tonglian", "snapshots", _SNAPSHOTS, _symbol, _snapshot),
    Layout("Tonglian", "queues", "SecurityID UpdateTime NoPriceLevel OrderQty1", _symbol),
]
