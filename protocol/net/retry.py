"""When to connect again, and when to give up."""

import trio

_FIRST_PAUSE_S = 0.05
_LONGEST_PAUSE_S = 1.0


class Retry:
    """Only a connection that has once worked is tried again."""

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._lost_at_s: float | None = None
        self._pause_s = _FIRST_PAUSE_S

    def should_give_up(self, it_worked: bool) -> bool:
        """Call it as each attempt ends."""
        if it_worked:
            self._lost_at_s, self._pause_s = trio.current_time(), _FIRST_PAUSE_S
        lost_at_s = self._lost_at_s
        return lost_at_s is None or trio.current_time() - lost_at_s >= self._timeout_s

    async def pause(self) -> None:
        await trio.sleep(self._pause_s)
        self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)
