"""Binance's errors. Clients tell them apart by their codes and by their exact texts."""

from http import HTTPStatus
from typing import Any

from protocol.errors import Code, RefusalError


class ApiError(Exception):
    def __init__(self, code: int, text: str, status: int = 400, data: object = None) -> None:
        super().__init__(text)
        self.code = code
        self.text = text
        self.status = status
        self.data = data

    def body(self) -> dict[str, Any]:
        return {"code": self.code, "msg": self.text} | ({"data": self.data} if self.data else {})


NEW_ORDER_REJECTED = -2010
CANCEL_REJECTED = -2011
AMEND_REJECTED = -2038
RETRY_AFTER_S = {429: 1, 418: 120}  # by HTTP status
_UNKNOWN_FATE = "Send status unknown; execution status unknown."
_BUSY = "Server is currently overloaded with other requests. Please try again in a few minutes."
_LOW_FUNDS = "Account has insufficient balance for requested action."

_ERRORS: dict[Code, tuple[int, str, int]] = {
    "UNKNOWN_SYMBOL": (-1121, "Invalid symbol.", 400),
    "INVALID_PRICE": (-1013, "Filter failure: PRICE_FILTER", 400),
    "PRICE_LIMIT": (-1013, "Filter failure: PRICE_FILTER", 400),
    "PRICE_CAGE": (-1013, "Filter failure: PERCENT_PRICE_BY_SIDE", 400),
    "INVALID_QUANTITY": (-1013, "Filter failure: LOT_SIZE", 400),
    "MIN_NOTIONAL": (-1013, "Filter failure: NOTIONAL", 400),
    "TOO_MANY_ORDERS": (-1013, "Filter failure: EXCHANGE_MAX_NUM_ORDERS", 400),
    "BAD_TOKEN": (-2015, "Invalid API-key, IP, or permissions for action.", 401),
    "RATE_LIMITED": (-1003, "Too many requests queued.", 429),
    "TOO_MANY_USERS": (-1008, _BUSY, 503),
    "HISTORY_BEHIND": (-1008, _BUSY, 503),
    "UNAVAILABLE": (
        -1001,
        "Internal error; unable to process your request. Please try again.",
        503,
    ),
    "LINK_LOST": (-1007, f"Timeout waiting for response from backend server. {_UNKNOWN_FATE}", 504),
}
# These take the code of what was rejected: an order, a cancel or an amend.
_REJECTIONS: dict[Code, str] = {
    "INSUFFICIENT_FUNDS": _LOW_FUNDS,
    "SHORT_SALE": _LOW_FUNDS,
    "T_PLUS_ONE": _LOW_FUNDS,
    "WOULD_TRADE": "Order would immediately match and take.",
    "WOULD_TRIGGER": "Stop price would trigger immediately.",
    "DUPLICATE_ORDER_ID": "Duplicate order sent.",
    "UNKNOWN_ORDER": "Unknown order sent.",
    "ORDER_FINISHED": "Unknown order sent.",
    "WRONG_PHASE": "Market is closed.",
    "WRONG_STATUS": "Order was not canceled due to cancel restrictions.",
    "NOT_SMALLER": "Order amend (quantity increase) is not supported.",
}


def translated(error: RefusalError, rejected: int = -1000) -> ApiError:
    """A refusal that Binance has no words for keeps its own."""
    if error.code in _ERRORS:
        return ApiError(*_ERRORS[error.code])
    if error.code == "FORBIDDEN":
        return ApiError(-1002, error.message, 403)
    if error.code == "NO_HISTORY":
        return not_served(error.message)
    return ApiError(rejected, _REJECTIONS.get(error.code, error.message))


def not_served(what: str, status: int = 400) -> ApiError:
    return ApiError(-1020, f"This operation is not supported: {what:.200}", status)


def missing(name: str) -> ApiError:
    return ApiError(
        -1102, f"Mandatory parameter '{name}' was not sent, was empty/null, or malformed."
    )


def missing_both(one: str, other: str) -> ApiError:
    return ApiError(-1102, f"Param '{one}' or '{other}' must be sent, but both were empty/null!")


def not_required(name: str) -> ApiError:
    return ApiError(-1106, f"Parameter '{name}' sent when not required.")


def invalid(name: str) -> ApiError:
    return ApiError(-1130, f"Data sent for parameter '{name}' is not valid.")


def bad_pair() -> ApiError:
    text = "The relationship of the prices for the orders is not correct."
    return ApiError(NEW_ORDER_REJECTED, text)


def bad_combination() -> ApiError:
    return ApiError(-1128, "Combination of optional parameters invalid.")


def outside_window() -> ApiError:
    return ApiError(-1021, "Timestamp for this request is outside of the recvWindow.")


def over_weight(status: int, now_ms: int) -> ApiError:
    """With 429, or with 418 for a ban."""
    retry_ms, advice = now_ms + 1_000 * RETRY_AFTER_S[status], "Please use WebSocket Streams for"
    text = (
        f"Way too much request weight used; IP banned until {retry_ms}. "
        f"{advice} live updates to avoid bans."
        if status == HTTPStatus.IM_A_TEAPOT
        else "Too much request weight used; current limit is 6000 request weight per 1 MINUTE. "
        f"{advice} live updates to avoid polling the API."
    )
    return ApiError(-1003, text, status, {"serverTime": now_ms, "retryAfter": retry_ms})
