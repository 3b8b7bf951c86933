from types import SimpleNamespace

import pytest

from matcher.service.chunk_reader import ChunkReader
from matcher.service.transports import GatewayTransport
from protocol.limits import CHUNK, CONNECTION_WINDOW
from protocol.model.access import ANONYMOUS, Access
from protocol.server.dialects import MATCHER
from protocol.server.multiplexer import Multiplexer
from protocol.server.port import Port
from tests.support import raw
from tests.support.memory_exchange import MemoryExchange, frames_of

CANCEL = raw.encode("CANCEL_ORDER", {"orderId": "1"})


@pytest.fixture
def multiplexer():
    multiplexer = Multiplexer(Port(MATCHER, Access(), 0, "run"))
    multiplexer.resume(0)
    return multiplexer


def client(multiplexer, reader, data):
    handler = multiplexer.open(ANONYMOUS, frames_of(data), lambda: None)
    reader.read(handler, 0.0)
    return handler


def read_all(reader):
    while reader.has_unread():
        reader.read_more(CHUNK, 0.0)


def test_clients_take_turns_a_chunk_at_a_time(multiplexer):
    reader = ChunkReader(multiplexer)
    both = [client(multiplexer, reader, CANCEL * 500) for _ in range(2)]
    reader.read_more(CHUNK, 0.0)
    assert [each.in_flight for each in both] == [2 * CHUNK, CHUNK]
    reader.read_more(CHUNK, 0.0)
    assert [each.in_flight for each in both] == [2 * CHUNK, 2 * CHUNK]
    read_all(reader)
    assert [each.in_flight for each in both] == [500, 500]


@pytest.mark.parametrize("frame", [CANCEL, raw.framed(b"{")], ids=["queued", "refused on the spot"])
def test_one_read_brings_no_more_than_a_window(multiplexer, frame):
    reader = ChunkReader(multiplexer)
    handler = client(multiplexer, reader, frame * 3 * CONNECTION_WINDOW)
    read_all(reader)
    assert handler.frames.frames_read == CONNECTION_WINDOW


def test_nothing_is_queued_behind_a_disconnect(multiplexer):
    reader = ChunkReader(multiplexer)
    handler = client(multiplexer, reader, CANCEL * 500)
    multiplexer.close(handler, 0.0)
    read_all(reader)
    assert handler.frames.frames_read == CHUNK


def test_an_internal_error_ends_only_that_client(multiplexer, monkeypatch, caplog):
    reader = ChunkReader(multiplexer)
    odd = client(multiplexer, reader, CANCEL * 500)
    other = client(multiplexer, reader, CANCEL * 500)
    monkeypatch.setattr(reader, "_read", failing_for(odd, reader._read))
    read_all(reader)
    assert (odd.hung_up, other.hung_up, other.in_flight) == (True, False, 500)
    assert "internal error" in caplog.text


def failing_for(victim, read):
    return lambda handler, *rest: 1 / 0 if handler is victim else read(handler, *rest)


def test_nothing_behind_a_bad_frame_on_a_link_is_run():
    exchange, reasons = MemoryExchange(), []
    trader = exchange.connect()

    def orders(prefix):
        for number in range(CHUNK):
            data = raw.order(f"{prefix}{number}", "BUY", 1, 1)
            trader.handler.frames.add(raw.encode("ORDER_REQUEST", data))
        exchange.multiplexer.read(trader.handler, 0.0)
        return exchange.link_state.take_output(0.0)

    frames = frames_of(orders("before") + raw.framed(b"junk") + orders("after"))
    transport = GatewayTransport(SimpleNamespace(frames=frames, abort=reasons.append))
    for _ in range(2):
        transport._read(exchange.matcher, exchange._attachment, CHUNK)
    exchange.matcher.commit(exchange.time_ms)
    known = exchange.core.engine.store.orders
    assert (len(reasons), "before0" in known, "after0" in known) == (1, True, False)
