import csv
import io
import json
import signal
import socket
import subprocess
from decimal import Decimal

import pytest

from crossbook import BlockingClient, BlockingMarketData
from tests.support import data, days
from tests.support.exchange import CROSSBOOK, free_port, get, run, vendor_settings, wait_until

pytestmark = pytest.mark.usefixtures("no_history")

SAMPLE = data.ROOT / "examples" / "ticks"


def book(exchange, symbol):
    with BlockingClient(exchange.address) as client:
        found = client.book(symbol, 1_000)
    return [
        [(int(e.price * 100), int(e.quantity)) for e in side] for side in (found.bids, found.asks)
    ]


def trades(exchange):
    lines = exchange.run("journal", "--export", "trades", "--json").stdout.splitlines()
    return [
        (
            int(t["buyOrderId"]),
            int(t["sellOrderId"]),
            int(Decimal(t["price"]) * 100),
            int(t["quantity"]),
        )
        for t in map(json.loads, lines)
    ]


def ingest(exchange, *arguments):
    result = exchange.run("ingest", *arguments, "--json")
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def instrument(exchange, symbol):
    with BlockingClient(exchange.address) as client:
        return next((each for each in client.instruments() if each.symbol == symbol), None)


def wait_for_the_close(exchange, symbol):
    wait_until(lambda: instrument(exchange, symbol), timeout=60)
    with BlockingMarketData(exchange.feed) as feed:
        feed.subscribe(symbol, "trades")
        feed.subscribe(symbol, "status")
        has_traded = False
        for update in feed.updates(timeout=60):
            has_traded |= bool(getattr(update, "trades", None) or hasattr(update, "trade_id"))
            if has_traded and getattr(update, "phase", None) == "CLOSED":
                return
    pytest.fail("the market never closed")


@pytest.mark.parametrize(
    ("name", "snapshots", "torn", "trade_count"),
    [
        ("sz-wind-300446-20171229", 1_851, 0, 1_576),
        ("sz-wind-000001-20170103", 4_621, 0, 13_730),
        ("sh-wind-600000-20240102", 4_561, 0, 16_822),
        ("sh-wind-600000-20220104", 4_737, 1, 14_994),
        ("sh-tonglian-600519-20230201", 4_751, 0, 27_135),
        ("sh-insight-603122-limitup-xlsx", 0, 0, 31_228),
    ],
)
def test_verify_on_real_days(name, snapshots, torn, trade_count):
    result = run("verify", data.real(f"ticks/{name}"), "--json")
    found = json.loads(result.stdout)
    assert (result.returncode, found["trades"]) == (0 if snapshots else 1, trade_count)
    assert ("nothing was compared" in result.stderr) == (not snapshots)
    assert (found["snapshots"], found["snapshotsMatched"]) == (snapshots, snapshots - torn)
    assert found.get("tradesRematched") == (trade_count if name.startswith("sz") else None)
    assert found["days"][0]["unknownIds"] == found["days"][0]["crossedBooks"] == 0


def test_verify_shows_where_a_day_goes_wrong():
    assert run("verify", SAMPLE).returncode == 0
    tables = days.wind(days.sample())
    tables["orders"][100][-1] += 100
    result = run("verify", days.write("wrong", tables))
    assert result.returncode == 1
    assert "but rebuilt" in result.stdout
    assert "rematched" in result.stdout.splitlines()[-1]


def test_depth_writes_the_book_as_it_stood():
    rows = list(csv.DictReader(io.StringIO(run("depth", SAMPLE, "--every", 60).stdout)))
    day = days.sample()
    assert (rows[-1]["time"], rows[-1]["phase"]) == ("15:00:00.000", "CLOSED")
    assert int(rows[-1]["ask_quantity_3"]) == day.book()[1][2][1]
    assert not any("11:31" < row["time"] < "13" for row in rows)
    at_ten = next(row for row in rows if row["time"] == "10:00:00.000")
    traded = [each[-1] for each in day.trades if each[2] != "C" and each[0] <= days.ms("10:00")]
    assert int(at_ten["volume"]) == sum(traded)


def test_days_go_on_from_where_they_stopped_and_only_forwards(exchange):
    first, second = (days.Day("600000.SH", seed=n, date=20240101 + n) for n in (1, 2))
    both = [
        days.write(f"day{number}", days.wind(day)) for number, day in enumerate([first, second])
    ]
    assert ingest(exchange, both[0], "--until", "10:00")["appliedBefore"] == 0
    listed = instrument(exchange, "600000.SH")
    assert (listed.phase, listed.upper_limit, listed.feed_date) == ("CONTINUOUS", 11, 20240102)
    earlier = exchange.run("ingest", both[0], "--until", "09:40")
    assert "applied 0 steps" in earlier.stdout
    assert "fed up to 10:00:00.000, which is past --until: pass --restart" in earlier.stderr
    assert ingest(exchange, *both, "--until", "13:30")["appliedBefore"] > 0
    assert ingest(exchange, *both)["appliedBefore"] > 0
    assert ingest(exchange, both[1])["applied"] == 0
    assert (trades(exchange), book(exchange, "600000.SH")) == (
        first.fills() + second.fills(),
        second.book(),
    )

    other = days.write("other", days.wind(days.Day("600000.SH", seed=3, date=20240103)))
    for folder, said in [(both[0], "2024-01-02 is too early"), (other, "fed other ticks")]:
        refused = exchange.run("ingest", folder)
        assert (refused.returncode, refused.stderr.count("\n")) == (1, 1)
        assert said in refused.stderr
    ingest(exchange, both[0], "--restart")
    assert book(exchange, "600000.SH") == first.book()


@pytest.mark.parametrize("victim", ["ingest", "matcher"])
def test_a_kill_in_the_middle_of_a_real_day_changes_nothing(idle, victim):
    folder = data.real("ticks/sz-wind-000001-20170103")
    idle.configure(journal="keep_segments = true\nsnapshot_commands = 5000").start()
    process = idle.spawn("ingest", folder, "--speed", "5000")
    wait_until(lambda: idle.metric("matcher", "trades_total") > 3_000)
    assert get(idle.ingest_port, "/healthz")[0] == 200
    idle.kill(victim)
    if victim == "matcher":
        idle.start("matcher")
        assert process.wait(60) == 0
    else:
        assert 0 < ingest(idle, folder)["applied"] < 28_000
    found = trades(idle)
    printed = [(int(b), int(s), int(p * 100), q) for b, s, p, q in data.shenzhen_trades()]
    assert (len(found), found[92 : 92 + len(printed)]) == (13_730, printed)
    assert book(idle, "000001.SZ")[0][:2] == [(915, 512_219), (914, 354_100)]


def test_a_local_order_fills_exactly_when_the_real_queue_ahead_has_gone(exchange):
    """What is expected comes from the real order file, with a queue kept here."""
    folder = data.real("ticks/sz-wind-000001-20170103")
    ingest(exchange, folder, "--until", "10:00:00")
    with BlockingClient(exchange.address, user="me") as client:
        best = client.book("000001.SZ").asks[0]
        placed = client.order("000001.SZ", "SELL", 100, best.price)
        assert client.status(placed.order_id).quantity_ahead == best.quantity

        orders, fills = (
            list(csv.reader((folder / name).read_text().replace("\0", "").splitlines()))[1:]
            for name in ("逐笔委托.csv", "逐笔成交.csv")
        )
        price, newest = (
            int(best.price * 10_000),
            max(int(o[5]) for o in orders if int(o[3]) <= 10**8),
        )
        due = next(
            int(t[3])
            for t in fills
            if int(t[3]) > 10**8 and t[5] != "C" and t[7] == "B"
            if int(t[8]) > price or (int(t[8]) == price and int(t[10]) > newest)
        )
        ingest(exchange, folder, "--until", due - 10)
        waiting = client.status(placed.order_id)
        assert waiting.status == "PENDING"
        assert waiting.quantity_ahead < best.quantity
        ingest(exchange, folder, "--until", due)
        (fill,) = client.account().fills
    assert (fill.price, fill.quantity, fill.is_maker) == (best.price, 100, True)
    assert days.stamp((fill.trade_time + 8 * 3_600_000) % 86_400_000) == due


@pytest.mark.parametrize(
    ("name", "symbol", "version", "late"),
    [
        ("sz-wind-000001-20170103", "000001.SZ", 2, "orders"),
        ("sz-wind-300446-20171229", "300446.SZ", 1, "trades"),
        pytest.param(
            "sh-tonglian-600519-20230201", "600519.SH", 1, "orders", marks=pytest.mark.slow
        ),
    ],
)
def test_a_served_day_with_a_late_stream_ends_as_its_files_do(idle, name, symbol, version, late):
    folder = data.real(f"ticks/{name}")
    idle.configure(vendor_settings(f"version = {version}"), journal="keep_segments = true").start()
    idle.spawn("feed-server", folder, f"--delay-{late}", "500")
    idle.spawn("ingest", "--symbol", symbol, "--record", "recorded.csv")
    wait_for_the_close(idle, symbol)
    assert idle.stop("ingest") == 0
    live = book(idle, symbol), trades(idle)
    assert not instrument(idle, symbol).incomplete
    assert "hunter2" not in idle.log("ingest") + idle.log("feed-server")
    for source in (folder, "recorded.csv"):
        before = len(trades(idle))
        ingest(idle, source, "--restart")
        assert (book(idle, symbol), trades(idle)[before:]) == live


def test_subscriptions_change_while_running_and_an_outage_marks_the_book(idle):
    symbols = ["000001.SZ", "600000.SH"]
    folders = [days.write(each, days.wind(days.Day(each))) for each in symbols]
    settings = vendor_settings()
    idle.configure(f'{settings}symbols = ["{symbols[0]}"]').start()
    idle.spawn("feed-server", *folders, "--speed", "200")
    process = idle.spawn("ingest")
    wait_until(lambda: instrument(idle, symbols[0]))
    assert instrument(idle, symbols[1]) is None
    idle.configure(f"{settings}symbols = {json.dumps(symbols)}")
    process.send_signal(signal.SIGHUP)
    wait_until(lambda: instrument(idle, symbols[1]))
    metrics = get(idle.ingest_port, "/metrics")[1]
    assert "crossbook_ingest_vendor_up 1.0" in metrics
    data.check_metrics(metrics)

    with BlockingMarketData(idle.feed) as feed:
        feed.subscribe(symbols[0], "status")
        assert not feed.next_update().incomplete
        idle.kill("feed-server")
        assert any(update.incomplete for update in feed.updates(timeout=10))
    idle.spawn("feed-server", *folders)
    wait_for_the_close(idle, symbols[0])


@pytest.mark.parametrize(
    ("said", "cause"), [(b"KICK,u", "elsewhere"), (b"Login failed", "refused")]
)
def test_the_client_does_not_fight_the_vendor(idle, said, cause):
    with socket.create_server(("127.0.0.1", 0)) as orders:
        address = f"127.0.0.1:{orders.getsockname()[1]}"
        idle.configure(
            f'[vendor]\norders = "{address}"\ntrades = "{address}"\nuser = "u"\npassword = "p"'
        )
        command = [*CROSSBOOK, "ingest", "--symbol", "600000.SH", "--config", idle.start().config]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            with orders.accept()[0] as connection:
                assert connection.recv(100) == b"<DL,u,p>"
                connection.sendall(said)
                assert process.wait(30) == 1
            assert cause in process.stderr.read()


@pytest.mark.parametrize("symbol", ["000001.SZ", pytest.param("600000.SH", marks=pytest.mark.slow)])
def test_a_late_start_a_kill_and_a_second_run_leave_the_day_whole_and_once(idle, symbol):
    day = days.Day(symbol)
    replay = f'replay = "127.0.0.1:{free_port()}"'
    idle.configure(vendor_settings(replay), journal="keep_segments = true").start()
    idle.spawn(
        "feed-server",
        days.write("day", (days.wind if day.shenzhen else days.insight)(day)),
        "--speed",
        "1500",
        "--date",
        "2024-01-02",
    )
    idle.spawn("ingest", "--symbol", symbol)
    wait_until(lambda: idle.metric("matcher", "trades_total") > 20)
    idle.kill("ingest")
    for _ in range(2):
        caught_up = idle.log("ingest").count("caught up")
        idle.spawn("ingest", "--symbol", symbol)
        wait_until(lambda before=caught_up: idle.log("ingest").count("caught up") > before)
        wait_for_the_close(idle, symbol)
        assert idle.stop("ingest") == 0
        assert (trades(idle), book(idle, symbol)) == (day.fills(), day.book())
    assert not instrument(idle, symbol).incomplete
    assert "hunter2" not in idle.log("ingest")
