"""The endpoints that change orders. Each is one command, so a client may pipeline them."""

from collections.abc import Callable
from typing import NamedTuple

from gateway.fronts.binance import errors, new_orders, order_shapes
from gateway.fronts.binance.errors import ApiError
from gateway.fronts.binance.params import Params
from gateway.fronts.queries import Answer
from protocol.errors import RefusalError
from protocol.model.commands import OrderKey, StatelessAmend, StatelessCancel, StatelessPlace
from protocol.model.messages import Status

_DETAILS = {name: name for name in ("ACK", "RESULT", "FULL")}
_RESTRICTIONS: dict[str, Status | None] = {
    "ONLY_NEW": "PENDING",
    "ONLY_PARTIALLY_FILLED": "PARTIAL_FILLED",
}
_PLACES_ANYWAY = {"STOP_ON_FAILURE": False, "ALLOW_FAILURE": True}


class Change(NamedTuple):
    command: StatelessPlace | StatelessCancel | StatelessAmend
    respond: Callable[[Answer], object]  # raises ApiError
    rejected: int  # the code of a refusal


def place(params: Params, user: str) -> Change:
    order, detail = new_orders.single(params, user), _detail(params)

    def respond(answer: Answer) -> object:
        if error := _refusal(answer, "placeRefusal", errors.NEW_ORDER_REJECTED):
            raise error
        return _placed(answer["executions"], order.order_id, detail)

    command = StatelessPlace(0, "", user, order.symbol, order)
    return Change(command, respond, errors.NEW_ORDER_REJECTED)


def place_pair(params: Params, user: str) -> Change:
    legs, detail = (
        new_orders.pair(params, user),
        params.choice("newOrderRespType", _DETAILS, "RESULT"),
    )

    def respond(answer: Answer) -> object:
        if error := _refusal(answer, "placeRefusal", errors.NEW_ORDER_REJECTED):
            is_price = answer["placeRefusal"]["code"] in ("WOULD_TRADE", "WOULD_TRIGGER")
            raise errors.bad_pair() if is_price else error
        executions = answer["executions"]
        reports = [_placed(executions, leg.order_id, detail) for leg in legs]
        whole = order_shapes.order_list(executions[0]["order"], is_done=False)
        return whole | {"orderReports": reports}

    command = StatelessPlace(0, "", user, legs[0].symbol, *legs)
    return Change(command, respond, errors.NEW_ORDER_REJECTED)


def cancel(params: Params, user: str) -> Change:
    symbol, key = params.symbol(), order_key(params, "orderId", "origClientOrderId")
    return cancel_one(StatelessCancel(0, "", user, symbol, key, _restriction(params)), params)


def cancel_one(command: StatelessCancel, params: Params) -> Change:
    cancel_id = params.new_id("newClientOrderId")

    def respond(answer: Answer) -> object:
        if error := _refusal(answer, "cancelRefusal", errors.CANCEL_REJECTED):
            raise error
        return _canceled(answer["executions"], cancel_id)[0]

    return Change(command, respond, errors.CANCEL_REJECTED)


def cancel_all(params: Params, user: str) -> Change:
    def respond(answer: Answer) -> object:
        if error := _refusal(answer, "cancelRefusal", errors.CANCEL_REJECTED):
            raise error
        if not answer["executions"]:
            raise RefusalError("UNKNOWN_ORDER", "no order is open")
        return _canceled(answer["executions"], "")

    command = StatelessCancel(0, "", user, params.symbol(), None)
    return Change(command, respond, errors.CANCEL_REJECTED)


def cancel_and_place(params: Params, user: str) -> Change:
    """As on Binance, the cancel stands even if the new order is then refused."""
    order, detail = new_orders.single(params, user), _detail(params)
    anyway = params.choice("cancelReplaceMode", _PLACES_ANYWAY)
    key = order_key(params, "cancelOrderId", "cancelOrigClientOrderId")
    cancel_id = params.new_id("cancelNewClientOrderId")

    def respond(answer: Answer) -> object:
        executions = answer["executions"]
        old = [each for each in executions if each["order"]["orderId"] != order.order_id]
        result: Answer = {"cancelResult": "SUCCESS", "newOrderResult": "SUCCESS"}
        if error := _refusal(answer, "cancelRefusal", errors.CANCEL_REJECTED):
            result |= {"cancelResult": "FAILURE", "cancelResponse": error.body()}
        else:
            result["cancelResponse"] = _canceled(old, cancel_id)[0]
        if error and not anyway:
            result |= {"newOrderResult": "NOT_ATTEMPTED", "newOrderResponse": None}
        elif error := _refusal(answer, "placeRefusal", errors.NEW_ORDER_REJECTED):
            result |= {"newOrderResult": "FAILURE", "newOrderResponse": error.body()}
        else:
            result["newOrderResponse"] = _placed(executions, order.order_id, detail)
        successes = [result["cancelResult"], result["newOrderResult"]].count("SUCCESS")
        if not successes:
            raise ApiError(-2022, "Order cancel-replace failed.", 400, result)
        if successes == 1:
            raise ApiError(-2021, "Order cancel-replace partially failed.", 409, result)
        return result

    command = StatelessCancel(0, "", user, order.symbol, key, _restriction(params), order, anyway)
    return Change(command, respond, errors.NEW_ORDER_REJECTED)


def amend(params: Params, user: str) -> Change:
    symbol, key = params.symbol(), order_key(params, "orderId", "origClientOrderId")
    quantity, new_id = params.number("newQty"), params.new_id("newClientOrderId")
    if not quantity:
        raise errors.missing("newQty")

    def respond(answer: Answer) -> object:
        execution = answer["executions"][0]
        order = execution["order"]
        result = {
            "transactTime": order["updateTime"],
            "executionId": order["updateTime"],
            "amendedOrder": order_shapes.amended(order, execution.get("formerId")),
        }
        if "pairRef" in order:
            result["listStatus"] = order_shapes.order_list(order, is_done=False)
        return result

    command = StatelessAmend(0, "", user, symbol, key, quantity, new_id)
    return Change(command, respond, errors.AMEND_REJECTED)


def order_key(params: Params, ref_name: str, own_name: str) -> OrderKey:
    ref, own_id = params.count(ref_name), params.known_id(own_name)
    if ref is None and not own_id:
        raise errors.missing_both(own_name, ref_name)
    return OrderKey(ref or 0, own_id)


def _detail(params: Params) -> str:
    default = "FULL" if params.text("type").upper() in ("LIMIT", "MARKET") else "ACK"
    return params.choice("newOrderRespType", _DETAILS, default)


def _restriction(params: Params) -> Status | None:
    if not params.has("cancelRestrictions"):
        return None
    error = (-1145, "Invalid cancelRestrictions")
    return params.choice("cancelRestrictions", _RESTRICTIONS, error=error)


def _refusal(answer: Answer, name: str, rejected: int) -> ApiError | None:
    said = answer.get(name)
    return (
        errors.translated(RefusalError(said["code"], said["message"]), rejected) if said else None
    )


def _placed(executions: list[Answer], order_id: str, detail: str) -> Answer:
    own = [each for each in executions if each["order"]["orderId"] == order_id]
    order = own[-1]["order"]
    if detail == "ACK":
        return order_shapes.acknowledged(order)
    result = order_shapes.placed(order)
    if detail == "FULL":
        result["fills"] = [order_shapes.fill(each["fill"]) for each in own if "fill" in each]
    return result


def _canceled(executions: list[Answer], cancel_id: str) -> list[Answer]:
    """The legs of a pair come as one list."""
    results: dict[int, Answer] = {}
    for order in sorted((each["order"] for each in executions), key=lambda x: x["orderRef"]):
        report = order_shapes.canceled(order, cancel_id)
        if "pairRef" in order:
            whole: Answer = order_shapes.order_list(order, is_done=True) | {"orderReports": []}
            results.setdefault(order["pairRef"], whole)["orderReports"].append(report)
        else:
            results[order["orderRef"]] = report
    return list(results.values())
