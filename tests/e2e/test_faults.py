"""Real processes that run out of memory, crash on a command, are flooded, or lose a client."""

import resource
import socket
import sys
import threading

import pytest

from crossbook import BlockingClient
from tests.support.exchange import free_port, get, variables, wait_until
from tests.support.faults import POISON_TIME, poisoned
from tests.support.fix import FixClient
from tests.support.raw import encode, order, outline

ETH = {"symbol": "ETHUSDT"}


def frames(orders):
    return b"".join(encode("ORDER_REQUEST", each) for each in orders)


def rest_icebergs(exchange, count):
    """Their owner leaves, so that its reports are held and need no reader."""
    maker = exchange.connect()
    maker.pipeline(
        frames(order(f"i{n}", "SELL", 1_000, 5, displayQuantity=1) for n in range(count))
    )
    maker.close()


def restart_when_dead(exchange):
    assert exchange.processes.pop("matcher").wait(60) != 0
    exchange.spawn("matcher")


@pytest.mark.both_links
def test_a_matcher_that_runs_out_of_memory_ends_and_loses_nothing(idle):
    rest_icebergs(idle.start(), 100)
    pid = idle.processes["matcher"].pid
    with open(f"/proc/{pid}/statm") as sizes:
        cap = int(sizes.read().split()[0]) * resource.getpagesize() + 4 * 2**20
    resource.prlimit(pid, resource.RLIMIT_AS, (cap, cap))
    client = idle.connect()
    client.socket.sendall(
        frames([order("sweep", "BUY", 100_000, user="v"), order("next", "BUY", 1, 1, "v")])
    )
    restart_when_dead(idle)
    assert outline(client.pipeline()[-3:])[0] == ("ORDER_STATUS", "sweep", "FILLED")
    idle.kill("matcher")
    idle.start("matcher")
    assert client.ask("QUERY_ORDER", {"orderId": "next"})[-1]["status"] == "PENDING"


@pytest.mark.both_links
@pytest.mark.parametrize("death", ["exception", "signal"])
def test_a_command_that_kills_the_matcher_twice_is_refused(idle, death):
    idle.program = poisoned(death)
    client = idle.start().connect()
    fatal = order("x", "BUY", 1, 1, timeInForce="GTD", expireTime=POISON_TIME)
    client.socket.sendall(frames([order("a", "BUY", 1, 1), fatal, order("b", "BUY", 1, 1)]))
    restart_when_dead(idle)
    restart_when_dead(idle)
    assert [each[1:] for each in outline(client.pipeline())[::2]] == [
        ("a", "SUBMITTED"),
        ("x", "POISON_REQUEST"),
        ("b", "SUBMITTED"),
    ]
    assert "POISON_REQUEST" in idle.log("matcher")
    assert idle.metric("matcher", "poison_requests") == 1
    assert idle.stop("matcher") == 0
    assert "open orders: 2" in idle.run("journal").stdout


@pytest.mark.both_links
def test_a_sweep_of_icebergs_is_bounded_and_evicts_nobody(idle):
    rest_icebergs(idle.start(), 1_400)
    with BlockingClient(idle.address, user="q", cancel_on_disconnect=True) as quoter:
        quote = quoter.order("ETHUSDT", "BUY", 1, 1)
        *_, notice, status = idle.connect().pipeline(
            frames([order("m", "BUY", 1_400_000, user="v")])
        )
        assert (notice["reason"], status["filledQuantity"]) == ("TRADE_LIMIT", "100000")
        assert quoter.status(quote.order_id).status == "PENDING"


def test_another_client_is_served_amid_a_pipeline_of_slow_requests(idle):
    hog, other = idle.start().connect(), idle.connect()
    hog.pipeline(frames(order(f"o{n}", "SELL", 1, n + 1) for n in range(30_000)))
    foks = frames(order(f"f{n}", "BUY", 10**6, 10**6, timeInForce="FOK") for n in range(300))
    sender = threading.Thread(target=hog.socket.sendall, args=(foks,))
    sender.start()
    first = hog.read()
    own = other.ask("ORDER_REQUEST", order("mine", "BUY", 1, 1, **ETH))[0]
    sender.join()
    assert own["orderRef"] < first["orderRef"] + 150
    assert len(hog.pipeline()) == 3 * 300 - 1


def test_reads_over_http_write_nothing(idle):
    client = idle.start().connect()
    client.ask("ORDER_REQUEST", order("1", "BUY", 1, 5))
    written = idle.metric("matcher", "journal_bytes_total")
    for _ in range(100):
        assert '"5.00"' in get(idle.http["gateway"], "/api/book/BTCUSDT")[1]
    assert idle.metric("matcher", "journal_bytes_total") == written


@pytest.mark.parametrize("port", ["port", "matcher_port"])
def test_the_one_order_service_is_given_everything_as_it_connects(idle, port):
    idle.configure("[access]\nsingle_order_service = true").start()
    port, names = getattr(idle, port), ["ORDER_REQUEST", "MATCH_ORDER"]
    old = idle.connect(port)
    old.ask(names[port == idle.matcher_port], order("1", "BUY", 1, 5, "idle"))
    old.close()
    idle.kill("matcher")
    idle.start("matcher")
    assert idle.run("order", "BTCUSDT", "sell", "1").returncode == 0
    socket.create_connection(("127.0.0.1", port)).close()
    assert idle.run("book", "BTCUSDT").returncode == 0
    new = idle.connect(port)
    assert [each[1:] for each in outline([new.read(), new.read()])] == [("1", "1"), ("1", "FILLED")]


def test_a_jump_of_the_clock_is_logged_and_the_next_start_names_the_remedy(idle):
    plain, flag = idle.program, idle.folder / "jump"
    jumping = f"""
import os, time
from crossbook.cli.main import main
true_ns = time.time_ns
time.time_ns = lambda: true_ns() + os.path.exists({str(flag)!r}) * 30 * 86_400 * 10**9
main()"""
    idle.program = [sys.executable, "-P", "-c", jumping]
    client = idle.start().connect()
    flag.touch()
    wait_until(lambda: idle.metric("matcher", "clock_jumps_total"))
    assert "the clock has jumped 2592000.0 s forward" in idle.log("matcher")
    client.ask("ORDER_REQUEST", order("1", "BUY", 1, 5))
    idle.stop("matcher")
    idle.program = plain
    assert "CROSSBOOK_JOURNAL__RESET_CLOCK=true" in idle.run("matcher").stderr
    idle.start("matcher", env=variables(journal__reset_clock="true"))
    assert client.ask("QUERY_ORDER", {"orderId": "1"})[-1]["status"] == "PENDING"


@pytest.mark.parametrize("front", ["native", "fix"])
def test_a_closed_connection_leaves_no_buffer_behind(idle, front):
    fix_address, padding = f"127.0.0.1:{free_port()}", "x" * 900_000
    idle.configure(f'[fix]\nlisten = "{fix_address}"\n[[fix.session]]\ncomp_id = "ALICE"')
    exchange = idle.start()

    def grow():
        for _ in range(30):
            if front == "fix":
                client = FixClient(fix_address)
                client.log_on("141=Y")
                client.ask("1", f"112=a|58={padding}")
            else:
                client = exchange.connect()
                client.send("HEARTBEAT", {"padding": padding})
                client.read()
            client.close()
        wait_until(lambda: exchange.metric("gateway", "connections") == 0)
        return exchange.metric("gateway", "process_resident_memory_bytes")

    before = grow()
    assert grow() - before < 15_000_000
