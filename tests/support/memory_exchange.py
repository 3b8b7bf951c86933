"""A gateway and a matcher wired together in memory. Every request is answered before it returns."""

import itertools
from functools import partial

from gateway.shards.router import ShardRouter
from gateway.upstream.link_state import LinkState
from matcher.service.matcher import Matcher
from matcher.settings import JournalSettings
from matcher.steps import Configure
from matcher.storage.files import FileStorage
from protocol.limits import LINK_FRAME_BYTES, EngineLimits
from protocol.model.access import Access
from protocol.model.instruments import DEFAULT_INSTRUMENTS
from protocol.model.shards import UNSHARDED, Assignment
from protocol.server.dialects import GATEWAY
from protocol.server.multiplexer import Multiplexer
from protocol.server.port import Port
from protocol.wire import link_replies
from protocol.wire.frame_writer import FrameWriter, Stamp
from protocol.wire.framing import FrameReader
from protocol.wire.link_requests import SubmissionReader
from tests.support import raw
from tests.support.disk import MemoryDisk


def halt(error):
    raise error


def frames_of(data):
    frames = FrameReader(LINK_FRAME_BYTES)
    frames.add(data)
    return frames


def encode_replies(replies):
    writer = FrameWriter(Stamp("matcher"))
    link_replies.write(writer, replies)
    return writer.take()


class Connection:
    def __init__(self, exchange, identity, host=""):
        self.exchange = exchange
        self.handler = exchange.multiplexer.open(identity, FrameReader(), lambda: None, host)

    def raw(self, data):
        self.handler.frames.add(bytes(data))
        while True:
            read_before = self.handler.frames.frames_read
            self.exchange.multiplexer.read(self.handler, self.exchange.now_s)
            self.exchange.settle()
            if self.handler.frames.frames_read == read_before:
                return self.take()

    def ask(self, msg_type, data=None):
        return self.raw(raw.encode(msg_type, data))

    def order(self, *args, **more):
        name = "ORDER_REQUEST" if self.exchange.dialect is GATEWAY else "MATCH_ORDER"
        return self.ask(name, raw.order(*args, **more))

    def cancel(self, order_id, **more):
        name = "CANCEL_REQUEST" if self.exchange.dialect is GATEWAY else "CANCEL_ORDER"
        return self.ask(name, {"orderId": order_id, **more})

    def status(self, order_id):
        return self.ask("QUERY_ORDER", {"orderId": order_id})[-1]

    def take(self):
        return raw.take_messages(bytearray(self.handler.take_output()))

    def close(self):
        self.exchange.multiplexer.close(self.handler, self.exchange.now_s)
        self.exchange.settle()


class MemoryExchange:
    def __init__(
        self,
        dialect=GATEWAY,
        access=None,
        rate=0,
        disk=None,
        journal=None,
        place=(0, UNSHARDED),
        port=None,
        time_ms=1_000,
        clock=lambda: 0.0,
        **matcher,
    ):
        self.place, self.port = place, port
        self.dialect = dialect
        self.access = access or Access()
        self.rate = rate
        self.disk = disk or MemoryDisk()
        self.journal = journal or JournalSettings()
        self.now_s = 1.0
        self.time_ms = time_ms
        self.clock = clock
        self.start_sync = None
        self._ids = (f"link-{id(self)}-{number}" for number in itertools.count())
        self._attachment = None
        self._new_gateway()
        self.start_matcher(**matcher)

    def start_matcher(self, instruments=DEFAULT_INSTRUMENTS, funded=False, settle=True, **limits):
        self.stop_matcher()
        self.storage = FileStorage(self.disk, self.journal)
        shard, assignment = self.place
        own = [each for each in instruments if assignment.shard_of(each.symbol) == shard]
        wanted = Configure(own, EngineLimits(**limits), funded, *self.place)
        self.matcher = Matcher(self.storage, wanted, self.time_ms, halt, self.clock)
        self.core = self.matcher.core
        self._link()
        if settle:
            self.settle()

    def stop_matcher(self):
        self._attachment = None
        self.link_state.suspend()

    def crash_gateway(self):
        self.matcher.detach(self._attachment)
        self._new_gateway()
        self._link()
        self.settle()

    def connect(self, host="", **logon):
        connection = Connection(self, self.access.identity_without_logon(), host)
        if logon:
            connection.greeting = connection.ask("LOGON", logon)
        return connection

    def settle(self):
        while self._attachment:
            self.step()
            if not (self.matcher.has_work() or self.multiplexer.has_output()):
                break

    def step(self):
        requests = frames_of(self.link_state.take_output(self.now_s))
        self.matcher.receive(self._attachment, SubmissionReader().read(requests))
        self.matcher.commit(self.time_ms, self.start_sync)

    def accept(self, ack):
        self.matcher.gate.when_open(partial(self.link_state.resume, ack))

    def send(self, replies):
        frames = frames_of(encode_replies(replies))
        self.matcher.gate.when_open(partial(self.link_state.deliver, frames, self.now_s))

    def drop(self, reason):
        raise AssertionError(reason)

    def _new_gateway(self):
        self.multiplexer = Multiplexer(
            self.port or Port(self.dialect, self.access, self.rate, "run")
        )
        self.link_state = LinkState(self.multiplexer, "gateway", lambda: next(self._ids))

    def _link(self):
        self._attachment = self.matcher.attach(self.link_state.hello(), self)


class ShardedExchange:
    """An exchange for each shard, behind one router. BTCUSDT is on shard 0, ETHUSDT on shard 1."""

    dialect, now_s = GATEWAY, 1.0

    def __init__(self, **matcher):
        self.assignment = Assignment(2, (("BTCUSDT", 0), ("ETHUSDT", 1)))
        self.access = Access()
        port = Port(GATEWAY, self.access, 0, "run")
        self.shards = [
            MemoryExchange(place=(n, self.assignment), port=port, **matcher) for n in range(2)
        ]
        self._route()

    connect = MemoryExchange.connect

    def crash_gateway(self):
        port = Port(GATEWAY, self.access, 0, "again")
        for shard in self.shards:
            shard.port = port
            shard.crash_gateway()
        self._route()

    def settle(self):
        # The last first, so that nothing passes only because the shards answer in order.
        for shard in reversed(self.shards):
            shard.settle()

    def wait(self, seconds):
        self.now_s += seconds
        for shard in self.shards:
            shard.link_state.refuse_overdue(self.now_s)

    def _route(self):
        self.multiplexer = ShardRouter(
            [shard.multiplexer for shard in self.shards], self.assignment, GATEWAY
        )
