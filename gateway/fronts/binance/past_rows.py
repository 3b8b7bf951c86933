"""Which rows of the history a request asks for."""

from gateway.fronts.binance.params import Params
from gateway.fronts.binance.venue import NEVER_MS, history
from protocol.model.commands import HistoryKind, QueryHistory

DEFAULT_ROWS = 500
MOST_ROWS = 1_000


def selected(kind: HistoryKind, params: Params, id_name: str, user: str = "") -> QueryHistory:
    """The newest, unless it gives an id or a time to start at."""
    query = history(kind, params.symbol(), params.limit(DEFAULT_ROWS, MOST_ROWS), user)
    first_id, start_ms, end_ms = map(params.count, (id_name, "startTime", "endTime"))
    query.from_id, query.from_ms = first_id or 0, start_ms or 0
    query.to_ms = NEVER_MS if end_ms is None else end_ms + 1
    query.oldest_first = first_id is not None or start_ms is not None
    return query
