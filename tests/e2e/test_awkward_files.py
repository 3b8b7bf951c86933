"""Real files as their users have them, and the markets that they make."""

import csv
import json
import shutil
import signal
from decimal import Decimal

import pytest

from crossbook import BlockingClient, BlockingMarketData, RefusedError
from tests.support import data, days
from tests.support.exchange import run, variables, wait_until

pytestmark = pytest.mark.usefixtures("no_history")


def verified(*arguments):
    result = run("verify", *arguments, "--json")
    return json.loads(result.stdout), result.stderr


def test_a_part_day_of_shenzhen_with_empty_prices():
    (day,) = verified(data.real("awkward/sz-insight-002603-part-day"))[0]["days"]
    assert (day["events"], day["trades"], day["incomplete"]) == (38_329, 13_854, True)
    assert 12_000 < day["tradesRematched"] < 12_800


@pytest.mark.parametrize(
    ("command", "name", "status", "said"),
    [
        (
            "depth",
            "sh-insight-600794-part-day",
            0,
            "incomplete; events that name an order which the files lack: 226",
        ),
        ("verify", "sh-insight-603323-status-rows", 1, "orders but no trades for 603323.SH"),
        ("verify", "sz-insight-snapshots-only", 1, "only snapshots of 5 symbols"),
    ],
)
def test_what_is_lacking_is_said(command, name, status, said):
    result = run(command, data.real(f"awkward/{name}"))
    assert result.returncode == status
    assert said in result.stderr


def test_a_merged_table_of_ten_symbols():
    folder = data.real("awkward/sz-dolphindb-merged-call")
    found = verified(folder)[0]["days"]
    assert (len(found), sum(each["events"] for each in found)) == (10, 9_999)
    assert [each["events"] for each in verified(folder, "--symbol", "587")[0]["days"]] == [975]


def test_a_days_folder_with_other_tables_and_a_stock_without_orders(tmp_path):
    names = ["ticks/sh-tonglian-600519-20230201", "awkward/tonglian-folder-extras"]
    for name in [*names, "awkward/sh-wind-603538-no-orders"]:
        shutil.copytree(data.real(name), "day", dirs_exist_ok=True, copy_function=shutil.copyfile)
        (tmp_path / "day").chmod(0o700)
    found, notes = verified("day")
    assert (found["snapshotsMatched"], found["days"][0]["date"]) == (4_751, "2023-02-01")
    assert "603538.SH on 2017-12-29: skipped" in notes


@pytest.mark.parametrize("side", ["BUY", "SELL"])
def test_a_local_order_in_a_lobster_replay_fills_just_when_its_queue_is_used_up(exchange, side):
    """What is expected comes from the message file, with a queue kept here."""
    folder = data.real("us/lobster-msft-20120621")
    messages = list(csv.reader(next(folder.glob("*message*")).open()))
    sign = 1 if side == "BUY" else -1
    start_s = "36000.300" if side == "BUY" else "36001.500"

    def until(seconds):
        ms = int(Decimal(seconds) * 1_000)
        assert exchange.run("ingest", folder, "--until", days.clock(ms)).returncode == 0

    until(start_s)
    with BlockingClient(exchange.address, user="me") as client:
        book = client.book("MSFT")
        best = (book.bids if side == "BUY" else book.asks)[0]
        placed = client.order("MSFT", side, 1, best.price)
        assert client.status(placed.order_id).quantity_ahead == best.quantity
        price, behind, due_s = int(best.price * 10_000), set(), None
        for time, kind, order_id, _, at, direction in messages:
            if Decimal(time) < Decimal(start_s) + Decimal("0.001"):
                continue
            is_own_side, through = int(direction) == sign, sign * (price - int(at))
            if kind == "1" and is_own_side:
                behind.add(order_id)
            reached = is_own_side and (through > 0 or (through == 0 and order_id in behind))
            if (kind == "4" and reached) or (kind == "1" and not is_own_side and through >= 0):
                due_s = Decimal(time)
                break
        until(due_s - Decimal("0.001") if due_s else messages[-1][0])
        assert client.status(placed.order_id).status == "PENDING"
        assert due_s or side == "SELL"
        if due_s:
            until(due_s)
            (fill,) = client.account().fills
            assert (fill.price, fill.trade_time) == (
                best.price,
                1_340_251_200_000 + int(due_s * 1_000),
            )
            assert client.status(placed.order_id).update_time == fill.trade_time


def test_books_and_orders_have_the_feeds_time(exchange):
    exchange.run("ingest", data.ROOT / "examples/lobster", "--until", "09:50")
    feed_time = 1_704_207_000_000  # 09:50 in New York
    with BlockingMarketData(exchange.feed) as feed, BlockingClient(exchange.address) as client:
        for channel in ("l1", "l2", "l3"):
            feed.subscribe("DEMO", channel)
        placed = client.order("DEMO", "BUY", 1, client.book("DEMO").bids[0].price, user="me")
        assert {feed.next_update(10).timestamp for _ in range(6)} == {feed_time}
        assert client.status(placed.order_id).update_time == feed_time


def test_limits_come_from_the_feed_and_give_way_to_real_trades(exchange):
    day = days.Day("000001.SZ")
    tables = days.tonglian_shenzhen(day)
    heading = "SecurityID UpdateTime PreCloPrice Volume BidPrice1 BidVolume1 AskVolume10"
    row = ["000001", "09:00:00.000", "10", 0, "", "", "", "9.5", "10.5"]
    snapshots = [[*heading.split(), "LowLimitPrice", "HighLimitPrice"], row]
    st = days.write("2024-01-02", tables | {"snapshots": snapshots})
    assert not exchange.run("ingest", st, "--until", "10:00").stderr
    exchange.stop("matcher")
    exchange.start("matcher")
    with BlockingClient(exchange.address, user="me") as client:
        with pytest.raises(RefusedError, match=r"9\.50 to 10\.50"):
            client.order("000001.SZ", "SELL", 100, "10.60")
        first_day = days.write("2024-01-03", tables)
        said = exchange.run("ingest", first_day, "--until", "10:00", "--prev-close", "5").stderr
        assert "outside the assumed limits of 4.50 to 5.50" in said
        assert client.order("000001.SZ", "SELL", 100, "10.60").status == "PENDING"


def test_sigterm_stops_a_replay_that_can_then_go_on(exchange):
    sample = data.ROOT / "examples/ticks"
    exchange.spawn("ingest", sample, "--speed", "60")
    wait_until(lambda: exchange.metric("matcher", "journal_bytes_total") > 1_500)
    assert exchange.stop("ingest", signal.SIGTERM) == 0
    assert "was stopped" in exchange.log("ingest")
    assert "applied before" in exchange.run("ingest", sample).stdout


def test_the_limit_up_sample_raises_each_signal_and_execute_is_a_setting():
    def names(**options):
        lines = run("signals", data.ROOT / "examples/limit-up", "--json", **options).stdout
        return [json.loads(line)["signal"] for line in lines.splitlines()]

    assert sorted(names()) == ["COLLAPSE", "SEAL_BROKEN", "WITHDRAWAL"]
    assert names(env=variables(seal__execute="true")).count("EXECUTE") > 50
