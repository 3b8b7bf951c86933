"""An order, as the matcher describes it in full, in each of Binance's shapes."""

from gateway.fronts.binance import amounts
from gateway.fronts.binance.amounts import ZERO, written
from gateway.fronts.binance.new_orders import KINDS, SELF_TRADES, TIMES_IN_FORCE
from gateway.fronts.queries import Answer

NO_LIST = -1
_TYPES = {kind.order_type: name for name, kind in KINDS.items() if not kind.post_only}
_SELF_TRADES = {own: name for name, own in SELF_TRADES.items()}
_STATUSES = {
    "PENDING": "NEW",
    "PARTIAL_FILLED": "PARTIALLY_FILLED",
    "FILLED": "FILLED",
    "UNKNOWN": "EXPIRED",
}
# For any other reason, an order has EXPIRED.
_CANCELS = {
    "REQUESTED": "CANCELED",
    "CANCEL_ALL": "CANCELED",
    "DISCONNECTED": "CANCELED",
    "SELF_TRADE": "EXPIRED_IN_MATCH",
}
_IN_AMENDS = {
    "origQty": "qty",
    "origQuoteOrderQty": "quoteOrderQty",
    "cummulativeQuoteQty": "cumulativeQuoteQty",
}
_EXECUTION_TYPES = {"NEW": "NEW", "TRIGGERED": "NEW", "TRADE": "TRADE", "AMENDED": "REPLACED"}


def status(order: Answer) -> str:
    if order["status"] != "CANCELED":
        return _STATUSES[order["status"]]
    if order.get("reason") == "OCO" and not order.get("otherLeg", {}).get("hasActed", True):
        return "CANCELED"
    could_rest = order["timeInForce"] not in ("IOC", "FOK") and "price" in order
    reason = order.get("reason") or ("REQUESTED" if could_rest or not _is_working(order) else "")
    return _CANCELS.get(reason, "EXPIRED")


def client_order_id(order: Answer) -> str:
    return str(order.get("clientOrderId") or order["orderId"])


def is_open(order: Answer) -> bool:
    return order["status"] in ("PENDING", "PARTIAL_FILLED")


def acknowledged(order: Answer) -> Answer:
    return _ids(order) | {"transactTime": order["updateTime"]}


def placed(order: Answer) -> Answer:
    return acknowledged(order) | _state(order) | {"workingTime": _working_time(order)}


def canceled(order: Answer, cancel_id: str) -> Answer:
    own_id = client_order_id(order)
    ids = {"origClientOrderId": own_id, "clientOrderId": cancel_id or own_id}
    return acknowledged(order) | _state(order) | ids | {"status": "CANCELED"}


def amended(order: Answer, former_id: str | None) -> Answer:
    state = {_IN_AMENDS.get(name, name): value for name, value in _state(order).items()}
    return (
        _ids(order)
        | state
        | {
            "origClientOrderId": former_id or client_order_id(order),
            "preventedQty": ZERO,
            "workingTime": _working_time(order),
        }
    )


def queried(order: Answer) -> Answer:
    times = {
        "time": _created(order),
        "updateTime": order["updateTime"],
        "isWorking": _is_working(order),
        "workingTime": _working_time(order),
    }
    return _ids(order) | {"stopPrice": ZERO, "icebergQty": ZERO} | _state(order) | times


def fill(own: Answer) -> Answer:
    return {
        "price": written(own["price"]),
        "qty": written(own["quantity"]),
        "commission": written(own["fee"]),
        "commissionAsset": own["feeAsset"],
        "tradeId": int(own["tradeId"]),
    }


def order_list(leg: Answer, is_done: bool) -> Answer:
    symbol, other = leg["symbol"], leg["otherLeg"]
    legs = sorted([(leg["orderRef"], client_order_id(leg)), (other["ref"], other["name"])])
    return {
        "orderListId": leg["pairRef"],
        "contingencyType": "OCO",
        "listStatusType": "ALL_DONE" if is_done else "EXEC_STARTED",
        "listOrderStatus": "ALL_DONE" if is_done else "EXECUTING",
        "listClientOrderId": list_client_order_id(leg),
        "transactionTime": leg["updateTime"],
        "symbol": symbol,
        "orders": [{"symbol": symbol, "orderId": ref, "clientOrderId": own} for ref, own in legs],
    }


def list_client_order_id(leg: Answer) -> str:
    return str(leg.get("pairId") or leg["pairRef"])


def execution_report(execution: Answer, now_ms: int, number: int) -> Answer:
    order, own = execution["order"], execution.get("fill")
    state, own_id = _state(order), client_order_id(order)
    kind = _EXECUTION_TYPES.get(execution["kind"]) or state["status"]
    event = {
        "e": "executionReport",
        "E": now_ms,
        "s": order["symbol"],
        "c": own_id,
        "S": order["side"],
        "o": state["type"],
        "f": state["timeInForce"],
        "q": state["origQty"],
        "p": state["price"],
        "P": state.get("stopPrice", ZERO),
        "F": state.get("icebergQty", ZERO),
        "g": order.get("pairRef", NO_LIST),
        "C": execution.get("formerId", own_id) if kind in ("CANCELED", "REPLACED") else "",
        "x": "TRADE_PREVENTION" if kind == "EXPIRED_IN_MATCH" else kind,
        "X": state["status"],
        "r": "NONE",
        "i": order["orderRef"],
        "l": written(own and own["quantity"]),
        "z": state["executedQty"],
        "L": written(own and own["price"]),
        "n": written(own["fee"]) if own else "0",
        "N": own["feeAsset"] if own else None,
        "T": order["updateTime"],
        "t": int(own["tradeId"]) if own else -1,
        "I": number,
        "w": _is_working(order) and is_open(order),
        "m": bool(own and own["isMaker"]),
        "M": bool(own),
        "O": _created(order),
        "Z": state["cummulativeQuoteQty"],
        "Y": amounts.product(own["price"], own["quantity"]) if own else ZERO,
        "Q": state["origQuoteOrderQty"],
        "V": state["selfTradePreventionMode"],
    }
    if _is_working(order):
        event["W"] = _working_time(order)
    if "trailingDelta" in order:
        event["d"] = order["trailingDelta"]
    return event


def list_status(leg: Answer, is_done: bool, now_ms: int) -> Answer:
    whole = order_list(leg, is_done)
    return {
        "e": "listStatus",
        "E": now_ms,
        "s": whole["symbol"],
        "g": whole["orderListId"],
        "c": whole["contingencyType"],
        "l": whole["listStatusType"],
        "L": whole["listOrderStatus"],
        "r": "NONE",
        "C": whole["listClientOrderId"],
        "T": whole["transactionTime"],
        "O": [
            {"s": each["symbol"], "i": each["orderId"], "c": each["clientOrderId"]}
            for each in whole["orders"]
        ],
    }


def _ids(order: Answer) -> Answer:
    return {
        "symbol": order["symbol"],
        "orderId": order["orderRef"],
        "orderListId": order.get("pairRef", NO_LIST),
        "clientOrderId": client_order_id(order),
    }


def _state(order: Answer) -> Answer:
    kind, time_in_force = _TYPES[order["orderType"]], order["timeInForce"]
    state = {
        "price": written(order.get("price")),
        "origQty": written(order["quantity"]),
        "executedQty": written(order["filledQuantity"]),
        "origQuoteOrderQty": written(order.get("quoteQuantity")),
        "cummulativeQuoteQty": written(order["filledValue"]),
        "status": status(order),
        "timeInForce": time_in_force if time_in_force in TIMES_IN_FORCE else "GTC",
        "type": "LIMIT_MAKER" if kind == "LIMIT" and "postOnly" in order else kind,
        "side": order["side"],
        "selfTradePreventionMode": _SELF_TRADES[order.get("selfTrade", "ALLOW")],
    }
    if "stopPrice" in order:
        state["stopPrice"] = written(order["stopPrice"])
    if "displayQuantity" in order:
        state["icebergQty"] = written(order["displayQuantity"])
    if "trailingDelta" in order:
        state["trailingDelta"] = order["trailingDelta"]
    return state


def _is_working(order: Answer) -> bool:
    return bool(order.get("triggered", True))


def _created(order: Answer) -> int:
    return int(order.get("createTime") or order["updateTime"])


def _working_time(order: Answer) -> int:
    return _created(order) if _is_working(order) else -1
