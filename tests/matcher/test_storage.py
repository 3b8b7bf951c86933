import dataclasses
import re
from random import Random

import pytest

from matcher.settings import JournalSettings
from matcher.storage.history import History
from matcher.storage.journal import JOURNAL
from matcher.storage.snapshots import SNAPSHOT
from matcher.storage.store import Store
from protocol.errors import OperatingError
from protocol.instruments import DEFAULT_INSTRUMENTS
from tests.support.disk import MemoryDisk
from tests.support.rig import Rig

BTC, ETH = DEFAULT_INSTRUMENTS
SEGMENT = JOURNAL.name(1)


def queue(core):
    return [order.id for order in core.engine.market("BTCUSDT").open_orders()]


def recover(disk):
    return queue(Store(disk, JournalSettings()).core)


def bid(rig, *order_ids):
    client = rig.connect()
    for order_id in order_ids:
        assert client.order(order_id, "BUY", "1.5", "100.5")[0]["success"]
    return client


@pytest.fixture
def rig():
    return Rig(disk=MemoryDisk(Random(0)))


def test_every_round_survives_every_restart_in_queue_order(rig):
    for order_ids in ("ab", "cd", "ef"):
        bid(rig, *order_ids)
        if order_ids == "cd":
            rig.store.snapshot()
        rig.start_matcher()
    assert queue(rig.core) == list("abcdef")
    assert rig.connect().order("g", "SELL", 1)[0]["orderRef"] == 7


@pytest.mark.parametrize("filler", [b"", b"\0" * 300])
def test_a_tail_torn_at_any_byte_is_dropped(rig, filler):
    bid(rig, "a")
    file = rig.disk.files[SEGMENT]
    start = len(file.data)
    bid(rig, "b")
    whole = bytes(file.data)
    for cut in range(start, len(whole)):
        file.data[:] = whole[:cut] + filler
        assert recover(rig.disk) == ["a"]
        assert file.data == whole[:start]


def test_a_changed_byte_anywhere_stops_the_start_and_changes_nothing(rig):
    bid(rig, "a", "b")
    file = rig.disk.files[SEGMENT]
    whole = bytes(file.data)
    for at in range(len(whole)):
        file.data[:] = damaged = whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :]
        with pytest.raises(OperatingError, match=f"data/{SEGMENT}.* offset") as caught:
            recover(rig.disk)
        assert int(re.search(r"offset (\d+)", str(caught.value))[1]) <= at
        assert file.data == damaged


def test_a_later_format_is_refused_by_its_version(rig):
    rig.disk.files[SEGMENT].data[:] = b"crossbook journal 99\n"
    with pytest.raises(OperatingError, match="version 99"):
        recover(rig.disk)


def rolled(**settings):
    rig = Rig(journal=JournalSettings(segment_mib=0.0002, **settings))
    for order_ids in ("abc", "def", "ghi"):
        bid(rig, *order_ids)
        rig.store.snapshot()
    bid(rig, "j")
    return rig.disk


def test_old_segments_are_pruned_or_kept():
    pruned, kept = rolled(), rolled(keep_segments=True)
    assert SEGMENT in kept.files
    assert SEGMENT not in pruned.files
    assert len(SNAPSHOT.numbers(pruned)) == 2
    assert recover(pruned) == recover(kept) == list("abcdefghij")
    assert [each.order_id for each in History(pruned).orders()] == list("abcdefghij")


def test_recovery_falls_back_to_the_snapshot_before():
    disk = rolled()
    older, newer = map(SNAPSHOT.name, SNAPSHOT.numbers(disk))
    del disk.files[newer].data[-30:]
    with pytest.raises(OperatingError, match=newer):
        list(History(disk).events())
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
def test_a_failed_write_is_never_acknowledged(rig, operations):
    client = bid(rig, "a")
    rig.disk.fault, rig.disk.operations_left = "error", operations
    with pytest.raises(OperatingError, match=f"cannot write data/{SEGMENT}"):
        client.order("b", "BUY", 1, 1)
    assert (client.take(), recover(rig.disk)) == ([], ["a"])


def test_new_fees_do_not_rewrite_old_trades(rig):
    bid(rig, "a").order("s1", "SELL", 1)
    rig.start_matcher([dataclasses.replace(BTC, taker_fee="0.1")])
    rig.connect().order("s2", "SELL", "0.5")
    assert [trade.sell_fee for trade in History(rig.disk).trades()] == ["0.1005", "5.025"]


def test_resting_orders_survive_a_finer_tick_and_lot(rig):
    client = bid(rig, "a", "b")
    client.order("s", "SELL", 1)
    rig.start_matcher([dataclasses.replace(BTC, tick="0.001", lot="0.000001")])
    rig.store.snapshot()
    rig.start_matcher([dataclasses.replace(BTC, tick="0.5", lot="0.5")])
    assert queue(rig.core) == ["a", "b"]
    shown = ("price", "quantity", "filledQuantity", "avgPrice")
    assert [client.status("a")[name] for name in shown] == ["100.5", "1.5", "1", "100.5"]
    assert client.status("s")["avgPrice"] == "100.50"
    assert client.order("a", "BUY", "1.5", "100.5")[0]["success"]


@pytest.mark.parametrize(
    "change", [None, {"tick": "1"}, {"lot": "1"}, {"quote": "EUR"}], ids=lambda each: str(each)
)
def test_a_change_that_resting_orders_cannot_survive_is_refused(rig, change):
    bid(rig, "a")
    with pytest.raises(OperatingError, match="BTCUSDT"):
        rig.start_matcher([dataclasses.replace(BTC, **change)] if change else [ETH])
    rig.start_matcher()
    assert queue(rig.core) == ["a"]
