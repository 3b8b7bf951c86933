"""One user's connection to the matchers, which all of that user's requests share."""

from collections.abc import Callable

import trio

from gateway.fronts.binance.keys import Trader
from gateway.fronts.queries import Answer
from protocol.model.commands import RareCommand
from protocol.model.messages import COPY_ID, LOGOUT
from protocol.model.reports import Report
from protocol.server.channel import RequestBatch
from protocol.server.clients import Front
from protocol.server.local_channel import LocalChannel
from protocol.server.token_bucket import TokenBucket
from protocol.wire.report_fields import fields_of

OnAnswer = Callable[[list[Answer]], None]


class UserChannel:
    def __init__(self, front: Front, forward: Callable[[], None], trader: Trader) -> None:
        self._changed = trio.lowlevel.ParkingLot()
        self._channel = LocalChannel(front.next_number(), trader.identity, self._take, self._wake)
        self.is_lost = False  # the matcher has given it up
        self.used_s = trio.current_time()
        self.bucket = TokenBucket(front.port.rate_per_s)
        self.on_notice: Callable[[Answer], None] = lambda notice: None
        self._front = front
        self._forward = forward
        self._batch: RequestBatch | None = None
        self._sent = 0
        self._waiting: dict[str, tuple[OnAnswer, list[Answer]]] = {}
        front.add(self._channel)

    def has_room(self) -> bool:
        return self.is_lost or self._front.room(self._channel) > 0

    def is_idle(self) -> bool:
        return not self._waiting

    async def wait_for_room(self) -> None:
        while not self.has_room():
            self.flush()
            if not self.has_room():  # the matcher may have answered on the spot
                await self._changed.park()

    def send(self, command: RareCommand, on_answer: OnAnswer) -> None:
        """It leaves at the next `flush`. `on_answer` gets the parts of its answer."""
        if self.is_lost:
            on_answer([{"code": "UNAVAILABLE", "message": "the link was lost"}])
            return
        self._sent += 1
        command.client, command.msg_id = self._channel.number, str(self._sent)
        self._waiting[command.msg_id] = on_answer, []
        if self._batch is None:
            self.used_s = trio.current_time()
            self._batch = RequestBatch(self._channel, self.used_s)
        self._batch.add(command)

    def flush(self) -> None:
        batch, self._batch = self._batch, None
        if batch is not None and not self.is_lost:
            self._front.submit(batch)
            self._forward()

    async def ask(self, command: RareCommand) -> list[Answer]:
        """Gives the parts of the answer."""
        parts: list[Answer] = []
        answered = trio.Event()

        def take(answer: list[Answer]) -> None:
            parts.extend(answer)
            answered.set()

        await self.wait_for_room()
        self.send(command, take)
        self.flush()
        await answered.wait()
        return parts

    def close(self) -> None:
        self._front.close(self._channel, trio.current_time())
        self._forward()
        self._lose()

    def _take(self, report: Report) -> None:
        fields = fields_of(report)
        if report.msg_type == LOGOUT:
            self._lose()
        elif report.msg_id == COPY_ID:
            self.on_notice(fields)
        elif waiting := self._waiting.get(report.msg_id):
            on_answer, parts = waiting
            parts.append(fields)
            if fields.get("last", True):
                del self._waiting[report.msg_id]
                on_answer(parts)

    def _wake(self) -> None:
        self._changed.unpark_all()

    def _lose(self) -> None:
        self.is_lost = True
        waiting, self._waiting = self._waiting, {}
        for on_answer, _ in waiting.values():
            on_answer([{"code": "LINK_LOST", "message": "the request may have run"}])
        self.on_notice({})
        self._wake()
