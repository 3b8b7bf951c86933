"""Background tasks that run for as long as anything uses them, one for each key."""

import contextlib
from collections.abc import AsyncIterator, Callable, Hashable
from typing import Any, TypeVar

import trio

from protocol.errors import RefusalError
from protocol.net.wakeup import Wakeup

_Value = TypeVar("_Value")
Running = Callable[[], contextlib.AbstractAsyncContextManager[_Value]]


class _Task:
    def __init__(self) -> None:
        self.users = 0
        self.value: Any = None
        self.refusal: RefusalError | None = None
        self.has_begun = trio.Event()
        self.scope = trio.CancelScope()


class SharedTasks:
    def __init__(self) -> None:
        self._tasks: dict[Hashable, _Task] = {}
        self._to_start: list[tuple[Hashable, _Task, Running[Any]]] = []
        self._has_work = Wakeup()

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            while True:
                await self._has_work.wait()
                while self._to_start:
                    nursery.start_soon(self._run, *self._to_start.pop())

    @contextlib.asynccontextmanager
    async def using(
        self, key: Hashable, running: Running[_Value], linger_s: float = 0
    ) -> AsyncIterator[_Value]:
        """Gives what `running` does. It goes on for `linger_s` more. Raises RefusalError."""
        task = self._tasks.get(key)
        if task is None or task.scope.cancel_called:
            task = self._tasks[key] = _Task()
            self._to_start.append((key, task, running))
            self._has_work.set()
        task.users += 1
        task.scope.deadline = float("inf")
        try:
            await task.has_begun.wait()
            if task.refusal is not None:
                raise RefusalError(task.refusal.code, task.refusal.message)
            yield task.value
        finally:
            task.users -= 1
            if not task.users:
                task.scope.deadline = trio.current_time() + linger_s

    async def _run(self, key: Hashable, task: _Task, running: Running[Any]) -> None:
        try:
            with task.scope:
                async with running() as task.value:
                    task.has_begun.set()
                    await trio.sleep_forever()
        except RefusalError as error:
            task.refusal = error
            task.has_begun.set()
        finally:
            if self._tasks.get(key) is task:
                del self._tasks[key]
