"""The FIX port: it admits each connection to its session, and sees it out."""

import logging
from collections.abc import Callable, Iterator

import trio
from prometheus_client.metrics_core import Metric

from gateway.fronts.fix import message_log
from gateway.fronts.fix.clock import machine_ms
from gateway.fronts.fix.conversation import Conversation, Shared
from gateway.fronts.fix.counterparty import Counterparty
from gateway.fronts.fix.counts import Counts
from gateway.fronts.fix.session import admission
from gateway.fronts.fix.session.numbers import Numbers
from gateway.fronts.fix.session.outbox import Outbox
from gateway.fronts.fix.wire import msg_types, tags
from gateway.fronts.fix.wire.message import Message
from gateway.fronts.fix.wire.reader import Reader
from gateway.fronts.fix.wire.values import to_wire
from gateway.fronts.fix.wire.writing import field
from gateway.settings import FixSettings, FixStorage
from gateway.upstream.streams import Streams
from protocol.errors import OperatingError, RefusalError
from protocol.metrics import Families
from protocol.model.access import Identity
from protocol.model.shards import Assignment
from protocol.net.connection import Connection
from protocol.net.listeners import Listeners
from protocol.net.settings import Network
from protocol.server.clients import Front

log = logging.getLogger(__name__)
_MAKE = Families("gateway_fix")
# A client may be back before the end of its last connection has been noticed.
_HANDOVER_S = 0.5


class Acceptor:
    def __init__(
        self,
        settings: FixSettings,
        storage: FixStorage,
        network: Network,
        front: Front,
        forward: Callable[[], None],
        assignment: Assignment,
        streams: Streams,
    ) -> None:
        """Claims the port and the stores. Raises OperatingError."""
        assert settings.listen is not None
        self.streams = streams
        self.conversations: dict[str, Conversation] = {}  # by comp_id
        self.converse: Callable[..., Conversation] = Conversation  # a test exchange has its own
        self._settings = settings
        self._port = front.port
        self._is_stopping = False
        self._shared = Shared(
            settings.comp_id,
            front,
            forward,
            assignment,
            streams.dispatcher.hub,
            network.limits,
            Counts(),
            message_log.if_wanted(settings.log_messages),
        )
        # Whoever is turned away at the door has no session to be told in.
        self._listeners = Listeners(
            {"fix.listen": settings.listen}, (), network, self._port.count_limit, lambda error: b""
        )
        self.parties = {
            each.comp_id: Counterparty(each, settings, storage, assignment.count)
            for each in settings.session
        }

    async def run(self) -> None:
        self._port.on_new_tokens.add(self._end_revoked)
        log.info("FIX as %s on %s", self._settings.comp_id, self._settings.listen)
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self.streams.run)
                await self._listeners.serve(self._serve)
        finally:
            for party in self.parties.values():
                party.store.close()

    async def stop(self) -> None:
        """Logs every session out, and waits for them."""
        self._is_stopping = True
        for conversation in self.conversations.values():
            conversation.log_out("the gateway is stopping")
        for conversation in list(self.conversations.values()):
            await conversation.ended.wait()

    def is_in_step(self) -> bool:
        """With its market data, and with no request on the way."""
        parties = [self.parties[comp_id] for comp_id in self.conversations]
        return self.streams.is_up() and not any(p.is_unsaved or p.ledger.pending for p in parties)

    def collect(self) -> Iterator[Metric]:
        logged_on = {comp_id: int(comp_id in self.conversations) for comp_id in self.parties}
        pending = {comp_id: len(each.ledger.pending) for comp_id, each in self.parties.items()}
        yield _MAKE.gauge("connections", "Open connections.", len(self._listeners.connections))
        yield _MAKE.gauges("logged_on", "1 while the session is logged on.", "session", logged_on)
        yield _MAKE.gauges("pending_requests", "Not yet answered.", "session", pending)
        yield from self._shared.counts.collect(_MAKE)
        yield from self.streams.dispatcher.collect(Families("gateway_fix_market_data"))

    async def _serve(self, connection: Connection, unnamed: Identity | None) -> None:
        reader = Reader()
        try:
            if (logon := await self._first_message(connection, reader)) is not None:
                await self._admit(connection, reader, logon)
        except RefusalError as error:
            self._port.note_failed_logon(connection.host, error)
        except OperatingError as error:
            self._shared.counts.store_failures += 1
            log.error("closed a FIX connection: %s", error)
        finally:
            reader.clear()  # a conversation is in reference cycles, and waits for the collector
        await connection.finish()

    async def _first_message(self, connection: Connection, reader: Reader) -> Message | None:
        """None if it leaves without one. Raises RefusalError."""
        timeout_s = self._shared.limits.frame_timeout_s
        with trio.move_on_after(timeout_s):
            while (message := reader.take()) is None:
                if not (data := await connection.receive_bytes()):
                    return None
                reader.add(data)
            return message
        raise RefusalError("NOT_LOGGED_ON", f"no Logon within {timeout_s:g} s")

    async def _admit(self, connection: Connection, reader: Reader, logon: Message) -> None:
        """Raises RefusalError or OperatingError."""
        own = admission.identify(logon, self._settings, machine_ms())
        comp_id, party = own.comp_id, self.parties[own.comp_id]
        if self._shared.log:
            self._shared.log.received(comp_id, logon)
        if comp_id in self.conversations:
            with trio.move_on_after(_HANDOVER_S):
                await self.conversations[comp_id].ended.wait()
        try:
            identity = admission.authenticate(logon, own, self._port.access)
        except RefusalError as error:
            connection.send(self._refusal(comp_id, error))
            raise
        if self._is_stopping:
            return
        if comp_id in self.conversations:
            raise RefusalError("FORBIDDEN", f"the FIX session {comp_id} is logged on already")
        if party.is_unsaved:
            party.load()
        await self._run_session(
            self.converse(self._shared, party, identity, connection, reader), logon
        )

    async def _run_session(self, conversation: Conversation, logon: Message) -> None:
        comp_id, connection = conversation.outbox.theirs, conversation.connection
        self.conversations[comp_id] = conversation
        self._shared.counts.received += 1
        log.info("the FIX session %s has connected from %s", comp_id, connection.host)
        try:
            await conversation.run(logon)
        finally:
            del self.conversations[comp_id]
            conversation.ended.set()
            why = conversation.session.ending or connection.failure or "it was cut off"
            log.info("the FIX session %s has ended: %s", comp_id, why)

    def _refusal(self, comp_id: str, error: RefusalError) -> bytes:
        """Outside the session's numbers, which a stranger must not be able to move."""
        shared = self._shared
        outbox = Outbox(shared.comp_id, comp_id, Numbers(), shared.counts, shared.log)
        outbox.set_time(machine_ms(), 0.0)
        text = to_wire(f"{error.code}: {error.message}")
        outbox.send_once(msg_types.LOGOUT, field(tags.TEXT, text))
        return b"".join(each for each in outbox.take_output() if isinstance(each, bytes))

    def _end_revoked(self) -> None:
        for conversation in self.conversations.values():
            if self._port.access.has_revoked(conversation.identity):
                conversation.log_out("BAD_TOKEN: this token has been revoked or changed")
