import socket

import pytest
import trio

from protocol.limits import MIB, ConnectionLimits
from protocol.net.connection import Connection
from protocol.net.trio_pipes import SocketPipe
from protocol.output_gate import OutputGate


@pytest.fixture
async def ends():
    ours, theirs = (
        trio.SocketStream(trio.socket.from_stdlib_socket(end)) for end in socket.socketpair()
    )
    async with ours, theirs:
        yield ours, theirs


async def test_what_is_sent_arrives_whole_and_in_order(ends):
    connection, received = Connection(SocketPipe(ends[0].socket), ConnectionLimits()), bytearray()
    pieces = [bytes([number]) * 300_000 for number in range(10)]
    async with connection.running():
        for piece in pieces:
            connection.send(piece)
        while len(received) < 3_000_000:
            received += await ends[1].receive_some()
    assert received == b"".join(pieces)


async def test_a_gate_holds_each_part_until_its_own_release(ends, autojump_clock):
    connection, gate = Connection(SocketPipe(ends[0].socket), ConnectionLimits()), OutputGate()
    connection.gate = gate
    async with connection.running():
        for part in (b"first", b"second"):
            gate.close()
            connection.send(part)
        gate.release()
        connection.send(b", third")
        assert await ends[1].receive_some() == b"first"
        with trio.move_on_after(100) as draining:
            await connection.drain()
        assert (draining.cancelled_caught, connection.backlog_bytes) == (True, 0)
        gate.release()
        await connection.drain()
        assert await ends[1].receive_some() == b"second, third"
    assert (gate.is_closed, connection.failure) == (False, "")


async def test_a_stream_is_paused_while_a_slow_sync_holds_much_of_it(ends):
    limits, gate, resumed = ConnectionLimits(backlog_mib=1), OutputGate(), []
    connection = Connection(SocketPipe(ends[0].socket), limits)
    connection.gate = gate
    connection.on_drained(lambda: resumed.append(True))
    gate.close()
    for _ in range(1_000):
        if not connection.backlog_bytes:
            connection.send(bytes(10_000))
    assert (connection.backlog_bytes, resumed) == (70_000, [])
    gate.release()
    assert (connection.backlog_bytes, connection.failure, resumed) == (0, "", [True])


async def test_a_reader_is_cut_off_after_30_s_without_progress(ends, autojump_clock):
    connection = Connection(SocketPipe(ends[0].socket), ConnectionLimits())
    async with connection.running():
        connection.send(bytes(10 * MIB))
        await connection.drain()
    assert (connection.failure, trio.current_time()) == ("STALLED", 30)


async def test_a_reader_is_cut_off_at_the_backlog_limit(ends):
    connection = Connection(SocketPipe(ends[0].socket), ConnectionLimits(backlog_mib=1))
    async with connection.running():
        connection.send(bytes(10 * MIB))
        await trio.sleep_forever()
    assert connection.failure == "BACKLOG"
