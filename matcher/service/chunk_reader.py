"""Decodes the requests on one of the matcher's own ports a chunk at a time, as they are run."""

import logging

from protocol.limits import CHUNK
from protocol.server.client_handler import ClientHandler
from protocol.server.multiplexer import Multiplexer

log = logging.getLogger(__name__)


class ChunkReader:
    def __init__(self, multiplexer: Multiplexer) -> None:
        self._multiplexer = multiplexer
        # With the room that each has left: one read must bring no more work than a window holds.
        self._unread: dict[ClientHandler, int] = {}

    def has_unread(self) -> bool:
        return bool(self._unread)

    def read(self, handler: ClientHandler, now_s: float) -> None:
        self._read(handler, self._multiplexer.room(handler), CHUNK, now_s)

    def read_more(self, most: int, now_s: float) -> None:
        """Of the client that has waited longest. It runs within a step, so it must not raise."""
        handler = next(iter(self._unread))
        room = min(self._unread.pop(handler), self._multiplexer.room(handler))
        if handler.number not in self._multiplexer.channels:
            return
        try:
            self._read(handler, room, most, now_s)
        except Exception:
            log.exception("closing a client's connection after an internal error")
            handler.hung_up = True
        handler.notify()

    def _read(self, handler: ClientHandler, room: int, most: int, now_s: float) -> None:
        before = handler.frames.frames_read
        batch = handler.read(min(room, most), now_s)
        used = max(batch.weight, handler.frames.frames_read - before)
        self._multiplexer.submit(batch)
        if most <= used < room:
            self._unread[handler] = room - used
