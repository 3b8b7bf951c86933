"""Loses FIX messages on their way, so that one side finds a gap in its sequence."""

import re
from collections import Counter
from typing import Any

from gateway.fronts.fix.acceptor import Acceptor
from gateway.fronts.fix.conversation import Conversation

_MESSAGE = re.compile(rb"8=FIX.*?\x0110=\d{3}\x01", re.DOTALL)
_UNFINISHED_BYTES = 65_536
_NEVER_LOST = (b"\x0135=A\x01", b"\x0135=5\x01")  # Logon and Logout, or there would be no session


class Losses:
    """How many messages each session has still to lose. It outlives each gateway."""

    def __init__(self) -> None:
        self.to_client: Counter[str] = Counter()
        self.from_client: Counter[str] = Counter()

    def clear(self) -> None:
        self.to_client.clear()
        self.from_client.clear()


class LossyConversation(Conversation):
    def __init__(self, losses: Losses, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._losses = losses
        self._unfinished = b""

    def _send(self, frames: bytes) -> None:
        super()._send(self._without_lost(frames, self._losses.to_client))

    def _take(self, data: bytes) -> None:
        data, self._unfinished = self._unfinished + data, b""
        if self._losses.from_client[self.outbox.theirs] and len(data) < _UNFINISHED_BYTES:
            end = max((each.end() for each in _MESSAGE.finditer(data)), default=0)
            data, self._unfinished = data[:end], data[end:]
        super()._take(self._without_lost(data, self._losses.from_client))

    def _without_lost(self, frames: bytes, due: Counter[str]) -> bytes:
        comp_id = self.outbox.theirs

        def lose(found: re.Match[bytes]) -> bytes:
            if not due[comp_id] or any(each in found[0] for each in _NEVER_LOST):
                return found[0]
            due[comp_id] -= 1
            return b""

        return _MESSAGE.sub(lose, frames) if due[comp_id] else frames


def drop_connections(acceptor: Acceptor) -> int:
    for each in acceptor.conversations.values():
        each.connection.abort("dropped by the test")
    return len(acceptor.conversations)


async def reset(acceptor: Acceptor) -> None:
    """Each session begins again at 1, with no order."""
    while drop_connections(acceptor):
        await next(iter(acceptor.conversations.values())).ended.wait()
    for party in acceptor.parties.values():
        party.store.clear()
        party.load()
