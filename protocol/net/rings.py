"""A pipe between two processes through shared memory: one lock-free ring for each direction.

A ring has one writer and one reader, and each changes only its own words. The writer stores the
bytes and then their count. Python has no memory barrier to keep those two in order, so this needs a
processor that never reorders stores.
"""

import contextlib
import fcntl
import mmap
import os
import platform
import secrets
import socket
import struct
import sys
import threading
import time
from collections.abc import Callable

import trio

from protocol.limits import RING_BYTES
from protocol.net.pipes import READ_BYTES, Pipe

_HEADER_BYTES = 512
_HALF_BYTES = _HEADER_BYTES + RING_BYTES
# The header's 8-byte words, each on a cache line of its own.
_WRITTEN, _READ, _READER_SLEEPS, _WRITER_SLEEPS = 0, 16, 32, 48
_DESCRIPTORS = 5  # the memory, and an eventfd for each end of each ring
_CREDENTIALS = struct.Struct("iII")
# For so long a spin keeps the event loop from its other tasks.
_SLICE_S = 0.000_5
_lock = threading.Lock()


def why_unavailable() -> str:
    if sys.platform != "linux":
        return f"it needs Linux, and this is {sys.platform}"
    if platform.machine() != "x86_64":
        return f"it needs the memory order of x86-64, and this is {platform.machine()}"
    return ""


def _fence() -> None:
    """x86 lets a load pass an earlier store, but not a locked instruction, which this runs."""
    with _lock:
        pass


class Ring:
    def __init__(self, memory: memoryview, wakes_reader: int, wakes_writer: int) -> None:
        self.words = memory[:_HEADER_BYTES].cast("Q")
        self.wakes_reader = wakes_reader
        self.wakes_writer = wakes_writer
        self._data = memory[_HEADER_BYTES:]
        self._size = len(self._data)

    def used(self) -> int:
        return self.words[_WRITTEN] - self.words[_READ]

    def room(self) -> int:
        return self._size - self.used()

    def put(self, data: bytes | memoryview) -> int:
        """As much as fits."""
        at, size = self.words[_WRITTEN] % self._size, min(len(data), self.room())
        if size == len(data) and at + size <= self._size:
            self._data[at : at + size] = data
        else:
            view, first = memoryview(data), min(size, self._size - at)
            self._data[at : at + first] = view[:first]
            self._data[: size - first] = view[first:size]
        self._advance(_WRITTEN, size, _READER_SLEEPS, self.wakes_reader)
        return size

    def take(self) -> bytes:
        at = self.words[_READ] % self._size
        end = at + min(self.used(), READ_BYTES)
        data = bytes(self._data[at:end])
        if end > self._size:
            data += self._data[: end - self._size]
        self._advance(_READ, len(data), _WRITER_SLEEPS, self.wakes_writer)
        return data

    def spin(self, until_s: float) -> bool:
        """Whether there is anything to take by then. A reader that sleeps is not woken for it."""
        words = self.words
        read, sleeps = words[_READ], words[_READER_SLEEPS]
        words[_READER_SLEEPS] = 0
        while words[_WRITTEN] == read and time.perf_counter() < until_s:
            os.sched_yield()  # the other end may be waiting for this very core
        words[_READER_SLEEPS] = sleeps
        _fence()
        return words[_WRITTEN] != read

    async def sleep_until(self, is_ready: Callable[[], int], flag: int, eventfd: int) -> None:
        """Either the other end sees the flag, or this end sees what that one has done."""
        self.words[flag] = 1
        try:
            _fence()
            while not is_ready():
                await trio.lowlevel.wait_readable(eventfd)
                os.eventfd_read(eventfd)
        finally:
            self.words[flag] = 0

    def _advance(self, word: int, size: int, other_sleeps: int, eventfd: int) -> None:
        self.words[word] += size
        _fence()
        if self.words[other_sleeps]:
            os.eventfd_write(eventfd, 1)


class RingPipe(Pipe):
    def __init__(self, descriptors: list[int], is_server: bool, spin_s: float = 0) -> None:
        """It owns the descriptors. Each read spins for `spin_s` before it sleeps."""
        memory = memoryview(mmap.mmap(descriptors[0], 2 * _HALF_BYTES))
        one = Ring(memory[:_HALF_BYTES], *descriptors[1:3])
        other = Ring(memory[_HALF_BYTES:], *descriptors[3:5])
        self._out, self._in = (one, other) if is_server else (other, one)
        self._descriptors = descriptors
        self._spin_s = spin_s

    def write_now(self, data: bytes | memoryview) -> int:
        return self._out.put(data)

    async def write(self, data: memoryview) -> int:
        ring = self._out
        await trio.lowlevel.checkpoint()
        await ring.sleep_until(ring.room, _WRITER_SLEEPS, ring.wakes_writer)
        return ring.put(data)

    def poll(self, spin_s: float) -> bytes:
        return self._in.take() if self._in.spin(time.perf_counter() + spin_s) else b""

    async def read(self) -> bytes:
        ring = self._in
        give_up_s = time.perf_counter() + self._spin_s
        await trio.lowlevel.checkpoint()
        while (now_s := time.perf_counter()) < give_up_s:
            if ring.spin(min(now_s + _SLICE_S, give_up_s)):
                return ring.take()
            await trio.lowlevel.checkpoint()
        await ring.sleep_until(ring.used, _READER_SLEEPS, ring.wakes_reader)
        return ring.take()

    async def close(self) -> None:
        while self._descriptors:
            descriptor = self._descriptors.pop()
            trio.lowlevel.notify_closing(descriptor)
            os.close(descriptor)


class Rendezvous:
    """Where a process waits to be handed its rings. Neither it nor the memory is ever a file."""

    def __init__(self) -> None:
        self.name = secrets.token_hex(16)
        self._listener = socket.create_server(_address(self.name), family=socket.AF_UNIX)
        self._listener.setblocking(False)

    def take(self) -> RingPipe:
        """Once the other process says that it has called `hand_over`. Raises OSError."""
        with self._listener.accept()[0] as caller:
            _require_same_user(caller)
            caller.setblocking(False)
            descriptors = socket.recv_fds(caller, 1, _DESCRIPTORS)[1]
        for descriptor in descriptors:
            os.set_inheritable(descriptor, False)
        if len(descriptors) != _DESCRIPTORS:
            raise OSError("too few descriptors came")
        return RingPipe(descriptors, False)

    def close(self) -> None:
        self._listener.close()


def hand_over(name: str, spin_s: float) -> RingPipe:
    """Makes the rings, and gives them to the `Rendezvous` of that name too. Raises OSError."""
    if reason := why_unavailable():
        raise OSError(reason)
    with socket.socket(socket.AF_UNIX) as caller, contextlib.ExitStack() as on_failure:
        caller.setblocking(False)
        if caller.connect_ex(_address(name)):
            raise OSError("the two are not in one network namespace of one machine")
        _require_same_user(caller)
        descriptors = [os.memfd_create("crossbook-link", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)]
        on_failure.callback(os.close, descriptors[0])
        # Reserved and sealed, since a page that is missing later would be a SIGBUS.
        os.posix_fallocate(descriptors[0], 0, 2 * _HALF_BYTES)
        fcntl.fcntl(descriptors[0], fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK)
        while len(descriptors) < _DESCRIPTORS:
            descriptors.append(os.eventfd(0, os.EFD_CLOEXEC | os.EFD_NONBLOCK))
            on_failure.callback(os.close, descriptors[-1])
        socket.send_fds(caller, [b"."], descriptors)
        pipe = RingPipe(descriptors, True, spin_s)
        on_failure.pop_all()
    return pipe


def _address(name: str) -> str:
    return f"\0crossbook-link-{name}"


def _require_same_user(connected: socket.socket) -> None:
    raw = connected.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    if _CREDENTIALS.unpack(raw)[1] != os.geteuid():
        raise OSError("the two do not run as the same user")
