"""`crossbook history`: asks a running exchange for what it remembers."""

import functools
import itertools
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Annotated, Any

import click

from crossbook import HistoryPage
from crossbook.cli.options import Config, Json
from crossbook.cli.output import note, plain, print_csv, print_json, print_table, say
from crossbook.cli.remote import connect
from crossbook.cli.signatures import Argument, Option
from crossbook.cli.times import moment, time_in
from protocol.errors import OperatingError
from protocol.limits import PAGE_ROWS
from protocol.model.commands import HistoryKind
from protocol.model.messages import ORDER_TERMS, camel

_SHOWN_ROWS = 20
# The time comes first. Those after the bar are only in an export.
_COLUMNS = {
    "trades": "trade_time trade_id symbol side price quantity |",
    "fills": "trade_time trade_id user_id order_id symbol side price quantity fee fee_asset"
    " | is_maker order_ref",
    "orders": "create_time user_id order_id symbol side order_type price quantity filled_quantity"
    " status reason | avg_price update_time order_ref client_order_id " + " ".join(ORDER_TERMS),
    "transfers": "time user_id asset amount by |",
    "candles": "open_time open high low close volume value trade_count |",
    "actions": "time by host action symbol user_id detail |",
}
_TIME_HELP = "An ISO time, or ms since 1970."


def history(
    kind: Annotated[HistoryKind, Argument()],
    symbol: Annotated[str | None, Argument()] = None,
    user: Annotated[str | None, Option(help="By default client.user; * for all.")] = None,
    order_id: Annotated[str | None, Option("--order", metavar="ID")] = None,
    trade_id: Annotated[str | None, Option("--trade", metavar="ID")] = None,
    interval: Annotated[str | None, Option(help="Of candles: 1m, 5m, 15m, 1h, 4h or 1d.")] = None,
    start: Annotated[str | None, Option("--from", metavar="TIME", help=_TIME_HELP)] = None,
    end: Annotated[str | None, Option("--to", metavar="TIME", help="Not included.")] = None,
    limit: Annotated[
        int | None, Option(min=1, metavar="N", help="The newest N. A table has 20, an export all.")
    ] = None,
    as_csv: Annotated[bool, Option("--csv", help="Print CSV.")] = False,
    partial: Annotated[bool, Option("--partial", help="Export even with a part missing.")] = False,
    config: Config = None,
    as_json: Json = False,
) -> None:
    if as_csv and as_json:
        raise click.BadParameter("give one of --csv and --json")
    is_export = as_csv or as_json
    limit = limit or (None if is_export else _SHOWN_ROWS)
    from_time = moment("--from", start) if start else 0
    with connect(config) as client:
        ask = functools.partial(
            client.history,
            kind,
            symbol,
            user=user,
            order_id=order_id,
            trade_id=trade_id,
            interval=interval,
            start=from_time,
            end=moment("--to", end) if end else None,
            limit=min(limit or PAGE_ROWS, PAGE_ROWS),
            oldest_first=limit is None,
        )
        first = ask()
        from_ms = from_time if isinstance(from_time, int) else from_time.timestamp() * 1_000
        if first.since and from_ms <= first.since:
            _lacking(first.since, is_fatal=limit is None and not (partial or order_id or trade_id))
        rows = _rows(first, ask)
        if limit:
            rows = reversed(list(itertools.islice(rows, limit)))
        if is_export:
            _export(kind, rows, as_json)
        else:
            zones = {each.symbol: each.timezone for each in client.instruments()}
            _show(kind, list(rows), lambda row: zones.get(row.get("symbol", symbol or "")))


def _rows(page: HistoryPage, ask: Callable[..., HistoryPage]) -> Iterator[dict[str, Any]]:
    yield from page.rows
    while page.next:
        page = ask(cursor=page.next)
        yield from page.rows


def _lacking(since_ms: int, is_fatal: bool) -> None:
    problem = f"the history is not whole before {time_in(None, since_ms)}"
    if is_fatal:
        raise OperatingError(f"{problem}: give a later --from, or --partial for what there is")
    note(problem)


def _export(kind: str, rows: Iterator[dict[str, Any]], as_json: bool) -> None:
    named = ({camel(name): value for name, value in plain(row).items()} for row in rows)
    if as_json:
        for row in named:
            print_json(row)
    else:
        print_csv(named, [camel(name) for name in _COLUMNS[kind].split() if name != "|"])


def _show(
    kind: str, rows: list[dict[str, Any]], zone_of: Callable[[dict[str, Any]], str | None]
) -> None:
    time, *names = _COLUMNS[kind].partition("|")[0].split()
    shown = [
        SimpleNamespace(**dict.fromkeys(names) | row | {"time": time_in(zone_of(row), row[time])})
        for row in rows
    ]
    print_table(kind, shown, " ".join(["time", *names])) if rows else say(f"no {kind}")
