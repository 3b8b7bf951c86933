"""Background work that does not change how errors look to the caller."""

import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Generic, Self, TypeVar

import trio

_Item = TypeVar("_Item")


@contextlib.asynccontextmanager
async def running(task: Callable[[], Awaitable[None]]) -> AsyncIterator[None]:
    """Runs a task beside the block. A nursery would wrap the block's own error in a group."""
    try:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(task)
            yield
            nursery.cancel_scope.cancel()
    except BaseExceptionGroup as group:
        error: BaseException = group
        while isinstance(error, BaseExceptionGroup) and len(error.exceptions) == 1:
            error = error.exceptions[0]
    else:
        return
    raise error


class Endless(Generic[_Item]):
    # Not a generator: trio warns of one that is dropped half way, as `break` would do.
    def __init__(self, take: Callable[[], Awaitable[_Item]]) -> None:
        self._take = take

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> _Item:
        return await self._take()
