"""Tokens, TLS and limits, against real processes."""

import signal
import ssl

import pytest
import trustme

from crossbook.testing import Exchange as Kit
from protocol.model.access import digest
from tests.support.data import check_metrics
from tests.support.exchange import Exchange, free_port, get, wait_until
from tests.support.fix import FixClient, framed, order


def token(name, users, role="trader"):
    return f"""
        [[access.token]]
        name = "{name}"
        role = "{role}"
        users = {users}
        sha256 = "{digest(f"secret-{name}")}"
    """


def test_a_password_is_a_token_and_is_written_nowhere(tmp_path, clients):
    authority, tls, address = trustme.CA(), ssl.create_default_context(), f"127.0.0.1:{free_port()}"
    authority.configure_trust(tls)
    authority.cert_pem.write_to_path("ca.pem")
    issued = authority.issue_cert("localhost", "127.0.0.1")
    issued.private_key_and_cert_chain_pem.write_to_path("server.pem")
    settings = f"""
        [tls]
        cert = "server.pem"
        ca = "ca.pem"
        [fix]
        listen = "{address}"
        log_messages = true
        [[fix.session]]
        comp_id = "ALICE"
        user = "alice"
        {token("bob", ["bob"])}
        {token("feed", ["alice"], "feed")}
        {token("next", ["alice"])}
    """
    with Exchange(tmp_path) as exchange:
        exchange.configure(settings + token("alice", ["alice", "carol"])).start("up")
        alice = clients(address, tls=tls)
        for password, code in [
            ("", "BAD_TOKEN"),
            ("554=secret-wrong", "BAD_TOKEN"),
            ("554=secret-bob", "FORBIDDEN"),
            ("554=secret-feed", "FORBIDDEN"),
        ]:
            assert alice.log_on(password).has("35=5")[58].startswith(code)
            assert alice.receive() is None
            alice.next_out = 1
        alice.log_on("554=secret-alice").has("35=A|34=1")
        alice.ask("D", order("a")).has("150=0")
        alice.ask("D", order("b", more="1=carol")).has("150=0")
        alice.ask("D", order("c", more="1=bob")).has("150=8|103=15")

        exchange.configure(settings).processes["up"].send_signal(signal.SIGHUP)
        assert "revoked" in alice.until_closed()[0].has("35=5")[58]
        alice.log_on("554=secret-next").has("35=A")
        alice.ask("D", order("d", side=2)).has("150=0")
        assert [each[11] for each in alice.drain()] == ["d", "a"]

        exchange.processes["up"].terminate()
        assert "stopping" in alice.receive().has("35=5")[58]
        alice.send("5")
        assert exchange.processes["up"].wait(60) == 0
    assert "FIX from ALICE: 35=A|" in exchange.log("up")
    assert "554=***|" in exchange.log("up")
    written = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(b"secret-" in each for each in written)


@pytest.fixture(scope="module")
def strict():
    limits = {"connections": 3, "frame_timeout_s": 0.5, "messages_per_second": 20}
    fix = {"kept_messages": 5, "session": [{"comp_id": "ALICE", "reset_on_logon": True}]}
    with Kit(settings={"limits": limits, "fix": fix}) as exchange:
        yield exchange


def metrics(exchange):
    return get(exchange.http_url.rpartition(":")[2], "/metrics")[1]


def has_hit(exchange, code):
    return f'limit_hits_total{{code="{code}"}} 0.0' not in metrics(exchange)


@pytest.mark.parametrize(
    ("data", "code"),
    [(b"8=FIX.4.4\x019=1048577\x01", "FRAME_TOO_LARGE"), (framed("35=0|")[:-1], "FRAME_TIMEOUT")],
)
def test_a_message_that_is_too_large_or_too_slow_ends_the_connection(strict, clients, data, code):
    alice = clients(strict.fix_address)
    alice.log_on()
    alice.socket.sendall(data)
    (logout,) = alice.until_closed()
    assert logout.has("35=5")[58].startswith(code)
    assert has_hit(strict, code)


def test_connections_are_limited_and_silent_ones_closed(strict):
    silent = [FixClient(strict.fix_address).connect() for _ in range(4)]
    for each in silent:
        assert each.receive() is None
        each.close()
    assert has_hit(strict, "TOO_MANY_CONNECTIONS")
    wait_until(lambda: "fix_connections 0.0" in metrics(strict))
    assert "no Logon within 0.5 s" in strict.log()


def test_a_flood_is_refused_and_only_so_much_is_kept(strict, clients):
    alice = clients(strict.fix_address)
    alice.log_on()
    alice.ask("D", order("oldest"))
    alice.socket.sendall(b"".join(alice.encode("D", order(n)) for n in range(100)))
    answers = alice.drain()
    assert len(answers) == 100
    assert sum("RATE_LIMITED" in each.get(58, "") for each in answers) > 50
    assert int(alice.ask("2", "7=2|16=0").has("35=4|34=2")[36]) > 2
    assert "fix_resends_expired_total 1.0" in metrics(strict)
    assert 'fix_logged_on{session="ALICE"} 1.0' in metrics(strict)
    check_metrics(metrics(strict))
