"""Access control and limits, on real ports."""

import json
import ssl
import threading

import pytest
import trustme

from tests.support.exchange import free_port, run, wait_until
from tests.support.raw import encode, order, outline

pytestmark = pytest.mark.usefixtures("no_history")
LINK = {"version": 1, "link": "x", "name": "x", "sent": 0, "answered": 0, "received": 0}


def make_token(name, *options):
    made = json.loads(run("token", name, "--json", *options).stdout)
    secret = made.pop("token")
    lines = (f"{key} = {json.dumps(value)}" for key, value in made.items())
    return secret, "\n".join(["[[access.token]]", *lines, ""])


@pytest.mark.parametrize("service", ["matcher", "gateway"])
@pytest.mark.parametrize("key", ["LISTEN", "HTTP"])
def test_with_no_tokens_only_loopback_is_bound(idle, monkeypatch, service, key):
    monkeypatch.setenv(f"CROSSBOOK_{service.upper()}__{key}", f"0.0.0.0:{free_port()}")
    result = idle.run(service)
    assert result.returncode == 1
    assert "allow_anonymous" in result.stderr


def test_tokens_and_tls_on_every_port(idle, monkeypatch):
    secret, entry = make_token("ann")
    authority, tls = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(tls)
    authority.cert_pem.write_to_path("ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path("server.pem")
    more = '[log]\nlevel = "debug"\n[tls]\ncert = "server.pem"\nca = "ca.pem"\n'
    idle.configure(more + entry).start("up")
    for port in (idle.port, idle.matcher_port):
        stranger = idle.connect(port, tls=tls)
        assert stranger.ask("QUERY_ORDER", {"orderId": "1"})[0]["code"] == "NOT_LOGGED_ON"
        plain = idle.connect(port)
        plain.send("HEARTBEAT")
        with pytest.raises((ConnectionError, AssertionError)):
            assert plain.read()
    for token, code in (("", "BAD_TOKEN"), (secret, "FORBIDDEN")):
        impostor = idle.connect(idle.matcher_port, tls=tls)
        impostor.send("LINK", LINK | {"token": token})
        assert outline(impostor.rest()) == [("LINK_ACK", None, code)]
    assert "BAD_TOKEN" in idle.run("book", "BTCUSDT").stderr
    monkeypatch.setenv("CROSSBOOK_CLIENT__TOKEN", secret)
    assert "FORBIDDEN" in idle.run("order", "BTCUSDT", "buy", "1", "1").stderr
    assert "PENDING" in idle.run("order", "BTCUSDT", "buy", "1", "1", "--user", "ann").stdout
    assert "userId=ann" in idle.log("up")
    assert secret not in idle.log("up")


def test_a_trusted_listener_lends_its_identity_to_allowed_addresses(idle):
    ports = {"127.0.0.0/8": free_port(), "192.0.2.1": free_port()}
    listeners = "".join(
        f'[[gateway.trusted]]\nname = "oms"\nusers = ["u"]\nlisten = "127.0.0.1:{port}"\n'
        f'allow = ["{allow}"]\n'
        for allow, port in ports.items()
    )
    idle.configure(listeners + make_token("ann")[1]).start("up")
    allowed, barred = map(idle.connect, ports.values())
    assert allowed.ask("ORDER_REQUEST", order("1", "BUY", 1, 1))[0]["success"]
    assert allowed.ask("ORDER_REQUEST", order("2", "BUY", 1, 1, "ann"))[0]["code"] == "FORBIDDEN"
    assert outline(barred.rest()) == [("ERROR", None, "FORBIDDEN")]


def test_bad_frames_end_only_their_own_connection(idle):
    idle.configure("[limits]\nframe_timeout_s = 0.2").start()
    for port in (idle.port, idle.matcher_port):
        quiet = idle.connect(port)
        for start, code in ((b"\x00\x10\x00\x01", "FRAME_TOO_LARGE"), (b"\0\0", "FRAME_TIMEOUT")):
            client = idle.connect(port)
            client.socket.sendall(start)
            assert outline(client.rest()) == [("ERROR", None, code)]
        assert quiet.ask("HEARTBEAT") == [{"ping": "pong"}]
    false_gateway = idle.connect(idle.matcher_port)
    false_gateway.socket.sendall(encode("LINK", LINK) + b"\0\0\0\1\xc1")
    false_gateway.rest()
    assert idle.connect().ask("ORDER_REQUEST", order("1", "BUY", 1, 1))[0]["success"]


def test_connections_are_limited(idle):
    idle.configure("[limits]\nconnections = 2").start()
    first, second = idle.connect(), idle.connect()
    assert first.ask("HEARTBEAT") == second.ask("HEARTBEAT")
    assert outline(idle.connect().rest()) == [("ERROR", None, "TOO_MANY_CONNECTIONS")]
    first.close()
    wait_until(lambda: idle.metric("gateway", "connections") == 1)
    assert idle.connect().ask("HEARTBEAT") == [{"ping": "pong"}]


def test_a_client_that_does_not_read_is_held_back_and_loses_nothing(idle):
    idle.configure("[limits]\nbacklog_mib = 8").start()
    count, slow = 60_000, idle.connect()
    frames = b"".join(encode("ORDER_REQUEST", order(str(n), "BUY", 1, 1)) for n in range(count))
    sender = threading.Thread(target=slow.socket.sendall, args=(frames,))
    sender.start()
    wait_until(lambda: idle.metric("gateway", "send_queue_bytes") > 2**19)
    assert idle.connect().ask("ORDER_REQUEST", order("other", "BUY", 1, 1))[0]["success"]
    assert idle.metric("gateway", "orders_received_total") < count
    answered = [slow.read()["orderId"] for _ in range(2 * count)]
    sender.join()
    assert answered[::2] == [str(number) for number in range(count)]
