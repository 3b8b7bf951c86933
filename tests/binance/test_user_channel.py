import trio

from gateway.fronts.binance.keys import Trader
from gateway.fronts.binance.user_channel import UserChannel
from protocol.model.access import ANONYMOUS
from protocol.model.commands import QueryOrder
from tests.support.memory_exchange import MemoryExchange


async def test_a_wait_for_room_ends_if_the_matcher_answers_on_the_spot(autojump_clock):
    exchange, answers, sent = MemoryExchange(), [], 0
    channel = UserChannel(exchange.multiplexer, exchange.settle, Trader("u", ANONYMOUS, b""))
    while channel.has_room():
        channel.send(QueryOrder(0, "", "unknown"), answers.append)
        sent += 1
    with trio.fail_after(1):
        await channel.wait_for_room()
    assert len(answers) == sent > 0
