"""The two ways in which a link reaches the matcher: from a gateway, or within the process."""

import logging
import secrets
from collections.abc import Callable
from functools import partial

import anyio
import msgspec
import trio
from anyio.abc import TaskGroup

from matcher.engine.engine import Engine
from matcher.service.attachment import Attachment
from matcher.service.chunk_reader import ChunkReader
from matcher.service.matcher import Matcher
from protocol.errors import RefusalError
from protocol.limits import (
    CHUNK,
    LINK_BACKLOG_BYTES,
    LINK_FRAME_BYTES,
    LINK_SILENCE_S,
    MOST_SPIN_US,
)
from protocol.model.access import Access, Identity
from protocol.net import rings
from protocol.net.clock import wall_ms
from protocol.net.connection import Connection
from protocol.server.multiplexer import Multiplexer
from protocol.server.port import Port
from protocol.wire import envelope, link, link_replies
from protocol.wire.frame_writer import FrameWriter, Stamp
from protocol.wire.framing import frame
from protocol.wire.link import Hello, HelloAck
from protocol.wire.link_replies import Replies
from protocol.wire.link_requests import Submission, SubmissionReader

log = logging.getLogger(__name__)


class LocalTransport:
    """Serves the clients that connect to a port of the matcher itself."""

    def __init__(self, matcher: Matcher, multiplexer: Multiplexer, name: str) -> None:
        self.reader = ChunkReader(multiplexer)
        self._name = name
        self._matcher = matcher
        self._multiplexer = multiplexer
        self._attach()

    def has_output(self) -> bool:
        return self._multiplexer.has_output()

    def forward(self) -> None:
        if self._multiplexer.has_output():
            for submission in self._multiplexer.seal(trio.current_time()):
                self._matcher.receive(self._attachment, submission)
        if self._multiplexer.received > self._attachment.confirmed:
            self._matcher.receive(self._attachment, Submission(self._multiplexer.received, []))
        if self.reader.has_unread():
            self._attachment.read_more = self._read_more

    def accept(self, ack: HelloAck) -> None:
        self._multiplexer.resume(ack.reports)

    def send(self, replies: Replies) -> None:
        self._multiplexer.port.stamp.set_time(wall_ms())
        self._multiplexer.deliver(replies, trio.current_time())

    def drop(self, reason: str) -> None:
        self._multiplexer.start_over(RefusalError("LINK_LOST", reason))
        self._attach()

    def _read_more(self, most: int) -> None:
        self.reader.read_more(most, trio.current_time())
        self.forward()

    def _attach(self) -> None:
        hello = Hello(link.VERSION, secrets.token_hex(8), self._name, 0)
        self._attachment = self._matcher.attach(hello, self)


class GatewayTransport:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._frames = FrameWriter(Stamp(secrets.token_hex(4)))
        self._reader = SubmissionReader()

    def accept(self, ack: HelloAck) -> None:
        self._connection.send(frame(envelope.encode(link.LINK_ACK, "link", wall_ms(), ack)))

    def send(self, replies: Replies) -> None:
        self._frames.stamp.set_time(wall_ms())
        link_replies.write(self._frames, replies)
        self._connection.send(self._frames.take())

    def drop(self, reason: str) -> None:
        self._connection.abort(reason)

    async def serve(
        self, matcher: Matcher, port: Port, identity: Identity | None, wake: Callable[[], None]
    ) -> None:
        def end_if_revoked() -> None:
            if port.access.has_revoked(identity):
                connection.abort("its token has been revoked or changed")

        connection = self._connection
        async with anyio.create_task_group() as tasks:
            try:
                hello, identity = _read_hello(connection, port.access, identity)
                _check_shard(hello, matcher.core.engine)
                if hello.rings:
                    await self._share_memory(hello, tasks)
                attachment = matcher.attach(hello, self)
            except RefusalError as error:
                log.warning("refused a gateway at %s: %s", connection.host, error.message)
                self.accept(HelloAck(False, error.code, error.message))
                await connection.finish()
            else:
                tasks.start_soon(connection.abort_if_silent, LINK_SILENCE_S)
                port.on_new_tokens.add(end_if_revoked)
                try:
                    await self._serve_linked(matcher, attachment, hello, wake)
                finally:
                    port.on_new_tokens.remove(end_if_revoked)
            tasks.cancel_scope.cancel()

    async def _share_memory(self, hello: Hello, tasks: TaskGroup) -> None:
        try:
            pipe = rings.hand_over(hello.rings, min(hello.spin_us, MOST_SPIN_US) / 1e6)
        except OSError as error:
            raise RefusalError("UNAVAILABLE", f'gateway.link cannot be "shm": {error}') from None
        self._connection.send(frame(envelope.encode(link.LINK_RINGS, "link", wall_ms(), {})))
        try:
            await self._connection.drain()
        finally:
            self._connection.move_to(pipe, tasks)

    async def _serve_linked(
        self, matcher: Matcher, attachment: Attachment, hello: Hello, wake: Callable[[], None]
    ) -> None:
        connection = self._connection
        connection.frames.max_bytes = LINK_FRAME_BYTES
        connection.max_backlog_bytes = LINK_BACKLOG_BYTES
        log.info("gateway %r is linked%s", hello.name, " by shared memory" if hello.rings else "")
        try:
            while True:
                self._read(matcher, attachment, CHUNK)
                wake()
                if not await connection.receive_some():
                    return
        finally:
            log.info("gateway %r is unlinked: %s", hello.name, connection.failure or "closed")
            matcher.detach(attachment)
            attachment.read_more = None  # or a cycle would keep the shared memory open
            wake()

    def _read(self, matcher: Matcher, attachment: Attachment, most: int) -> None:
        """It may run within a step, so it must not raise."""
        frames, attachment.read_more = self._connection.frames, None
        try:
            submission = self._reader.read(frames, most)
            has_more = frames.has_frame()
        except Exception as error:
            if not isinstance(error, ValueError | RefusalError):
                log.exception("closing a gateway's link after an internal error")
            return self._connection.abort(str(error))
        if has_more:
            attachment.read_more = partial(self._read, matcher, attachment)
        return matcher.receive(attachment, submission)


def opens_link(connection: Connection) -> bool:
    """Whether the first frame is a gateway's greeting."""
    try:
        return envelope.decode(connection.frames.peek() or b"")[0] == link.LINK
    except RefusalError:
        return False


def _read_hello(
    connection: Connection, access: Access, identity: Identity | None
) -> tuple[Hello, Identity]:
    data = envelope.decode_data(envelope.decode(connection.frames.take() or b"")[2])
    try:
        hello = msgspec.convert(data, Hello)
    except ValueError as error:
        raise RefusalError("BAD_MESSAGE", f"LINK is malformed: {error}") from None
    if identity is None or hello.token:
        identity = access.authenticate(hello.token)
    # A gateway vouches for its clients, so it can do anything that any of them could.
    if identity.role != "admin" or identity.allowed_users() is not None:
        raise RefusalError("FORBIDDEN", "a gateway needs an admin token for all users")
    return hello, identity


def _check_shard(hello: Hello, engine: Engine) -> None:
    if (hello.shard, hello.assignment) != (engine.shard, engine.assignment):
        raise RefusalError(
            "WRONG_SHARD",
            f"their settings assign symbols differently: the matcher is shard {engine.shard} of "
            f"{engine.assignment.count}, and the gateway wants {hello.shard} of "
            f"{hello.assignment.count}",
        )
