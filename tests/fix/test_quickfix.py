"""A real engine, which checks every message against the FIX 4.4 dictionary."""

import pytest

from crossbook import BlockingClient
from tests.fix import quickfix
from tests.support.exchange import Exchange
from tests.support.fix import cancel, order, replace, stamp

SHARDS = '[[shard]]\nsymbols = ["BTCUSDT"]\n[[shard]]\nsymbols = ["ETHUSDT"]\n'


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return quickfix.build(tmp_path_factory.mktemp("quickfix"))


def test_it_trades_and_follows_the_book_without_one_reject(program, tmp_path):
    client = quickfix.Initiator(program, tmp_path)
    with (
        Exchange(tmp_path).configure(client.exchange_settings) as exchange,
        BlockingClient(exchange.start("up").address, user="bob") as native,
        client,
    ):
        client.ask("x", "320=1|559=4").has("35=y|146=2")
        client.ask("D", order("a", quantity=3, more="21=1|453=1|448=desk|447=D|452=1")).has("150=0")
        book = "262=b|263=1|264=0|265=1|267=3|269=0|269=1|269=2|146=1|55=BTCUSDT"
        client.ask("V", book).has("35=W|269=0|270=100.00|271=3")

        def report_and_refresh(wanted, change):
            report, refresh = sorted([client.receive(), client.receive()], key=lambda m: m[35])
            report.has(wanted)
            refresh.has(change)

        client.send("G", replace("b", "a", 1, 4, 100))
        report_and_refresh("150=5|151=4", "35=X|269=0|271=4")
        client.send("V", book.replace("263=1", "263=2"))
        client.ask("V", book.replace("267=3", "267=2").replace("269=2|", "")).has("35=W")
        native.order("BTCUSDT", "SELL", 1, 100)
        report_and_refresh("150=F|39=1|32=1", "35=X|279=1|271=3")
        client.ask("H", "11=b|54=1|55=BTCUSDT|790=s").has("150=I|14=1")
        client.send("F", cancel("c", "b"))
        report_and_refresh("150=4|41=b", "35=X|279=2|270=100.00")

        client.ask("V", book.replace("262=b|263=1", "262=s|263=0")).has("35=W|269=2|271=1")
        client.ask("V", book).has("35=Y|281=1")
        client.ask("F", cancel("d", "c")).has("35=9|102=0")
        client.ask("H", "11=none|54=1").has("39=8")
        client.ask("D", order("e", symbol="NOPE")).has("150=8")
        client.ask("D", order("a")).has("103=6")
        client.ask("AF", "584=1|585=7").has("35=j|380=3")
        for name, more in enumerate(
            ["40=P|18=a|211=50|836=1", "40=4|99=200|59=6|432=20990101", "111=0|18=6"]
        ):
            new = client.ask("D", order(name, more=more, symbol="ETHUSDT")).has("150=0")
        native.amend(new[37], quantity=2, user="alice")
        client.receive().has("150=D")
        client.send("q", f"11=m|530=7|60={stamp()}")
        [client.receive() for _ in range(4)][-1].has("35=r|533=3")
        client.ask("q", f"11=n|530=2|60={stamp()}").has("35=r|531=0")
        assert exchange.metric("gateway", "fix_rejects_total") == 0


def test_kills_in_mid_flow_lose_and_double_nothing(program, tmp_path):
    client = quickfix.Initiator(program, tmp_path)
    with Exchange(tmp_path).configure(client.exchange_settings + SHARDS) as exchange:
        exchange.spawn("matcher-1", "--shard=1")
        exchange.start()
        with client:
            flow = quickfix.Flow(client, seed=1)
            for victim in ("gateway", "matcher", "gateway"):
                flow.send(1_500)
                flow.await_answers(unanswered=1_300)
                exchange.kill(victim)
                flow.send(100)
                exchange.start(victim)
            assert flow.audit(exchange.address) > 1_000
