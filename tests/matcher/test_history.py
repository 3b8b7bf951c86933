"""The history's writer and its pages, on real files."""

import contextlib
import shutil
from pathlib import Path

import pytest

from matcher.history import database, pages
from matcher.history.replay import Replay
from matcher.history.sources import FolderSource
from matcher.history.writer import OtherJournalError, Writer
from matcher.reporting.links import Client, Link
from matcher.settings import HistorySettings, JournalSettings
from matcher.storage.base import to_keep
from matcher.storage.disk import Folder
from protocol.model.commands import Connect
from protocol.wire import history_requests
from tests.support.history import select
from tests.support.memory_exchange import MemoryExchange

FIXTURES = Path(__file__).parents[1] / "fixtures"
DAY_MS = 86_400_000
READER = Client(Link("", "", 0), Connect(0, "", "", None))


def exchange_in(folder):
    folder.mkdir(exist_ok=True)
    return MemoryExchange(disk=Folder(folder), journal=JournalSettings(sync="write"))


def cross(client, name, count=1):
    for number in range(count):
        client.order(f"{name}-{number}-buy", "BUY", 1, 5)
        client.order(f"{name}-{number}-sell", "SELL", 1, 5)


def fill(folder, last_step, **settings):
    source = FolderSource(folder, is_synced=True)
    with contextlib.closing(Writer(folder, source, HistorySettings(**settings), False)) as writer:
        writer.advance(last_step)
        while writer.progress.step < last_step:
            writer.advance(last_step)


def everything(folder):
    tables = "trades", "fills", "candles", "transfers", "actions"
    orders = [row[:-2] for row in select(folder, "SELECT * FROM orders")]  # less step and part
    return [sorted(select(folder, f"SELECT * FROM {table}")) for table in tables] + [orders]


@pytest.mark.parametrize("version", sorted(path.name for path in FIXTURES.glob("format-*")))
def test_a_stored_folder_gains_the_same_history_however_often_the_writer_restarts(
    tmp_path, version
):
    whole, halting = (
        shutil.copytree(
            FIXTURES / version / "data", tmp_path / name, ignore=shutil.ignore_patterns("history*")
        )
        for name in "ab"
    )
    replay = Replay(Folder(whole))
    trades = [(int(each.trade_id), each.price, each.quantity) for each in replay.trades()]
    fill(whole, replay.core.steps)
    for step in range(1, replay.core.steps + 1):
        fill(halting, step)
    assert select(whole, "SELECT id, price, quantity FROM trades") == trades != []
    assert everything(halting) == everything(whole)


def test_a_stored_history_opens_whole_and_goes_on(tmp_path):
    folder = shutil.copytree(FIXTURES / "format-2/data", tmp_path / "data")
    before = everything(folder)
    assert all(before[:3])
    fill(folder, Replay(Folder(folder)).final_core().steps)
    assert everything(folder) == before


@pytest.mark.parametrize("count", [1, 5], ids=["a shorter one", "a longer one"])
def test_the_history_of_another_journal_is_moved_aside(tmp_path, count):
    first, second = exchange_in(tmp_path / "a"), exchange_in(tmp_path / "b")
    cross(first.connect(), "a", 3)
    second.time_ms += 1
    cross(second.connect(), "b", count)
    fill(tmp_path / "a", first.core.steps)
    shutil.copy(tmp_path / "a/history.sqlite", tmp_path / "b")
    with pytest.raises(OtherJournalError):
        fill(tmp_path / "b", second.core.steps)
    fill(tmp_path / "b", second.core.steps)
    assert len(list(tmp_path.glob("b/history-*.sqlite"))) == 1
    assert select(tmp_path / "b", "SELECT count(*) FROM trades") == [(count,)]


def test_a_gap_is_recorded_and_an_order_that_ended_in_it_is_not_shown_as_open(tmp_path):
    settings = JournalSettings(sync="write", segment_mib=0.0001)
    exchange = MemoryExchange(disk=Folder(tmp_path), journal=settings, finished_orders=1)
    client = exchange.connect()
    client.order("lost", "BUY", 1, 1)
    fill(tmp_path, exchange.core.steps)
    client.cancel("lost")
    for name in "abc":
        exchange.time_ms += 1_000
        cross(client, name)
        exchange.storage.snapshot()
    fill(tmp_path, exchange.core.steps)
    assert select(tmp_path, "SELECT after_time, until_time FROM gaps") == [(1_000, 3_000)]
    assert select(tmp_path, "SELECT id FROM trades") == [(3,)]
    assert select(tmp_path, "SELECT status FROM orders WHERE order_id = 'lost'") == [("UNKNOWN",)]


def test_a_segment_may_be_pruned_as_soon_as_its_last_step_is_stored(tmp_path):
    exchange = MemoryExchange(disk=Folder(tmp_path), journal=JournalSettings(segment_mib=0.0001))
    client, source = exchange.connect(), FolderSource(tmp_path, is_synced=True)
    with contextlib.closing(Writer(tmp_path, source, HistorySettings())) as writer:
        for name in "abcd":
            cross(client, name)
            exchange.storage.history_step = writer.progress.step
            exchange.storage.snapshot()
            writer.advance(exchange.core.steps)
    assert not (tmp_path / "journal-00000000000000000001").exists()
    assert select(tmp_path, "SELECT count(*) FROM trades") == [(4,)]


def test_retention_spares_open_orders_those_that_ended_lately_and_candles(tmp_path):
    exchange = exchange_in(tmp_path)
    client = exchange.connect()
    client.order("open", "BUY", 1, 1)
    client.order("lately", "BUY", 1, 1)
    cross(client, "old")
    fill(tmp_path, exchange.core.steps, keep_days=2)
    exchange.time_ms += 3 * DAY_MS
    client.cancel("lately")
    cross(client, "new")
    fill(tmp_path, exchange.core.steps, keep_days=2)
    kept = [row[0] for row in select(tmp_path, "SELECT order_id FROM orders ORDER BY id")]
    assert kept == ["open", "lately", "new-0-buy", "new-0-sell"]
    assert select(tmp_path, "SELECT trade_id FROM fills") == [(2,), (2,)]
    assert select(tmp_path, "SELECT count(*) FROM candles WHERE interval = '1m'") == [(2,)]
    assert 1_000 < select(tmp_path, "SELECT removed_until FROM progress")[0][0] < DAY_MS


@pytest.mark.parametrize(
    ("history_step", "kept", "may_prune"),
    [
        (None, [30, 40], True),
        (40, [30, 40], True),
        (25, [20, 30, 40], True),
        (5, [10, 30, 40], False),
    ],
)
def test_pruning_keeps_the_snapshot_that_the_history_goes_on_from(history_step, kept, may_prune):
    assert to_keep([10, 20, 30, 40], history_step) == (kept, may_prune)


def test_an_order_id_is_found_in_every_part_of_its_index(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "_WRITES_A_PART", 3)
    exchange = MemoryExchange(disk=Folder(tmp_path), finished_orders=1)
    client = exchange.connect()
    for name in "abcab":
        cross(client, name)
        fill(tmp_path, exchange.core.steps)
    assert select(tmp_path, "SELECT max(part) FROM orders") == [(2,)]
    query = history_requests.history(0, "", {"kind": "orders", "orderId": "b-0-buy"})
    with contextlib.closing(database.open_to_read(tmp_path)) as stored:
        assert [row["orderRef"] for row in pages.page(stored, READER, query).rows] == [9, 3]


def test_the_work_of_a_query_does_not_grow_with_the_rows(tmp_path):
    """Counted in SQLite's own instructions. All rows have one time, which is the worst case."""
    exchange = exchange_in(tmp_path)
    client = exchange.connect()
    filters = [{}, {"symbol": "BTCUSDT"}, {"symbol": "ETHUSDT"}, {"to": 5}, {"cursor": "1000:20"}]
    filters += [{"cursor": "1000:3", "oldestFirst": True}]
    queries = [{"kind": kind} | f for kind in ("trades", "fills", "orders") for f in filters]
    for kind in "fills", "orders":
        queries += [{"kind": kind, "userId": user} | f for user in ("u", "v") for f in filters]
        queries += [{"kind": kind, "orderId": "few-3-buy"}]
    queries += [{"kind": kind, "tradeId": 3} for kind in ("trades", "fills")]

    def work_of_each():
        fill(tmp_path, exchange.core.steps)
        work = []
        with contextlib.closing(database.open_to_read(tmp_path)) as stored:
            for query in queries:
                calls = []
                stored.set_progress_handler(lambda calls=calls: calls.append(1), 1)
                pages.page(stored, READER, history_requests.history(0, "", query | {"limit": 5}))
                work.append(len(calls))
        return work

    cross(client, "few", 30)
    few = work_of_each()
    cross(client, "many", 600)
    assert min(few) > 0
    assert [q for q, a, b in zip(queries, few, work_of_each(), strict=True) if b > a + 20] == []
