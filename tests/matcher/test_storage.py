import dataclasses
import re
from random import Random

import pytest

from matcher.history.replay import Replay
from matcher.settings import JournalSettings
from matcher.steps import Scheduled
from matcher.storage.files import FileStorage
from matcher.storage.journal import JOURNAL
from matcher.storage.snapshots import SNAPSHOT
from protocol.errors import OperatingError
from protocol.model.instruments import DEFAULT_INSTRUMENTS
from tests.support.disk import MemoryDisk
from tests.support.faults import failing
from tests.support.memory_exchange import MemoryExchange

BTC, ETH = DEFAULT_INSTRUMENTS
SEGMENT = JOURNAL.name(1)


def queue(core):
    return [order.id for order in core.engine.market("BTCUSDT").open_orders()]


def recover(disk):
    return queue(FileStorage(disk, JournalSettings()).core)


def bid(exchange, *order_ids):
    client = exchange.connect()
    for order_id in order_ids:
        assert client.order(order_id, "BUY", "1.5", "100.5")[0]["success"]
    return client


@pytest.fixture
def exchange():
    return MemoryExchange(disk=MemoryDisk(Random(0)))


def test_every_round_survives_every_restart_in_queue_order(exchange):
    for order_ids in ("ab", "cd", "ef"):
        bid(exchange, *order_ids)
        if order_ids == "cd":
            exchange.storage.snapshot()
        exchange.start_matcher()
    assert queue(exchange.core) == list("abcdef")
    assert exchange.connect().order("g", "SELL", 1)[0]["orderRef"] == 7


@pytest.mark.parametrize("filler", [b"", b"\0" * 300])
def test_a_tail_torn_at_any_byte_is_dropped(exchange, filler):
    bid(exchange, "a")
    file = exchange.disk.files[SEGMENT]
    start = len(file.data)
    bid(exchange, "b")
    whole = bytes(file.data)
    for cut in range(start, len(whole)):
        file.data[:] = whole[:cut] + filler
        assert recover(exchange.disk) == ["a"]
        assert file.data == whole[:start]


def test_a_changed_byte_anywhere_stops_the_start_and_changes_nothing(exchange):
    bid(exchange, "a", "b")
    file = exchange.disk.files[SEGMENT]
    whole = bytes(file.data)
    for at in range(len(whole)):
        file.data[:] = damaged = whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :]
        with pytest.raises(OperatingError, match=f"data/{SEGMENT}.* offset") as caught:
            recover(exchange.disk)
        assert int(re.search(r"offset (\d+)", str(caught.value))[1]) <= at
        assert file.data == damaged


def test_a_later_format_is_refused_by_its_version(exchange):
    exchange.disk.files[SEGMENT].data[:] = b"crossbook journal 99\n"
    with pytest.raises(OperatingError, match="version 99"):
        recover(exchange.disk)


def rolled(**settings):
    exchange = MemoryExchange(journal=JournalSettings(segment_mib=0.0002, **settings))
    for order_ids in ("abc", "def", "ghi"):
        bid(exchange, *order_ids)
        exchange.storage.snapshot()
    bid(exchange, "j")
    return exchange.disk


def test_old_segments_are_pruned_or_kept():
    pruned, kept = rolled(), rolled(keep_segments=True)
    assert SEGMENT in kept.files
    assert SEGMENT not in pruned.files
    assert len(SNAPSHOT.numbers(pruned)) == 2
    assert recover(pruned) == recover(kept) == list("abcdefghij")
    assert [each.order_id for each in Replay(pruned).orders()] == list("abcdefghij")


def test_recovery_falls_back_to_the_snapshot_before():
    disk = rolled()
    older, newer = map(SNAPSHOT.name, SNAPSHOT.numbers(disk))
    del disk.files[newer].data[-30:]
    with pytest.raises(OperatingError, match=newer):
        list(Replay(disk).events())
    assert recover(disk) == list("abcdefghij")
    assert newer + ".damaged" in disk.files
    disk.files[older].data[100] ^= 1
    with pytest.raises(OperatingError, match=f"{older} is damaged"):
        recover(disk)


def test_a_missing_segment_stops_the_start():
    disk = rolled(keep_segments=True)
    for step in SNAPSHOT.numbers(disk):
        disk.remove(SNAPSHOT.name(step))
    disk.remove(JOURNAL.name(JOURNAL.numbers(disk)[1]))
    with pytest.raises(OperatingError, match="missing"):
        recover(disk)


@pytest.mark.parametrize("operations", [0, 1], ids=["full disk", "failed sync"])
def test_a_failed_write_is_never_acknowledged(exchange, operations):
    client = bid(exchange, "a")
    exchange.disk.fault, exchange.disk.operations_left = "error", operations
    with pytest.raises(OperatingError, match=f"cannot write data/{SEGMENT}"):
        client.order("b", "BUY", 1, 1)
    assert (client.take(), recover(exchange.disk)) == ([], ["a"])


@pytest.fixture
def overlapped(exchange):
    """A client whose orders are each left for another thread to sync, which the test plays."""
    client = bid(exchange, "a")
    exchange.matcher.overlap_commands, exchange.start_sync = 1, lambda: None
    return client


def acknowledged(replies):
    return [each["orderId"] for each in replies if each.type == "ORDER_RESPONSE"]


def test_a_step_is_synced_before_the_next_is_written(exchange, overlapped):
    file = exchange.disk.files[SEGMENT]
    assert overlapped.order("b", "BUY", 1, 1) == []
    end_of_b = len(file.data)
    assert file.synced < end_of_b
    assert acknowledged(overlapped.order("c", "BUY", 1, 1)) == ["b"]
    assert file.synced == end_of_b < len(file.data)
    exchange.matcher.settle()
    assert (acknowledged(overlapped.take()), file.synced) == (["c"], len(file.data))


def test_a_step_on_the_disk_is_acknowledged_though_the_next_cannot_be_written(exchange, overlapped):
    overlapped.order("b", "BUY", 1, 1)
    exchange.storage.journal.sync()
    exchange.disk.fault, exchange.disk.operations_left = "error", 0
    with pytest.raises(OperatingError):
        overlapped.order("c", "BUY", 1, 1)
    assert (acknowledged(overlapped.take()), recover(exchange.disk)) == (["b"], ["a", "b"])


def test_a_step_is_acknowledged_though_the_next_crashes(exchange, overlapped):
    overlapped.order("b", "BUY", 1, 1)
    with failing(exchange.core, 0, MemoryError), pytest.raises(MemoryError):
        overlapped.order("c", "SELL", 1, 1)
    assert acknowledged(overlapped.take()) == ["b"]


def test_a_step_is_acknowledged_before_the_matchers_own_work_begins(exchange, overlapped):
    overlapped.order("b", "BUY", 1, 1)
    market, seen = exchange.core.engine.market("BTCUSDT"), []
    exchange.matcher.gate.when_open(lambda: seen.append(market.unhalted_phase))
    exchange.matcher.pending.append(Scheduled("BTCUSDT", "CLOSED", True, 0))
    exchange.step()
    assert (seen, market.unhalted_phase) == (["CONTINUOUS"], "CLOSED")


@pytest.mark.parametrize("then", ["settle", "next step", "snapshot"])
def test_a_sync_that_failed_in_another_thread_is_not_tried_again(exchange, overlapped, then):
    overlapped.order("b", "BUY", 1, 1)
    exchange.disk.fault, exchange.disk.operations_left = "error", 0
    with pytest.raises(OperatingError):
        exchange.storage.journal.sync()
    action = {
        "settle": exchange.matcher.settle,
        "next step": lambda: overlapped.order("c", "BUY", 1, 1),
        "snapshot": exchange.storage.snapshot,
    }[then]
    with pytest.raises(OperatingError, match=f"cannot write data/{SEGMENT}"):
        action()
    assert (overlapped.take(), SNAPSHOT.numbers(exchange.disk)) == ([], [])
    if then != "snapshot":
        assert recover(exchange.disk) == ["a"]


def test_new_fees_do_not_rewrite_old_trades(exchange):
    bid(exchange, "a").order("s1", "SELL", 1)
    exchange.start_matcher([dataclasses.replace(BTC, taker_fee="0.1")])
    exchange.connect().order("s2", "SELL", "0.5")
    assert [trade.sell_fee for trade in Replay(exchange.disk).trades()] == ["0.1005", "5.025"]


def test_resting_orders_survive_a_finer_tick_and_lot(exchange):
    client = bid(exchange, "a", "b")
    client.order("s", "SELL", 1)
    exchange.start_matcher([dataclasses.replace(BTC, tick="0.001", lot="0.000001")])
    exchange.storage.snapshot()
    exchange.start_matcher([dataclasses.replace(BTC, tick="0.5", lot="0.5")])
    assert queue(exchange.core) == ["a", "b"]
    shown = ("price", "quantity", "filledQuantity", "avgPrice")
    assert [client.status("a")[name] for name in shown] == ["100.5", "1.5", "1", "100.5"]
    assert client.status("s")["avgPrice"] == "100.50"
    assert client.order("a", "BUY", "1.5", "100.5")[0]["success"]


@pytest.mark.parametrize(
    "change", [None, {"tick": "1"}, {"lot": "1"}, {"quote": "EUR"}], ids=lambda each: str(each)
)
def test_a_change_that_resting_orders_cannot_survive_is_refused(exchange, change):
    bid(exchange, "a")
    with pytest.raises(OperatingError, match="BTCUSDT"):
        exchange.start_matcher([dataclasses.replace(BTC, **change)] if change else [ETH])
    exchange.start_matcher()
    assert queue(exchange.core) == ["a"]
