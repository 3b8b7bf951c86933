"""A connection's subscriptions, kept in step with the exchange across gaps and reconnects."""

import logging
from collections.abc import Callable
from typing import Any, Final

import msgspec

from marketdata.messages import UPDATES, L3Snapshot, StreamError, StreamReset, Update
from marketdata.rebuilding.decoding import read_update
from marketdata.rebuilding.follower import Follower
from marketdata.topics import Topic
from protocol.errors import RefusalError
from protocol.front.fields import Data
from protocol.messages import ERROR, LOGOUT, Envelope

log = logging.getLogger("crossbook")
Send = Callable[[str, str, Data], None]
_decode_envelope: Final = msgspec.json.Decoder(Envelope).decode


class Line:
    """One stream, and all that follow it in this program."""

    def __init__(self, topic: Topic, msg_id: str) -> None:
        self.topic = topic
        self.msg_id = msg_id
        self.followers: list[Follower] = []
        self.refusal: RefusalError | None = None
        self.was_served = False
        self.trouble = ""
        self._parts: list[L3Snapshot[Any]] = []

    def receive(self, update: Update, more: bool = False) -> None:
        self.was_served = True
        if isinstance(update, L3Snapshot):
            self._parts.append(update)
            if not update.last:
                return
            update.bids = [order for part in self._parts for order in part.bids]
            update.asks = [order for part in self._parts for order in part.asks]
            self._parts = []
        for follower in self.followers:
            follower.receive(update, more)

    def reset(self, reason: str) -> None:
        self._parts = []
        for follower in self.followers:
            follower.reset(reason)


class Subscriptions:
    def __init__(self) -> None:
        self.lines: dict[Topic, Line] = {}
        self._send: Send | None = None
        self._opened = 0
        self._to_retry: dict[Line, None] = {}
        # Until these are confirmed, what comes belongs to a subscription that has ended.
        self._closing: dict[str, Topic] = {}

    def add(self, follower: Follower) -> Line:
        line = self.lines.get(follower.topic)
        if line is None:
            line = self.lines[follower.topic] = Line(follower.topic, self._new_id())
        line.followers.append(follower)
        self._synchronise(line)
        return line

    def remove(self, follower: Follower) -> None:
        line = self.lines.get(follower.topic)
        if line is not None and follower in line.followers:
            line.followers = [each for each in line.followers if each is not follower]
            follower.reset("unsubscribed")
            if not line.followers:
                self._close(line)

    def connected(self, send: Send) -> None:
        self._send = send
        for line in self.lines.values():
            self._synchronise(line)

    def disconnected(self, reason: str) -> None:
        self._send = None
        self._closing.clear()
        for line in list(self.lines.values()):
            line.reset(reason)

    def retry(self) -> None:
        """Asks again for the streams that were refused after they had worked."""
        lines, self._to_retry = self._to_retry, {}
        for line in lines:
            if self.lines.get(line.topic) is line:
                self._synchronise(line)

    def abandon(self) -> None:
        """Leaves every follower stale, and tells nobody."""
        self._send = None
        for line in self.lines.values():
            for follower in line.followers:
                follower.seq = None

    def receive(self, body: bytes) -> None:
        """Raises RefusalError if the exchange has ended the connection."""
        envelope = _decode_envelope(body)
        if envelope.msg_type in UPDATES:
            update = read_update(envelope.msg_type, envelope.data)
            depth, interval = getattr(update, "depth", 0), getattr(update, "interval", "")
            line = self.lines.get(Topic(update.symbol, update.channel, depth, interval))
            if line is not None and line.topic not in self._closing.values():
                self._on_update(line, update)
        else:
            self._on_notice(envelope)

    def _synchronise(self, line: Line) -> None:
        self._ask("SUBSCRIBE", line.msg_id, line.topic.as_data())

    def _close(self, line: Line) -> None:
        del self.lines[line.topic]
        self._unsubscribe(line.topic)

    def _unsubscribe(self, topic: Topic) -> None:
        if self._send:
            msg_id = self._new_id()
            self._closing[msg_id] = topic
            self._send("UNSUBSCRIBE", msg_id, topic.as_data())

    def _on_update(self, line: Line, update: Update) -> None:
        line.receive(update)
        # TCP does not reorder, so what is missing will not come.
        if any(follower.has_gap() for follower in line.followers):
            line.reset("a message is missing")
            self._synchronise(line)

    def _on_notice(self, envelope: Envelope) -> None:
        self._closing.pop(envelope.msg_id, None)
        if envelope.msg_type == StreamReset.msg_type:
            reset = msgspec.json.decode(envelope.data, type=StreamReset)
            topic = Topic(reset.symbol, reset.channel, reset.depth, reset.interval)
            if topic in self.lines:
                self.lines[topic].reset(reset.message)
        elif envelope.msg_type in (ERROR, LOGOUT):
            said = msgspec.json.decode(envelope.data, type=StreamError)
            error = RefusalError(said.code, said.message)
            if envelope.msg_type == LOGOUT or envelope.msg_id == "error":
                raise error
            named = Topic(said.symbol, said.channel, said.depth, said.interval)
            for line in list(self.lines.values()):
                if line.msg_id == envelope.msg_id or line.topic == named:
                    self._refused(line, error)

    def _refused(self, line: Line, error: RefusalError) -> None:
        if not line.was_served:
            line.refusal = error
            self._close(line)
            return
        # Nobody is waiting to be told, and a rate limit or a missing symbol may pass.
        if line.trouble != error.message:
            log.warning("cannot follow %s %s for now: %s", *line.topic[:2], error.message)
        line.trouble = error.message
        self._to_retry[line] = None

    def _ask(self, msg_type: str, msg_id: str, data: Data) -> None:
        if self._send:
            self._send(msg_type, msg_id, data)

    def _new_id(self) -> str:
        self._opened += 1
        return f"s{self._opened}"
