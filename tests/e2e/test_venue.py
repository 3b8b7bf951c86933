"""Running a venue: the log of actions, reloading, delisting, users' limits, P&L and backups."""

import json
import signal
import socket
import ssl
import threading
from decimal import Decimal
from pathlib import Path

import pytest
import trustme

from crossbook import BlockingClient, Pnl, RefusedError
from crossbook.testing import Exchange
from protocol.model.access import digest
from tests.support.exchange import get, run, variables, wait_until
from tests.support.history import all_rows
from tests.support.raw import outline

WHOLE_UNITS = {"symbol": "X", "base": "A", "quote": "B", "tick": "1", "lot": "1"}


def token(name):
    return f'[[access.token]]\nname = "{name}"\nrole = "admin"\nsha256 = "{digest(name)}"\n'


def test_actions_are_logged_and_kept_with_who_asked():
    tokens = [{"name": "boss", "role": "admin", "sha256": digest("boss")}]
    with Exchange([WHOLE_UNITS], funded=True, settings={"access": {"token": tokens}}) as exchange:
        client = exchange.client("a\nb", token="boss")
        client.admin.deposit("a\nb", "B", 9)
        client.admin.withdraw("a\nb", "B", 2)
        client.order("X", "BUY", 1, 1)
        client.admin.halt("X")
        client.admin.cancel_all("X")
        client.admin.resume("X")
        client.admin.set_phase("X", "BREAK")
        client.admin.list_instrument("Y", base="A", quote="B", tick=1, lot=1)
        client.admin.delist("Y")
        exchange.clock.advance(86_400)
        with pytest.raises(RefusedError):
            exchange.client(token="hunter2")
        exchange.restart_matcher()
        rows = all_rows(client, "actions", oldest_first=True)
        names = "DEPOSIT WITHDRAW HALT CANCEL_ALL RESUME PHASE LIST DELIST DAY_ROLL"
        assert [row["action"] for row in rows] == names.split()
        assert {(row["by"], row["host"]) for row in rows[:-1]} == {("boss", "127.0.0.1")}
        assert [row["amount"] for row in all_rows(client, "transfers")] == [-2, 9]
        log = exchange.log()
    assert log.count("asked by 'boss' at 127.0.0.1") == 8
    assert "DEPOSIT of user 'a\\nb' (9 B), asked by" in log
    assert "DAY_ROLL X, asked by the schedule" in log
    assert "refused a logon from 127.0.0.1" in log
    assert "hunter2" not in log


def test_sighup_takes_new_tokens_and_a_new_certificate_for_a_public_name(idle):
    def issue():
        authority, trust = trustme.CA(), ssl.create_default_context()
        authority.configure_trust(trust)
        trust.check_hostname = False
        authority.issue_cert("venue.example").private_key_and_cert_chain_pem.write_to_path("s.pem")
        return trust

    def reload(settings, expected):
        before = idle.log("up").count(expected)
        idle.configure('[tls]\ncert = "s.pem"\n' + settings)
        idle.processes["up"].send_signal(signal.SIGHUP)
        wait_until(lambda: idle.log("up").count(expected) == before + 2)

    def log_on(name, trust, port=None):
        wire = idle.connect(port, tls=trust)
        return wire, wire.ask("LOGON", {"token": name})[0]["success"]

    old = issue()
    idle.configure('[tls]\ncert = "s.pem"\n' + token("ann") + token("bob")).start("up")
    revoked = [log_on("ann", old, port)[0] for port in (idle.port, idle.matcher_port)]
    bob = log_on("bob", old)[0]
    for bad in "nonsense", "":
        reload(bad, "nothing was reloaded")
    assert revoked[0].ask("QUERY_INSTRUMENTS")[0]["instruments"]
    new = issue()
    reload(token("bob") + token("cy"), "reloaded the tokens")
    for wire in revoked:
        assert outline(wire.rest()) == [("LOGOUT", None, "BAD_TOKEN")]
    assert bob.ask("QUERY_INSTRUMENTS")[0]["instruments"]
    assert log_on("cy", new)[1]
    with pytest.raises(ssl.SSLError):
        log_on("cy", old)
    assert idle.run("book", "BTCUSDT", env=variables(client__token="cy")).returncode == 0
    assert "BAD_TOKEN" in idle.run("book", "BTCUSDT", env=variables(client__token="ann")).stderr
    issue()  # a certificate that the service does not have is still refused on loopback
    assert "CERTIFICATE" in idle.run("status", env=variables(client__token="cy")).stdout


def test_delisting_ends_orders_and_streams_and_outlasts_a_restart(idle):
    idle.configure(idle.multicast_settings()).start()
    watchers = idle.connect(idle.market_data_port), idle.websocket()
    for wire in watchers:
        wire.send("SUBSCRIBE", {"symbol": "BTCUSDT", "channel": "l3"})
        while "SNAPSHOT" not in wire.read().type:
            pass
    with BlockingClient(idle.address, user="u") as client:
        client.order("BTCUSDT", "SELL", 1, 10, user="v")
        client.order("BTCUSDT", "BUY", 2, 10)
        client.order("BTCUSDT", "BUY", 1, stop_price=20)
        assert "is delisted" in idle.run("admin", "delist", "BTCUSDT").stdout
        reasons = [each.reason for each in client.reports(0.2) if hasattr(each, "reason")]
        assert reasons == ["DELISTED"] * 2
        for wire in watchers:
            while (message := wire.read()).type != "ERROR":
                pass
            assert message["code"] == "UNKNOWN_SYMBOL"
        for how in signal.SIGKILL, signal.SIGTERM:
            idle.stop("matcher", how)
            idle.configure(f"[limits]\nusers = {int(how)}").start("matcher")
            assert [each.symbol for each in client.instruments()] == ["ETHUSDT"]
        assert client.account().positions["BTCUSDT"].quantity == 1
        assert len(all_rows(client, "trades", "BTCUSDT")) == 1
        client.admin.list_instrument("BTCUSDT", base="BTC", quote="USDT", tick=1, lot=1)
        assert client.order("BTCUSDT", "BUY", 1, 1).status == "PENDING"
    idle.stop("matcher")
    assert idle.run("journal").returncode == 0


def test_a_users_limits():
    users = [{"id": "*", "max_quantity": 5, "max_notional": 100, "open_orders": 2}, {"id": "big"}]
    with Exchange([WHOLE_UNITS], settings={"user": users}) as exchange:
        client = exchange.client("u")
        client.order("X", "BUY", 1_000, 50, user="big")
        resting = client.order("X", "BUY", 5, 20).order_id
        client.order("X", "BUY", 1, 1)
        exchange.client().admin.snapshot()
        exchange.restart_matcher()
        for problem, ask in [
            ("quantity is over 5", lambda: client.order("X", "BUY", 6, 1)),
            ("quantity is over 5", lambda: client.amend(resting, quantity=6)),
            ("over 100", lambda: client.amend(resting, price=21)),
            ("over 100", lambda: client.order("X", "SELL", 3)),
            ("over 100", lambda: client.order("X", "SELL", 3, 1, time_in_force="IOC")),
            ("more than 2 open orders", lambda: client.order("X", "BUY", 1, 1)),
        ]:
            with pytest.raises(RefusedError, match=f"{problem}.*USER_LIMIT"):
                ask()
        assert client.order("X", "SELL", 2).status == "FILLED"


def test_pnl_is_by_the_average_price_and_adds_up_over_instruments():
    with Exchange([WHOLE_UNITS, WHOLE_UNITS | {"symbol": "Y"}]) as exchange:
        client = exchange.client("u")
        for symbol, side, quantity, price, realised, unrealised in [
            ("X", "BUY", 1, 100, 0, 0),
            ("X", "BUY", 1, 101, 0, 1),
            ("X", "SELL", 1, 110, "9.5", "9.5"),
            ("X", "BUY", 1, 90, "9.5", "-10.5"),  # two at 95.25
            ("X", "SELL", 5, 100, 19, 0),  # and now three short at 100
            ("X", "BUY", 1, 80, 39, 40),
            ("Y", "SELL", 2, 10, 39, 40),
            ("Y", "BUY", 2, 12, 35, 40),
        ]:
            client.order(symbol, "BUY" if side == "SELL" else "SELL", quantity, price, user="v")
            client.order(symbol, side, quantity)
            client.admin.snapshot()
            exchange.restart_matcher()
            assert client.account().pnl == {"B": Pnl(Decimal(realised), Decimal(unrealised))}
        position = client.account().positions["X"]
        assert (position.realised_pnl, position.open_pnl, position.mark_price) == (39, 40, 80)
        assert client.account(user="v").pnl == {"B": Pnl(-35, -40)}


def test_a_backup_has_the_shards_that_the_settings_do_not_name(idle):
    idle.start("up", arguments=["--shards", "2"])
    assert len(json.loads(idle.run("backup", "copy", "--json").stdout)["steps"]) == 2


def test_a_backup_taken_while_trading_restores_with_its_history(idle):
    idle.configure(journal="segment_mib = 0.002\nsnapshot_commands = 50").start()
    traded, stop = [], threading.Event()

    def trade():
        with BlockingClient(idle.address, user="u") as client:
            while not stop.is_set():
                client.order("BTCUSDT", "BUY", 1, 5)
                traded.append(client.order("BTCUSDT", "SELL", 1, 5).fills[0].trade_id)

    trader = threading.Thread(target=trade)
    trader.start()
    try:
        wait_until(
            lambda: traded and not min(idle.data.glob("journal-*")).name.endswith("0001"), 90
        )
        before = len(traded)
        assert "sound backup" in idle.run("backup", "copy").stdout
    finally:
        stop.set()
        trader.join()
    assert "exists" in idle.run("backup", "copy").stderr
    idle.stop("gateway")
    idle.stop("matcher")
    idle.start(env=variables(journal__data_dir="copy"))
    with BlockingClient(idle.address) as client:
        restored = [row["trade_id"] for row in all_rows(client, "trades", oldest_first=True)]
    assert len(restored) >= before
    assert restored == traded[: len(restored)]


def test_status_says_what_is_down(exchange):
    exchange.run("order", "BTCUSDT", "buy", "1", "1")
    result = exchange.run("status")
    assert result.returncode == 0
    assert "2 CONTINUOUS" in result.stdout
    assert "leading, open orders: 1" in result.stdout
    exchange.kill("gateway")
    result = exchange.run("status", "--json")
    found = json.loads(result.stdout)
    assert (result.returncode, found["ok"], found["matchers"][0]["leader"]) == (1, False, 1)
    assert found["gateway"]["problem"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[history]\nkeep_days = 30", "crossbook.toml is sound"),
        ("[history]\nkeep_days = 0", "keep_days must be above 0"),
        ('[[user]]\nid = "a"\nmax_quantity = "-1"', "max_quantity must be above 0"),
        ('[[user]]\nid = "a"\nopen_order = 1', "did you mean open_orders"),
        ('[tls]\ncert = "no.pem"', "cannot load tls.cert"),
        ('[gateway]\nlisten = "0.0.0.0:9900"', "with no tokens"),
        ('[gateway]\nlisten = "127.0.0.1:9901"', "gateway.listen and matcher.listen are both"),
    ],
)
def test_check(text, said):
    Path("crossbook.toml").write_text(text)
    result = run("check")
    assert said in result.stdout + result.stderr
    assert result.returncode == ("sound" not in said)


def test_http_corners_and_counters_at_zero(exchange):
    port = exchange.http["gateway"]

    def statuses(*parts):
        with socket.create_connection(("127.0.0.1", port), 10) as raw:
            return [raw.sendall(part.encode()) or int(raw.recv(65_536)[9:12]) for part in parts]

    host = f"HTTP/1.1\r\nHost: 127.0.0.1:{port}\r\n"
    assert statuses(f"GET http://127.0.0.1:{port}/api/instruments?a=b {host}\r\n") == [200]
    assert statuses(f"GET http://other.example/api/instruments {host}\r\n") == [403]
    expect = f"POST /healthz {host}Expect: 100-continue\r\nContent-Length: 1\r\n\r\n"
    assert statuses(expect, "x") == [100, 405]
    upgrade = "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
    upgrade += "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n"
    assert [statuses(f"{m} /ws {host}{upgrade}") for m in ("GET", "POST")] == [[101], [400]]
    for name in "gateway", "matcher":
        metrics = get(exchange.http[name], "/metrics")[1]
        assert 'orders_rejected_total{code="INVALID_PRICE"} 0.0' in metrics
        assert 'limit_hits_total{code="BAD_TOKEN"} 0.0' in metrics
