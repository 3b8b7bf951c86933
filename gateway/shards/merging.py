"""Makes one answer of the shards' answers to one request."""

from collections.abc import Callable
from typing import Any

from protocol.limits import PART_ROWS, RECENT_FILLS
from protocol.model.decimals import MONEY
from protocol.model.messages import (
    ACCOUNT,
    CANCEL_ALL_ACK,
    HISTORY,
    INSTRUMENTS,
    OPEN_ORDERS,
    USERS,
)
from protocol.model.reports import Fields


def merge(msg_type: str, answers: list[Fields]) -> list[Fields]:
    """Gives its parts. None of the answers is a refusal."""
    whole = answers[0]
    if msg_type == CANCEL_ALL_ACK:
        return [whole | {name: _total(answers, name) for name in ("canceled", "leftOpen")}]
    if msg_type == INSTRUMENTS:
        return _parts(whole, {"instruments": _rows(answers, "instruments")})
    if msg_type == OPEN_ORDERS:
        return _parts(whole, {"orders": _rows(answers, "orders")})
    if msg_type == HISTORY:
        return [_history(answers)]
    if msg_type == USERS:
        return [_users(answers)]
    return _account(answers) if msg_type == ACCOUNT else [whole]


def _history(pages: list[Fields]) -> Fields:
    first = pages[0]
    keys = [tuple(key) for page in pages for key in page["keys"]]
    rows = sorted(zip(keys, _rows(pages, "rows"), strict=True), key=_field(0))
    taken = (rows if first.get("oldestFirst") else rows[::-1])[: first["limit"]]
    merged: Fields = {"kind": first["kind"], "rows": [row for _, row in taken]}
    if len(rows) > len(taken) or any("next" in page for page in pages):
        merged["next"] = ":".join(map(str, taken[-1][0]))
    if since := max([int(page.get("since", 0)) for page in pages]):
        merged["since"] = since
    return merged


def _users(pages: list[Fields]) -> Fields:
    counts: dict[str, int] = {}
    for row in _rows(pages, "users"):
        counts[row["userId"]] = counts.get(row["userId"], 0) + row["openOrderCount"]
    limit = pages[0]["limit"]
    taken = sorted(counts)[:limit]
    rows = [{"userId": user, "openOrderCount": counts[user]} for user in taken]
    has_more = len(counts) > limit or any("next" in page for page in pages)
    return {"users": rows, "limit": limit} | ({"next": taken[-1]} if has_more else {})


def _account(answers: list[Fields]) -> list[Fields]:
    open_orders = _total([each for each in answers if each["last"]], "openOrderCount")
    lists = {
        "balances": _added_up(_rows(answers, "balances"), "asset"),
        "positions": _added_up(_rows(answers, "positions"), "symbol"),
        "fees": _added_up(_rows(answers, "fees"), "asset"),
        "pnl": _added_up([row for each in answers for row in each.get("pnl", [])], "asset"),
        "fills": sorted(_rows(answers, "fills"), key=_field("tradeTime"))[-RECENT_FILLS:],
    }
    return _parts(answers[0] | {"openOrderCount": open_orders}, lists)


def _added_up(rows: list[Fields], key: str) -> list[Fields]:
    """One row for each value of `key`. Every other field is an amount, or the mark price."""
    totals: dict[str, Fields] = {}
    for row in sorted(rows, key=_field(key)):
        total = totals.setdefault(row[key], row)
        if total is not row:
            for name in row.keys() - {key, "markPrice"}:
                total[name] = MONEY.text(MONEY.count(total[name]) + MONEY.count(row[name]))
    return list(totals.values())


def _parts(whole: Fields, lists: dict[str, list[Fields]]) -> list[Fields]:
    longest = max([len(rows) for rows in lists.values()])
    return [
        whole
        | {name: rows[at : at + PART_ROWS] for name, rows in lists.items()}
        | {"last": at + PART_ROWS >= longest}
        for at in range(0, max(longest, 1), PART_ROWS)
    ]


def _rows(answers: list[Fields], name: str) -> list[Fields]:
    return [row for answer in answers for row in answer[name]]


def _total(answers: list[Fields], name: str) -> int:
    return sum([int(answer[name]) for answer in answers])


def _field(name: str | int) -> Callable[[Any], Any]:
    return lambda row: row[name]
