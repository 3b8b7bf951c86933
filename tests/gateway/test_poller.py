import socket

import pytest
import trio

from gateway.upstream.poller import Poller
from protocol.limits import ConnectionLimits
from protocol.net.connection import Connection
from protocol.net.trio_pipes import SocketPipe
from protocol.wire.framing import frame


@pytest.fixture
async def link():
    ours, theirs = socket.socketpair()
    with theirs, trio.socket.from_stdlib_socket(ours) as own:
        yield Connection(SocketPipe(own), ConnectionLimits()), theirs


@pytest.mark.parametrize(("misses", "skipped"), [(0, 0), (1, 0), (2, 1), (4, 3), (512, 255)])
async def test_each_miss_in_a_row_skips_more_polls_and_a_hit_ends_that(link, misses, skipped):
    (connection, matcher), poller = link, Poller(1e-6)
    assert not any(poller.poll(connection) for _ in range(misses))
    matcher.sendall(frame(b"answer"))
    assert [poller.poll(connection) for _ in range(skipped + 1)] == [False] * skipped + [True]
    assert not poller.poll(connection)
    matcher.sendall(frame(b"another"))
    assert poller.poll(connection)
    assert connection.frames.take_all() == [b"answer", b"another"]


async def test_with_no_spin_it_never_polls(link):
    connection, matcher = link
    matcher.sendall(frame(b"answer"))
    assert not Poller(0).poll(connection)


async def test_a_poll_leaves_the_end_of_the_link_to_its_reader(link):
    connection, matcher = link
    matcher.close()
    assert not Poller(60).poll(connection)
    assert not await connection.receive_some()
