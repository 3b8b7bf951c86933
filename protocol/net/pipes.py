"""What carries a connection's bytes. `trio_pipes` and `rings` have the kinds that services use."""

import contextlib
from collections.abc import Iterator

import anyio
from anyio.abc import ByteStream

READ_BYTES = 256 * 1024
# A stream cannot report a partial write, so progress is seen one slice at a time.
SLICE_BYTES = 64 * 1024


class Pipe:
    """Its methods raise OSError."""

    def write_now(self, data: bytes | memoryview) -> int:
        """As much as goes without waiting. An error is left for `write` to meet."""
        return 0

    async def write(self, data: memoryview) -> int:
        raise NotImplementedError

    def poll(self, spin_s: float) -> bytes:
        """What arrives within that time, if this kind of pipe can spin. No other task runs."""
        return b""

    async def read(self) -> bytes:
        """Empty once the other end has finished sending."""
        raise NotImplementedError

    def finish_writing(self) -> None:
        """If this kind can tell the other end so."""

    async def close(self) -> None:
        """At once, and even in a task that is cancelled."""
        raise NotImplementedError


class StreamPipe(Pipe):
    """A client's, over TLS or under asyncio."""

    def __init__(self, stream: ByteStream) -> None:
        self._stream = stream

    async def write(self, data: memoryview) -> int:
        with as_os_errors(anyio.BrokenResourceError, anyio.ClosedResourceError, anyio.EndOfStream):
            await self._stream.send(bytes(data[:SLICE_BYTES]))
        return min(len(data), SLICE_BYTES)

    async def read(self) -> bytes:
        with as_os_errors(anyio.BrokenResourceError, anyio.ClosedResourceError):
            try:
                return await self._stream.receive(READ_BYTES)
            except anyio.EndOfStream:
                return b""

    async def close(self) -> None:
        await anyio.aclose_forcefully(self._stream)


@contextlib.contextmanager
def as_os_errors(*kinds: type[Exception]) -> Iterator[None]:
    try:
        yield
    except kinds as error:
        raise ConnectionError(str(error.__cause__ or error) or "the connection broke") from None
