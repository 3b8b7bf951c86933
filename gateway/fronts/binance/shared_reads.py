"""Keeps the polling of public routes from slowing the matcher.

An answer always comes from a read that began after its request, so it is never stale. Requests for
the same thing share a read, and all reads together are paced.
"""

import itertools
from collections.abc import Awaitable, Callable, Hashable
from typing import Any, TypeVar

import trio

from protocol.errors import RefusalError

_Result = TypeVar("_Result")
# A read is charged about twenty times what it costs the matcher.
_READ_S = 0.002_5
_ROW_S = 0.000_1
_BURST_S = 2.0
_LONGEST_WAIT_S = 5.0


class _Read:
    def __init__(self) -> None:
        self.lock = trio.Lock()
        self.wanted_by = 0
        self.began = 0
        self.result: Any = None


class SharedReads:
    def __init__(self) -> None:
        self.count = 0
        self._reads: dict[Hashable, _Read] = {}
        self._moments = itertools.count(1)
        self._paid_until_s = 0.0

    async def get(self, key: Hashable, read: Callable[[], Awaitable[_Result]]) -> _Result:
        """The result must not be changed. Raises RefusalError."""
        asked, shared = next(self._moments), self._reads.setdefault(key, _Read())
        shared.wanted_by += 1
        try:
            async with shared.lock:
                if shared.began < asked:
                    await self._wait_for_turn()
                    began = next(self._moments)
                    shared.result = await read()
                    shared.began = began
                result: _Result = shared.result
                return result
        finally:
            shared.wanted_by -= 1
            if not shared.wanted_by:
                del self._reads[key]

    def charge(self, rows: int) -> None:
        self._paid_until_s += rows * _ROW_S

    async def _wait_for_turn(self) -> None:
        now_s = trio.current_time()
        turn_s = max(self._paid_until_s, now_s - _BURST_S)
        if turn_s > now_s + _LONGEST_WAIT_S:
            raise RefusalError("RATE_LIMITED", "too many public requests are waiting")
        self._paid_until_s = turn_s + _READ_S
        self.count += 1
        if turn_s > now_s:
            await trio.sleep_until(turn_s)
