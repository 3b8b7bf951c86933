"""A store and a journal that are not of the same moment."""

import shutil
import time

import pytest

from crossbook import BlockingClient
from tests.support.exchange import Exchange, free_port
from tests.support.fix import cancel, order, stamp


@pytest.fixture
def venue(tmp_path, clients):
    """Alice has had one fill before the backup, and more since. The exchange has stopped."""
    address = f"127.0.0.1:{free_port()}"
    with Exchange(tmp_path) as exchange:
        exchange.configure(f'[fix]\nlisten = "{address}"\n[[fix.session]]\ncomp_id = "ALICE"')
        exchange.start()
        alice = clients(address)
        alice.log_on()
        alice.ask("D", order("a", quantity=3, more="59=1"))
        sell(exchange, 1)
        alice.receive().has("150=F|14=1")
        assert exchange.run("backup", tmp_path / "backup").returncode == 0
        sell(exchange, 2)
        alice.receive().has("39=2")
        alice.ask("D", order("late", price=90))
        alice.log_out()
        exchange.kill("gateway")
        exchange.kill("matcher")
        (tmp_path / "crossbook-data").rename(tmp_path / "later")
        shutil.copytree(tmp_path / "backup", tmp_path / "crossbook-data")
        yield exchange, alice


def sell(exchange, quantity):
    with BlockingClient(exchange.address, user="bob") as bob:
        bob.order("BTCUSDT", "SELL", quantity, 100)


def test_a_restored_session_has_its_orders_and_runs_no_old_one(venue):
    exchange, alice = venue
    exchange.start()
    alice.log_on().has("35=A")
    alice.receive().has("35=2|7=3")
    alice.send("D", f"43=Y|122={stamp(time.time() - 60)}|{order('late', price=90)}", seq=3)
    assert "may have run" in alice.receive().has("11=late|150=8")[58]
    alice.send("4", f"43=Y|123=Y|36={alice.next_out}", seq=4)
    assert alice.drain() == []
    sell(exchange, 1)
    alice.receive().has("11=a|150=F|14=2|151=1")
    alice.ask("F", cancel("end", "a")).has("150=4|14=2")


def test_a_store_that_is_ahead_of_the_journal_restates_and_repeats_no_fill(venue, tmp_path):
    exchange, alice = venue
    shutil.rmtree(tmp_path / "crossbook-data/fix")
    shutil.copytree(tmp_path / "later/fix", tmp_path / "crossbook-data/fix")
    exchange.start()
    alice.log_on().has("35=A")
    told = {each[11]: each for each in (alice.receive(), alice.receive())}
    told["a"].has("150=D|39=1|14=1|151=2")
    told["late"].has("150=4")
    sell(exchange, 1)
    alice.receive().has("11=a|150=F|14=2|151=1")
