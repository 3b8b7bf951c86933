"""Market data as typed updates, for a front that writes it in a protocol of its own."""

import contextlib
from collections.abc import AsyncIterator, Callable, Iterable, Sequence

import trio

from gateway.upstream.market_data_connection import MarketDataConnection
from gateway.upstream.relay import Send
from marketdata.messages import StreamReset, Update
from marketdata.rebuilding.resequencer import Resequencer
from marketdata.rebuilding.subscriptions import Subscriptions
from marketdata.topics import Topic
from protocol.model.shards import Assignment
from protocol.net.remote import Remote
from protocol.net.waiters import Waiters

_RETRY_S = 0.25


class _Shard:
    def __init__(self, remote: Remote, token: str) -> None:
        self.subscriptions = Subscriptions()
        self.changed = Waiters()
        self.is_needed = trio.Event()
        self._connection = MarketDataConnection(self, self.changed.wake, remote, token)

    def connected(self, send: Send) -> None:
        self.subscriptions.connected(send)

    def disconnected(self) -> None:
        self.subscriptions.disconnected("the gateway lost the matcher's stream")

    def receive(self, bodies: Iterable[bytes]) -> None:
        for body in bodies:
            self.subscriptions.receive(body)

    async def run(self) -> None:
        await self.is_needed.wait()
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._connection.run)
            while True:
                await trio.sleep(_RETRY_S)
                self.subscriptions.retry()


class FollowedStreams:
    def __init__(self, assignment: Assignment, remotes: Sequence[Remote], token: str) -> None:
        self._assignment = assignment
        self._shards = [_Shard(remote, token) for remote in remotes]

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            for shard in self._shards:
                nursery.start_soon(shard.run)

    @contextlib.asynccontextmanager
    async def following(self, topic: Topic, take: Callable[[Update], None]) -> AsyncIterator[None]:
        """The block begins after the snapshot. Another follows any break. Raises RefusalError."""

        def deliver(update: Update | StreamReset) -> None:
            if isinstance(update, Update):
                take(update)

        shard = self._shards[self._assignment.shard_of(topic.symbol)]
        shard.is_needed.set()
        follower = Resequencer(topic, deliver)
        subscription = shard.subscriptions.add(follower)
        try:
            while follower.seq is None:
                if subscription.refusal is not None:
                    raise subscription.refusal
                await shard.changed.wait()
            yield
        finally:
            shard.subscriptions.remove(follower)

    async def snapshot(self, topic: Topic) -> Update:
        """By then, every stream of that symbol has had all that came before the call."""
        updates: list[Update] = []
        async with self.following(topic, updates.append):
            return updates[0]
