"""Polls for the matcher's answer, which spares a sleep and a waking, for as long as that pays."""

from protocol.net.connection import Connection

_MOST_SKIPPED = 255


class Poller:
    """A slow disk or a distant matcher never answers in time, so each miss skips more polls."""

    def __init__(self, spin_s: float) -> None:
        self._spin_s = spin_s
        self._backoff = 0  # polls skipped after the next miss
        self._to_skip = 0

    def poll(self, connection: Connection) -> bool:
        """Whether anything has been added to its frames."""
        if self._to_skip:
            self._to_skip -= 1
            return False
        if self._spin_s and connection.poll(self._spin_s):
            self._backoff = 0
            return True
        self._to_skip, self._backoff = self._backoff, min(2 * self._backoff + 1, _MOST_SKIPPED)
        return False
