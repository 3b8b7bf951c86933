"""Holds back what a process sends while its memory is ahead of its disk."""

from collections import deque
from collections.abc import Callable


class OutputGate:
    """Each `close` has one later `release`, which sends what was held up to the next `close`."""

    def __init__(self) -> None:
        self.is_closed = False
        self._held: deque[list[Callable[[], None]]] = deque()

    def close(self) -> None:
        self._held.append([])
        self.is_closed = True

    def when_open(self, send: Callable[[], None]) -> None:
        if self.is_closed:
            self._held[-1].append(send)
        else:
            send()

    def release(self) -> None:
        for send in self._held[0]:
            send()
        self._held.popleft()
        self.is_closed = len(self._held) > 0
