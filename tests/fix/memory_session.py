"""A real session, its store and two matchers, with no socket between them."""

from gateway.fronts.fix.conversation import Conversation, Shared
from gateway.fronts.fix.counterparty import Counterparty
from gateway.fronts.fix.counts import Counts
from gateway.fronts.fix.wire.reader import Reader
from gateway.settings import FixSession, FixSettings, FixStorage
from marketdata.delivery.hub import Hub
from protocol.limits import ConnectionLimits
from protocol.model.access import ANONYMOUS
from tests.support.fix import FixClient, stamp, take_message
from tests.support.memory_exchange import ShardedExchange


class MemorySession:
    """It is the connection too, and a client that follows the session's rules."""

    backlog_bytes, max_backlog_bytes = 0, 1 << 20

    def __init__(self, folder, kept_messages=10_000, **matcher):
        self.exchange = ShardedExchange(**matcher)
        self.told = []  # application messages, in their order
        self.client = FixClient(":0")
        self._fix, self._storage = (
            FixSettings(kept_messages=kept_messages),
            FixStorage(folder, False),
        )
        self._sent, self._next_in = {}, 1
        self.party = None

    async def start(self):
        if self.party:
            self.party.store.close()
            self.exchange.crash_gateway()
        exchange, self._unread, self._reader = self.exchange, bytearray(), Reader()
        self.party = Counterparty(FixSession("ALICE", "alice"), self._fix, self._storage, 2)
        hub = Hub(None, bytes, float, lambda: None)
        parts = exchange.multiplexer, lambda: None, exchange.assignment, hub, ConnectionLimits()
        shared = Shared("CROSSBOOK", *parts, Counts(), None)
        self.gateway = Conversation(shared, self.party, ANONYMOUS, self, self._reader)
        self._reader.add(self.client.encode("A", "98=0|108=0"))
        self.gateway.session.log_on(self._reader.take())
        self._has_asked = False
        await self.gateway._commit()

    def request(self, msg_type, body):
        self._sent[self.client.next_out] = msg_type, body
        self._reader.add(self.client.encode(msg_type, body))

    async def turn(self, crash_at=None):
        self.gateway._turn()
        if crash_at == "saved":
            self.gateway._forward = lambda: None
        if crash_at != "unsaved":
            await self.gateway._commit()
        if crash_at in (None, "run", "told"):
            self.exchange.settle()
        if crash_at in (None, "told"):
            self._read()
        if crash_at:
            await self.start()

    def arrive(self, data):
        self._reader.add(data)

    async def run_unread(self):
        """A turn whose messages have their frames checked, and are not answered."""
        self.gateway._turn()
        await self.gateway._commit()
        self.exchange.settle()
        while take_message(self._unread):
            pass
        assert not self._unread

    async def settle(self):
        """Gives what has been told meanwhile."""
        before = len(self.told)
        for _ in range(30):
            await self.turn()
        assert not self.party.ledger.pending
        return self.told[before:]

    def send(self, data):
        self._unread += data

    async def drain(self, to_bytes):
        pass

    def _read(self):
        while message := take_message(self._unread):
            seq = int(message[34])
            assert message[35] not in "35", message
            assert seq >= self._next_in or 43 in message
            if message[35] == "2":
                self._resend(int(message[7]))
            if seq == self._next_in:
                self._next_in = int(message.get(36, seq + 1))
                self.told += [message] * (message[35] in "89r")
            elif seq > self._next_in and not self._has_asked:
                self._has_asked = True
                self._reader.add(self.client.encode("2", f"7={self._next_in}|16=0"))

    def _resend(self, first):
        for seq in range(first, self.client.next_out):
            msg_type, body = self._sent.get(seq, ("4", f"123=Y|36={seq + 1}"))
            self._reader.add(self.client.encode(msg_type, f"43=Y|122={stamp(1e9)}|{body}", seq))
