import json
import socket
import ssl

import pytest
import trustme
from websockets.exceptions import InvalidStatus

from crossbook import BlockingMarketData, RefusedError
from protocol.model.access import digest
from tests.support.exchange import get, wait_until
from tests.support.raw import order, outline

pytestmark = pytest.mark.usefixtures("no_history")
L1 = {"symbol": "BTCUSDT", "channel": "l1"}
TOKEN = f'[[access.token]]\nname = "viewer"\nrole = "feed"\nsha256 = "{digest("secret")}"\n'


def api(exchange, path, **headers):
    status, text = get(exchange.http["gateway"], f"/api/{path}", **headers)
    return status, json.loads(text)


def test_a_websocket_carries_orders_and_market_data(exchange):
    trader, reader = exchange.websocket(), exchange.websocket()
    for each in (trader, reader):
        each.send("SUBSCRIBE", L1)
        assert each.read()["bidPrice"] is None
    trader.send("ORDER_REQUEST", order('买"1', "BUY", 1, 100))
    replies = sorted((trader.read() for _ in range(3)), key=lambda each: each.type)
    assert [each[:2] for each in outline(replies)] == [
        *[("L1_UPDATE", None), ("ORDER_RESPONSE", '买"1'), ("ORDER_STATUS", '买"1')]
    ]
    assert reader.read() == replies[0]
    assert exchange.metric("gateway", "market_data_subscribers") == 2
    assert exchange.metric("matcher", "market_data_subscribers") == 1
    assert reader.socket.ping().wait(10)
    trader.close()
    reader.close()
    wait_until(lambda: exchange.metric("matcher", "market_data_streams") == 0)


def test_bad_websocket_messages_are_refused_like_bad_frames(exchange):
    client = exchange.websocket()
    client.socket.send(["not ", "JSON"])
    assert client.read()["code"] == "BAD_MESSAGE"
    client.send("SUBSCRIBE", L1 | {"symbol": "NOPE"}, "mine")
    refusal = client.read()
    assert (refusal.id, refusal["code"]) == ("mine", "UNKNOWN_SYMBOL")
    client.socket.send("x" * (2**20 + 1))
    assert [each["code"] for each in client.rest()] == ["FRAME_TOO_LARGE"]
    assert client.socket.close_code == 1009


def test_other_sites_pages_are_kept_out(idle):
    idle.configure(gateway='origins = ["https://app.test"]\nhosts = ["venue.test"]').start()
    port = idle.http["gateway"]
    for origin in (f"http://127.0.0.1:{port}", "https://app.test"):
        assert idle.websocket(origin=origin).ask("HEARTBEAT")
    for origin in ("https://other.test", "null", "http://127.0.0.1:1", "https://app.test.other"):
        with pytest.raises(InvalidStatus, match="403"):
            idle.websocket(origin=origin)

    def as_host(name):
        idle.ws = f"ws://{name}:{port}/ws"
        sock = socket.create_connection(("127.0.0.1", port))
        return idle.websocket(sock=sock, origin=f"http://{name}:{port}")

    assert as_host("venue.test").ask("HEARTBEAT")
    with pytest.raises(InvalidStatus, match="403"):
        as_host("rebound.test")
    assert api(idle, "instruments", Host="rebound.test")[0] == 403
    assert get(port, "/metrics", Host="gateway")[0] == 200


def test_the_json_routes(exchange):
    exchange.run("admin", "list", "A/B 股", "base=A", "quote=B", "tick=1", "lot=1")
    client, symbol = exchange.connect(), "A/B%20%E8%82%A1"
    for terms in [("1", "SELL", 5, 10), ("2", "SELL", 5, 11), ("3", "BUY", 2)]:
        client.ask("ORDER_REQUEST", order(*terms, symbol="A/B 股"))
    assert len(api(exchange, "instruments")[1]["instruments"]) == 3
    assert api(exchange, f"book/{symbol}?depth=1")[1]["asks"] == [
        {"price": "10", "quantity": "3", "orderCount": 1}
    ]
    assert api(exchange, f"trades/{symbol}")[1]["trades"][0]["quantity"] == "2"
    assert api(exchange, f"candles/{symbol}?interval=1h")[1]["candles"][0]["value"] == "20"
    for path, status in [("book/X", 404), ("trades/X", 404), ("book/BTCUSDT?depth=x", 400)]:
        assert api(exchange, path)[0] == status
    exchange.kill("matcher")
    wait_until(lambda: not exchange.healthy("gateway"))
    assert api(exchange, "trades/BTCUSDT")[0] == 503


@pytest.mark.parametrize(
    ("request_bytes", "status"),
    [
        (b"\x00\x00\x00\x02{}\r\n\r\n", b"400"),
        (b"GET /ws HTTP/1.1\r\nHost: localhost\r\n\r\n", b"400"),
        (b"GET /healthz HTTP/1.1\r\nHost: x\r\nA: " + b"a" * 600_000, b"400"),
        (b"POST /healthz HTTP/1.0\r\nContent-Length: 2\r\n\r\n{}", b"405"),
        (b"HEAD /healthz HTTP/1.0\r\n\r\n", b"200"),
        (b"GET /nothing/%ff HTTP/1.0\r\n\r\n", b"404"),
    ],
    ids=["frame", "no upgrade", "endless header", "post", "head", "unknown"],
)
def test_odd_http_requests(exchange, request_bytes, status):
    with socket.create_connection(("127.0.0.1", exchange.http["gateway"]), 10) as sock:
        sock.sendall(request_bytes)
        assert sock.makefile("rb").read().split()[1] == status
    assert "ERROR" not in exchange.log("gateway")


def test_market_data_needs_a_token_where_there_are_any(idle):
    idle.configure(TOKEN).start("up")
    for client in (idle.connect(idle.market_data_port), idle.websocket()):
        client.send("SUBSCRIBE", L1)
        assert client.read()["code"] == "NOT_LOGGED_ON"
    for address in (idle.feed, idle.ws):
        with pytest.raises(RefusedError, match="BAD_TOKEN"):
            BlockingMarketData(address, token="wrong")
        with BlockingMarketData(address, token="secret") as feed:
            assert not feed.book("BTCUSDT").stale
    assert api(idle, "book/BTCUSDT")[0] == 401
    assert api(idle, "trades/BTCUSDT", Authorization="Bearer secret")[0] == 200


def test_market_data_over_tls(idle):
    authority, context = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(context)
    authority.cert_pem.write_to_path("ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path("server.pem")
    idle.configure('[tls]\ncert = "server.pem"\nca = "ca.pem"').start("up")
    for address in (idle.feed, idle.ws.replace("ws:", "wss:")):
        with BlockingMarketData(address, tls=context) as feed:
            assert not feed.book("BTCUSDT", "l3").stale
