"""The real matcher and gateway logic, on a network and a disk that fail at random."""

import contextlib
import itertools
from functools import partial

from gateway.upstream.link_state import LinkState
from matcher.service.matcher import Matcher
from matcher.steps import Configure
from matcher.storage.files import FileStorage
from matcher.storage.journal import decode_step, encode_step
from protocol.errors import OperatingError, RefusalError
from protocol.limits import CHUNK, EngineLimits
from protocol.model.access import ANONYMOUS, Access
from protocol.model.instruments import DEFAULT_INSTRUMENTS
from protocol.net.rings import Ring
from protocol.server.dialects import GATEWAY
from protocol.server.multiplexer import Multiplexer
from protocol.server.port import Port
from protocol.wire import link
from protocol.wire.framing import FrameReader
from protocol.wire.link_requests import SubmissionReader
from tests.support.disk import Crash, MemoryDisk
from tests.support.faults import failing
from tests.support.memory_exchange import encode_replies, halt


class Direction:
    """One way of a connection. Its bytes arrive in pieces, through a small ring or as on TCP."""

    def __init__(self, random, has_ring):
        self.greeting = None
        self.frames = FrameReader()
        self._random = random
        self._unsent = b""
        self._ring = Ring(memoryview(bytearray(8_000)), -1, -1) if has_ring else None

    def write(self, data):
        self._unsent += data

    def has_more(self):
        return bool(self.greeting or self._unsent)

    def arrive(self):
        size = self._random.choice([self._random.randrange(1, 1_000), 10**9])
        piece = self._unsent[:size]
        if self._ring:
            self._ring.put(piece)
            piece = self._ring.take()
        self._unsent = self._unsent[len(piece) :]
        self.frames.add(piece)
        return self.frames


class LinkConnection:
    """One connection of a link. Once it is cut, each end finds out in its own time."""

    def __init__(self, world, hello):
        self.up, self.down = (Direction(world.random, world.has_rings) for _ in range(2))
        self.up.greeting = hello
        self.reader = SubmissionReader()
        self.cut = False
        self.attachment = None
        self._gate = world.matcher.gate()

    def accept(self, ack):
        self._gate.when_open(partial(setattr, self.down, "greeting", ack))

    def send(self, replies):
        self._gate.when_open(partial(self.down.write, encode_replies(replies)))

    def drop(self, reason):
        self.cut = True


class MatcherHost:
    def __init__(self, world, settings):
        self.world = world
        self.settings = settings
        self.disk = MemoryDisk(world.random)
        self.limits = EngineLimits(trades_per_request=world.random.choice([2, 100_000]))
        self.slowness_s = world.random.choice([0, 0.002, 0.02])
        self.overlap_commands = world.random.choice([0, 2, 256])
        self.is_syncing = False  # in another thread, as it were
        self.elapsed_s = 0.0
        self.exceptions = 0
        self.matcher = None
        self.connections = []
        self.steps = {}  # all that the journal was ever given; a lost step's number is reused

    def start(self):
        if self.matcher:
            return
        with self._mortal():
            storage = FileStorage(self.disk, self.settings)
            append = storage.journal.append

            def record(step):
                self.steps[storage.journal.last_step + 1] = decode_step(encode_step(step))
                append(step)

            storage.journal.append = record
            wanted = Configure(list(DEFAULT_INSTRUMENTS), self.limits, False)
            self.matcher = Matcher(storage, wanted, self.world.time_ms(), halt, self._clock)
            self.matcher.overlap_commands = self.overlap_commands

    def gate(self):
        return self.matcher.gate

    def receive(self):
        if not self.connections:
            return
        connection = self.world.random.choice(self.connections)
        if connection.up.has_more() and not (connection.cut and self.world.random.random() < 0.5):
            self._handle(connection)
        elif connection.cut:
            self.connections.remove(connection)
            if connection.attachment:
                self.matcher.detach(connection.attachment)

    def commit(self):
        if self.matcher:
            with self._mortal():
                self.matcher.expire_links(self.world.now_s)
                self.matcher.commit(self.world.time_ms(), self._start_sync)

    def sync(self):
        if self.matcher and self.is_syncing:
            self.is_syncing = False
            with self._mortal(), contextlib.suppress(OperatingError):
                self.matcher.storage.journal.sync()

    def settle(self):
        if self.matcher and not self.is_syncing:
            with self._mortal():
                self.matcher.settle()

    def _start_sync(self):
        self.is_syncing = True

    def commit_with_exception(self):
        """It comes at a random report, trade or order in a queue, if the step gets so far."""
        if not self.matcher:
            return
        random, core = self.world.random, self.matcher.core
        hard = random.random() < 0.3
        with failing(core, random.randrange(6), Crash if hard else MemoryError, self._planted):
            self.commit()

    def _planted(self, kind):
        self.exceptions += 1
        if kind is Crash:  # like SIGKILL, it leaves no time to write anything
            self.disk.fault, self.disk.operations_left = "crash", 0

    def _clock(self):
        self.elapsed_s += self.world.random.random() * self.slowness_s
        return self.elapsed_s

    def has_work(self):
        return not self.matcher or self.matcher.has_work() or self.matcher.gate.is_closed

    def snapshot(self):
        if self.matcher:
            with self._mortal(), contextlib.suppress(OSError):
                self.matcher.storage.snapshot()

    def arm_fault(self):
        self.disk.fault = self.world.random.choice(["crash", "error"])
        self.disk.operations_left = self.world.random.randrange(12)

    def crash(self):
        self.matcher = None
        for connection in self.connections:
            connection.cut = True
        self.connections = []
        # "write" mode promises to outlive the process, and not the machine.
        if self.settings.sync == "fsync" and self.world.random.random() < 0.5:
            self.disk.lose_power()

    def _handle(self, connection):
        message, connection.up.greeting = connection.up.greeting, None
        if not message:
            connection.up.arrive()
            self._read(connection, self.world.random.choice([0, 1, CHUNK]))
            return
        try:
            connection.attachment = self.matcher.attach(message, connection)
        except RefusalError as error:
            connection.accept(link.HelloAck(False, error.code, error.message))

    def _read(self, connection, most):
        frames, attachment = connection.up.frames, connection.attachment
        self.matcher.receive(attachment, connection.reader.read(frames, most))
        attachment.read_more = partial(self._read, connection) if frames.has_frame() else None

    @contextlib.contextmanager
    def _mortal(self):
        try:
            yield
        except (Crash, MemoryError):
            self.crash()
        except OperatingError as error:
            if "ENOSPC" not in str(error) and "EIO" not in str(error):
                raise
            self.crash()


class GatewayHost:
    def __init__(self, world):
        self.world = world
        self.connection = None
        self._ids = map(str, itertools.count())
        self.crash()

    def crash(self):
        self.hang_up()
        self.multiplexer = Multiplexer(Port(GATEWAY, Access(), 0, "run"))
        self.link_state = LinkState(self.multiplexer, "gateway", lambda: next(self._ids))

    def open(self, host):
        return self.multiplexer.open(ANONYMOUS, FrameReader(), lambda: None, host)

    def dial(self):
        host = self.world.matcher
        if not self.connection and host.matcher:
            self.connection = LinkConnection(self.world, self.link_state.hello())
            host.connections.append(self.connection)

    def hang_up(self):
        if self.connection:
            self.connection.cut = True
            self.connection = None
            self.link_state.suspend()

    def forward(self):
        if self.multiplexer.linked:
            self.connection.up.write(self.link_state.take_output(self.world.now_s))

    def tick(self):
        self.link_state.refuse_overdue(self.world.now_s)
        if self.multiplexer.linked:
            self.connection.up.write(self.link_state.heartbeat(self.world.now_s))

    def receive(self):
        connection = self.connection
        if (
            connection
            and connection.down.has_more()
            and not (connection.cut and self.world.random.random() < 0.5)
        ):
            message, connection.down.greeting = connection.down.greeting, None
            if not message:
                self.link_state.deliver(connection.down.arrive(), self.world.now_s)
                return
            try:
                self.link_state.resume(message)
            except RefusalError:
                self.hang_up()
        elif connection and connection.cut:
            self.hang_up()


class World:
    def __init__(self, random, settings):
        self.random = random
        self.now_s = 1.0
        self.has_rings = random.random() < 0.5
        self.matcher = MatcherHost(self, settings)
        self.gateway = GatewayHost(self)

    def time_ms(self):
        return int(self.now_s * 1000)
