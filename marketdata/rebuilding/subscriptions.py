"""A connection's subscriptions, kept in step with the exchange across gaps and reconnects."""

import logging
from collections.abc import Callable
from typing import Any, Final

import msgspec

from marketdata.messages import UPDATES, L2Snapshot, L3Snapshot, StreamError, StreamReset, Update
from marketdata.rebuilding.decoding import read_update
from marketdata.rebuilding.resequencer import Resequencer
from marketdata.topics import Topic
from protocol.errors import RefusalError
from protocol.model.messages import ERROR, LOGOUT, Envelope
from protocol.wire.fields import Data

log = logging.getLogger("crossbook")
Send = Callable[[str, str, Data], None]
_decode_envelope: Final = msgspec.json.Decoder(Envelope).decode


class Subscription:
    """One stream, and all that follow it in this program."""

    def __init__(self, topic: Topic, msg_id: str) -> None:
        self.topic = topic
        self.msg_id = msg_id
        self.followers: list[Resequencer] = []
        self.refusal: RefusalError | None = None
        self.was_served = False
        self.trouble = ""
        self._parts: list[Any] = []  # of a snapshot

    def receive(self, update: Update, more: bool = False) -> None:
        self.was_served = True
        if isinstance(update, L2Snapshot | L3Snapshot):
            self._parts.append(update)
            if not update.last:
                return
            update.bids = [order for part in self._parts for order in part.bids]
            update.asks = [order for part in self._parts for order in part.asks]
            self._parts = []
        for resequencer in self.followers:
            resequencer.receive(update, more)

    def reset(self, reason: str) -> None:
        self._parts = []
        for resequencer in self.followers:
            resequencer.reset(reason)


class Subscriptions:
    def __init__(self) -> None:
        self.subscriptions: dict[Topic, Subscription] = {}
        self._send: Send | None = None
        self._opened = 0
        self._to_retry: dict[Subscription, None] = {}
        # Until these are confirmed, what comes belongs to a subscription that has ended.
        self._closing: dict[str, Topic] = {}

    def add(self, resequencer: Resequencer) -> Subscription:
        subscription = self.subscriptions.get(resequencer.topic)
        if subscription is None:
            subscription = self.subscriptions[resequencer.topic] = Subscription(
                resequencer.topic, self._new_id()
            )
        subscription.followers.append(resequencer)
        self._synchronise(subscription)
        return subscription

    def remove(self, resequencer: Resequencer) -> None:
        subscription = self.subscriptions.get(resequencer.topic)
        if subscription is not None and resequencer in subscription.followers:
            subscription.followers = [
                each for each in subscription.followers if each is not resequencer
            ]
            resequencer.reset("unsubscribed")
            if not subscription.followers:
                self._close(subscription)

    def connected(self, send: Send) -> None:
        self._send = send
        for subscription in self.subscriptions.values():
            self._synchronise(subscription)

    def disconnected(self, reason: str) -> None:
        self._send = None
        self._closing.clear()
        for subscription in list(self.subscriptions.values()):
            subscription.reset(reason)

    def retry(self) -> None:
        """Asks again for the streams that were refused after they had worked."""
        subscriptions, self._to_retry = self._to_retry, {}
        for subscription in subscriptions:
            if self.subscriptions.get(subscription.topic) is subscription:
                self._synchronise(subscription)

    def abandon(self) -> None:
        """Leaves every follower stale, and tells nobody."""
        self._send = None
        for subscription in self.subscriptions.values():
            for resequencer in subscription.followers:
                resequencer.seq = None

    def receive(self, body: bytes) -> None:
        """Raises RefusalError if the exchange has ended the connection."""
        envelope = _decode_envelope(body)
        if envelope.msg_type in UPDATES:
            update = read_update(envelope.msg_type, envelope.data)
            depth, interval = getattr(update, "depth", 0), getattr(update, "interval", "")
            subscription = self.subscriptions.get(
                Topic(update.symbol, update.channel, depth, interval)
            )
            if subscription is not None and subscription.topic not in self._closing.values():
                self._on_update(subscription, update)
        else:
            self._on_notice(envelope)

    def _synchronise(self, subscription: Subscription) -> None:
        self._ask("SUBSCRIBE", subscription.msg_id, subscription.topic.as_data())

    def _close(self, subscription: Subscription) -> None:
        del self.subscriptions[subscription.topic]
        self._unsubscribe(subscription.topic)

    def _unsubscribe(self, topic: Topic) -> None:
        if self._send:
            msg_id = self._new_id()
            self._closing[msg_id] = topic
            self._send("UNSUBSCRIBE", msg_id, topic.as_data())

    def _on_update(self, subscription: Subscription, update: Update) -> None:
        subscription.receive(update)
        # TCP does not reorder, so what is missing will not come.
        if any(resequencer.has_gap() for resequencer in subscription.followers):
            subscription.reset("a message is missing")
            self._synchronise(subscription)

    def _on_notice(self, envelope: Envelope) -> None:
        self._closing.pop(envelope.msg_id, None)
        if envelope.msg_type == StreamReset.msg_type:
            reset = msgspec.json.decode(envelope.data, type=StreamReset)
            topic = Topic(reset.symbol, reset.channel, reset.depth, reset.interval)
            if topic in self.subscriptions:
                self.subscriptions[topic].reset(reset.message)
        elif envelope.msg_type in (ERROR, LOGOUT):
            said = msgspec.json.decode(envelope.data, type=StreamError)
            error = RefusalError(said.code, said.message)
            if envelope.msg_type == LOGOUT or envelope.msg_id == "error":
                raise error
            named = Topic(said.symbol, said.channel, said.depth, said.interval)
            for subscription in list(self.subscriptions.values()):
                if subscription.msg_id == envelope.msg_id or subscription.topic == named:
                    self._refused(subscription, error)

    def _refused(self, subscription: Subscription, error: RefusalError) -> None:
        if not subscription.was_served:
            subscription.refusal = error
            self._close(subscription)
            return
        # Nobody is waiting to be told, and a rate limit or a missing symbol may pass.
        if subscription.trouble != error.message:
            log.warning("cannot follow %s %s for now: %s", *subscription.topic[:2], error.message)
        subscription.trouble = error.message
        self._to_retry[subscription] = None

    def _ask(self, msg_type: str, msg_id: str, data: Data) -> None:
        if self._send:
            self._send(msg_type, msg_id, data)

    def _new_id(self) -> str:
        self._opened += 1
        return f"s{self._opened}"
