"""A session's MarketDataRequests, as one subscriber of the gateway's streams."""

from collections.abc import Callable

import msgspec

from gateway.fronts.fix import limits
from gateway.fronts.fix.market_data import requests
from gateway.fronts.fix.market_data.requests import RejectionError, Request
from gateway.fronts.fix.market_data.streams import Stream
from gateway.fronts.fix.market_data.views import View
from gateway.fronts.fix.session.outbox import Outbox
from gateway.fronts.fix.wire import msg_types, tags
from gateway.fronts.fix.wire.message import Message
from gateway.fronts.fix.wire.values import to_wire
from gateway.fronts.fix.wire.writing import fields
from marketdata.delivery.hub import Hub
from marketdata.delivery.subscriber import Sink, Subscriber
from marketdata.messages import IMAGE_ID, UPDATES, StreamError, StreamReset
from marketdata.rebuilding.decoding import read_update
from marketdata.topics import Topic
from protocol.errors import RefusalError
from protocol.model.messages import ERROR, Envelope
from protocol.wire.framing import bodies_of

_decode_envelope = msgspec.json.Decoder(Envelope).decode


class _Inbox:
    """The subscriber's sink. What waits here counts as unread, as it would in a socket."""

    def __init__(self, connection: Sink, notify: Callable[[], None]) -> None:
        self.frames = b""
        self.max_backlog_bytes = connection.max_backlog_bytes
        self._connection = connection
        self._notify = notify

    @property
    def backlog_bytes(self) -> int:
        return len(self.frames) + self._connection.backlog_bytes

    def send_framed(self, data: bytes) -> None:
        self.frames += data
        self._notify()


class Subscriptions:
    def __init__(
        self,
        hub: Hub,
        connection: Sink,
        outbox: Outbox,
        notify: Callable[[], None],
        count_limit: Callable[[str], None],
    ) -> None:
        self.failure: RefusalError | None = None  # why the connection must end
        self._hub = hub
        self._outbox = outbox
        self._count_limit = count_limit
        self._inbox = _Inbox(connection, notify)
        self._subscriber = Subscriber(hub, self._inbox, notify)
        self._views: dict[str, list[View]] = {}  # by MDReqID
        self._watchers: dict[Topic, dict[View, None]] = {}
        self._streams: dict[Topic, Stream] = {}  # once they have had an image

    def request(self, message: Message) -> None:
        request_id = message.get(tags.MD_REQ_ID)
        try:
            if message.get(tags.SUBSCRIPTION_REQUEST_TYPE) != requests.UNSUBSCRIBE:
                self._begin(Request(message))
            elif request_id in self._views:
                self._end(request_id)
            else:
                raise RejectionError("", "no subscription has this MDReqID(262)")
        except RejectionError as error:
            self._reject(message.return_route(), request_id, error)

    def owes_answers(self) -> bool:
        return any(not view.has_begun for views in self._views.values() for view in views)

    def take_updates(self) -> None:
        """All that has come is merged into one refresh of each view."""
        if not self._inbox.frames:
            return
        frames, self._inbox.frames = self._inbox.frames, b""
        changed = {topic: None for body in bodies_of(frames) if (topic := self._take(body))}
        views = {view: None for topic in changed for view in self._watchers.get(topic, ())}
        for view in views:
            if not view.awaited:
                view.refresh(self._streams)
        for topic in changed.keys() & self._streams.keys():
            self._streams[topic].refreshed()
        for request in {view.request for view in views if not view.request.is_subscription}:
            if all(view.has_begun for view in self._views[request.id]):
                self._end(request.id)
        self._hub.wake()

    def close(self) -> None:
        self._subscriber.close()

    def _begin(self, request: Request) -> None:
        if request.id in self._views:
            raise RejectionError(requests.DUPLICATE_ID, "this MDReqID(262) is in use")
        if sum(map(len, self._views.values())) + len(request.symbols) > limits.SUBSCRIPTIONS:
            self._count_limit("TOO_MANY_SUBSCRIPTIONS")
            raise RejectionError(requests.TOO_MANY, f"the limit is {limits.SUBSCRIPTIONS} symbols")
        self._views[request.id] = [View(request, each, self._outbox) for each in request.symbols]
        for view in self._views[request.id]:
            for topic in view.topics:
                self._watchers.setdefault(topic, {})[view] = None
                self._hub.join(self._subscriber, topic, "")

    def _end(self, request_id: str) -> None:
        for view in self._views.pop(request_id):
            for topic in view.topics:
                del self._watchers[topic][view]
                if not self._watchers[topic]:
                    del self._watchers[topic]
                    self._streams.pop(topic, None)
                    if topic in self._subscriber.groups:
                        self._hub.leave(self._subscriber, topic)

    def _take(self, body: bytes) -> Topic | None:
        """Gives the stream that it has changed."""
        envelope = _decode_envelope(body)
        if envelope.msg_type not in UPDATES:
            self._take_notice(envelope)
            return None
        update = read_update(envelope.msg_type, envelope.data)
        topic = Topic(update.symbol, update.channel, getattr(update, "depth", 0))
        is_image = envelope.msg_id == IMAGE_ID
        if is_image and topic in self._watchers:
            self._streams.setdefault(topic, Stream())
        if topic not in self._streams or not self._streams[topic].apply(update):
            return None
        for view in self._watchers[topic] if is_image else ():
            view.awaited.discard(topic)
        return topic

    def _take_notice(self, envelope: Envelope) -> None:
        """After a break the next image is compared with what each view has told."""
        if envelope.msg_type == StreamReset.msg_type:
            reset = msgspec.json.decode(envelope.data, type=StreamReset)
            if stream := self._streams.get(Topic(reset.symbol, reset.channel, reset.depth)):
                stream.interrupt()
        elif envelope.msg_type == ERROR:
            error = msgspec.json.decode(envelope.data, type=StreamError)
            if not error.symbol:
                self.failure = RefusalError(error.code, error.message)
            reason = requests.UNKNOWN_SYMBOL if error.code == "UNKNOWN_SYMBOL" else ""
            watchers = self._watchers.get(Topic(error.symbol, error.channel, error.depth), ())
            for request in dict.fromkeys(view.request for view in watchers):
                self._end(request.id)
                rejection = RejectionError(reason, f"{error.code}: {error.message}")
                self._reject(request.route, request.id, rejection)

    def _reject(self, route: str, request_id: str, error: RejectionError) -> None:
        body = {
            tags.MD_REQ_ID: request_id,
            tags.MD_REQ_REJ_REASON: error.reason,
            tags.TEXT: to_wire(str(error)),
        }
        self._outbox.send_once(msg_types.MARKET_DATA_REQUEST_REJECT, route + fields(body))
