"""Pipes under trio: a socket, used directly since every order crosses one, and a server's TLS."""

import contextlib
import os
import select
import socket
import threading
import time

import trio

from protocol.net.pipes import READ_BYTES, SLICE_BYTES, Pipe, as_os_errors

_BROKEN = trio.BrokenResourceError, trio.ClosedResourceError


class _Scratch(threading.local):
    """Asking for a large new buffer would cost more than reading a short message into it."""

    def __init__(self) -> None:
        self.view = memoryview(bytearray(READ_BYTES))
        self.buffers = [self.view]


_scratch = _Scratch()


def _read(descriptor: int) -> bytes:
    return bytes(_scratch.view[: os.readv(descriptor, _scratch.buffers)])


class SocketPipe(Pipe):
    def __init__(self, sock: trio.socket.SocketType) -> None:
        self._socket = sock

    @classmethod
    def sharing(cls, descriptor: int) -> "SocketPipe":
        """With a copy of the descriptor, so that the original can be closed."""
        return cls(trio.socket.socket(fileno=os.dup(descriptor)))

    def write_now(self, data: bytes | memoryview) -> int:
        try:
            return os.write(self._socket.fileno(), data)
        except OSError:
            return 0

    async def write(self, data: memoryview) -> int:
        return await self._socket.send(data)

    def poll(self, spin_s: float) -> bytes:
        """An error, or the end, is left for `read` to meet."""
        descriptor, until_s = self._socket.fileno(), time.perf_counter() + spin_s
        poller = select.poll()
        poller.register(descriptor, select.POLLIN)
        while not poller.poll(0):
            if time.perf_counter() > until_s:
                return b""
            os.sched_yield()  # the other end may be waiting for this very core
        with contextlib.suppress(OSError):
            return _read(descriptor)
        return b""

    async def read(self) -> bytes:
        # Waiting first takes one turn of the scheduler. Trio would try, yield, and then wait.
        descriptor = self._socket.fileno()
        while True:
            await trio.lowlevel.wait_readable(descriptor)
            try:
                return _read(descriptor)
            except BlockingIOError:
                continue

    def finish_writing(self) -> None:
        self._socket.shutdown(socket.SHUT_WR)

    async def close(self) -> None:
        self._socket.close()


class TlsPipe(Pipe):
    def __init__(self, stream: trio.SSLStream[trio.SocketStream]) -> None:
        self._stream = stream

    async def write(self, data: memoryview) -> int:
        with as_os_errors(*_BROKEN):
            await self._stream.send_all(data[:SLICE_BYTES])
        return min(len(data), SLICE_BYTES)

    async def read(self) -> bytes:
        with as_os_errors(*_BROKEN):
            return bytes(await self._stream.receive_some(READ_BYTES))

    async def close(self) -> None:
        await trio.aclose_forcefully(self._stream)
