"""The history pauses for a burst of orders."""

import time

import pytest
import trio

from matcher.service import history_keeper
from matcher.service.history_deferral import Deferral
from matcher.service.history_process import Job
from matcher.settings import ClusterSettings, HistorySettings, JournalSettings
from matcher.storage.disk import Folder
from tests.support.history import select
from tests.support.memory_exchange import MemoryExchange


@pytest.mark.parametrize(
    ("cores", "commands", "later_s", "lag_s", "awaited_step", "pauses"),
    [
        (2, 1_000, 0.05, 2.9, 7, True),
        (4, 1_000, 0.05, 2.9, 7, False),
        (2, 100, 0.05, 2.9, 7, False),
        (2, 1_000, 0.2, 2.9, 7, False),
        (2, 1_000, 0.05, 3.0, 7, False),
        (2, 1_000, 0.05, 2.9, 8, False),
    ],
)
def test_it_pauses_only_briefly_on_few_cores_for_a_burst_that_no_query_waits_on(
    cores, commands, later_s, lag_s, awaited_step, pauses
):
    deferral = Deferral(cores)
    deferral.note_round(commands, 10)
    deferral.note_query(awaited_step)
    assert deferral.pauses(7, lag_s, 10 + later_s) == pauses


async def until(condition):
    with trio.fail_after(60):
        while not condition():
            await trio.sleep(0.01)


@pytest.mark.parametrize("ending", ["a query", "the longest lag", "the end of the burst"])
async def test_the_process_stores_nothing_during_a_burst_until(
    tmp_path, nursery, monkeypatch, ending
):
    monkeypatch.setattr(history_keeper, "usable_cores", lambda: 2)
    journal = JournalSettings(data_dir=tmp_path, sync="write")
    exchange = MemoryExchange(disk=Folder(tmp_path), journal=journal)
    client, core = exchange.connect(), exchange.core
    keeper = history_keeper.HistoryKeeper(
        Job(journal, ClusterSettings(), HistorySettings(), 0), lambda: core.steps
    )
    nursery.start_soon(keeper.run)
    await until(lambda: keeper.queries.step == core.steps)

    # The keeper's clock stands still, so that the burst lasts however slow this machine is.
    now_s = [time.monotonic()]
    clock = type("Clock", (), {"monotonic": lambda: now_s[0]})
    monkeypatch.setattr(history_keeper, "time", clock)
    keeper.note_round(1_000)
    client.order("buy", "BUY", 1, 5)
    client.order("sell", "SELL", 1, 5)
    await trio.sleep(1.2)  # that nothing happens is what is tested
    assert select(tmp_path, "SELECT count(*) FROM trades") == [(0,)]

    if ending == "a query":
        assert keeper.queries.must_wait(core.steps, 0)
    elif ending == "the longest lag":
        now_s[0] += 3.5
        keeper.note_round(1_000)
    else:
        now_s[0] += 0.2
    await until(lambda: keeper.queries.step == core.steps)
    assert select(tmp_path, "SELECT count(*) FROM trades") == [(1,)]
    await keeper.finish()
