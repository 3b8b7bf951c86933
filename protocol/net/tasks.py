"""Background work that does not change how errors look to the caller."""

import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable

import anyio
import sniffio
from anyio.abc import TaskGroup


@contextlib.asynccontextmanager
async def running(task: Callable[[], Awaitable[None]]) -> AsyncIterator[None]:
    """Runs a task beside the block."""

    async def run() -> None:
        await task()

    async with task_group() as tasks:
        tasks.start_soon(run)
        yield


@contextlib.asynccontextmanager
async def task_group() -> AsyncIterator[TaskGroup]:
    """Its tasks end with the block, and an error is not wrapped in a group."""
    try:
        async with anyio.create_task_group() as tasks:
            yield tasks
            tasks.cancel_scope.cancel()
    except BaseExceptionGroup as group:
        error = lone_error(group)
    else:
        return
    raise error


def lone_error(error: BaseException) -> BaseException:
    while isinstance(error, BaseExceptionGroup) and len(error.exceptions) == 1:
        error = error.exceptions[0]
    return error


def is_under_asyncio() -> bool:
    return sniffio.current_async_library() == "asyncio"
