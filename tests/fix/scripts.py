"""Plays QuickFIX's acceptance scripts, against a socket or against the session layer alone."""

import contextlib
import re
import socket
import time
from pathlib import Path

from gateway.fronts.fix.application import reject_unsupported
from gateway.fronts.fix.counterparty import Counterparty
from gateway.fronts.fix.counts import Counts
from gateway.fronts.fix.session import admission
from gateway.fronts.fix.session.outbox import Outbox, Resend
from gateway.fronts.fix.session.session import CLOSED, Session
from gateway.fronts.fix.wire.reader import Reader
from gateway.settings import FixSession, FixSettings, FixStorage
from protocol.errors import RefusalError
from tests.support.fix import SOH, Fields, stamp, take_message

SETTINGS = FixSettings(comp_id="ISLD", session=(FixSession("TW44", reset_on_logon=True),))
_TIMES = (52, 60, 122)
_WORDING = (8, 9, 10, 58)
_HEADER = (34, 35, 43, 49, 52, 56, 122)


def play(script, exchange):
    links = {}
    for line in script.replace("|", SOH).splitlines():
        if not (found := re.fullmatch(r"([iIeE])(?:(\d),)?(.*)", line.strip())):
            continue
        step, name, text = found[1], found[2] or "1", found[3]
        if step == "I":
            links[name].send(_completed(text, exchange.now_s()))
        elif step == "E":
            came = links[name].receive()
            assert _meaning(came or {}) == _meaning(Fields(text)), (line, came)
        elif step == "e":
            assert links[name].receive() is None, line
            links.pop(name).close()
        elif text == "CONNECT":
            links[name] = exchange.connect()
        else:
            links.pop(name).close()
    assert not links


def _meaning(message):
    return {
        tag: "a time" if tag in _TIMES else value
        for tag, value in message.items()
        if tag not in _WORDING
    }


def _completed(text, now_s):
    text = re.sub(r"<TIME([-+]\d+)?>", lambda at: stamp(now_s + int(at[1] or 0))[:17], text)
    trailer = re.search(f"(?<={SOH})10=.*", text)
    text = text[: trailer.start()] if trailer else text
    if f"{SOH}9=" not in text:
        begin, _, body = text.partition(SOH)
        text = f"{begin}{SOH}9={len(body)}{SOH}{body}"
    return (text + (trailer[0] if trailer else f"10={sum(text.encode()) % 256:03}{SOH}")).encode()


class OverTcp:
    def __init__(self, port):
        self._port = port

    def now_s(self):
        return time.time()

    def connect(self):
        return _Socket(socket.create_connection(("127.0.0.1", self._port), 20))


class _Socket:
    def __init__(self, connection):
        self.send, self.close, self._read = connection.sendall, connection.close, connection.recv
        self._buffer = bytearray()

    def receive(self):
        while (message := take_message(self._buffer)) is None:
            if not (data := self._read(65_536)):
                return None
            self._buffer += data
        return message


class InMemory:
    """The session layer and its store, with an echo behind them. Time passes as a script waits."""

    def __init__(self, folder):
        self.party = Counterparty(SETTINGS.session[0], SETTINGS, FixStorage(Path(folder), False), 1)
        self.counts = Counts()
        self.time_ms = 1_800_000_000_000
        self.session = None

    def now_s(self):
        return self.time_ms / 1_000

    def connect(self):
        return _Link(self)


class _Link:
    def __init__(self, exchange):
        self._exchange, self._party = exchange, exchange.party
        self._reader, self._buffer = Reader(), bytearray()
        self._outbox = Outbox("ISLD", "TW44", self._party.numbers, exchange.counts, None)
        self._session = Session("ISLD", self._outbox, _Echo(self._outbox))
        self._is_admitted = False

    def send(self, data):
        self._reader.add(data)
        self._turn()

    def receive(self):
        for _ in range(1_000):
            if (message := take_message(self._buffer)) or self._session.state == CLOSED:
                return message
            self._exchange.time_ms += 100
            self._turn()
        raise AssertionError("nothing came")

    def close(self):
        self._session.close("")

    def _turn(self):
        exchange, session, outbox = self._exchange, self._session, self._outbox
        outbox.set_time(exchange.time_ms, exchange.now_s())
        if not self._is_admitted and (logon := self._reader.take()):
            self._admit(logon)
        if self._is_admitted:
            try:
                while not session.read(self._reader) and session.can_read():
                    pass
            except RefusalError:
                session.close("")
            session.tick()
        if step := self._party.close_step(outbox.take_kept()):
            self._party.store.write(step)
        for item in outbox.take_output():
            is_resend = isinstance(item, Resend)
            frames = outbox.replay(item, self._party.store.sent(item)) if is_resend else [item]
            self._buffer += b"".join(frames)

    def _admit(self, logon):
        exchange, other = self._exchange, self._exchange.session
        with contextlib.suppress(RefusalError):
            admission.identify(logon, SETTINGS, exchange.time_ms)
            if other is None or other.state == CLOSED:
                exchange.session, self._is_admitted = self._session, True
                return self._session.log_on(logon, always_reset=True)
        return self.close()


class _Echo:
    def __init__(self, outbox):
        self._outbox, self._seen = outbox, set()

    def receive(self, message):
        if message.msg_type not in ("D", "d"):
            return reject_unsupported(self._outbox, message)
        if message.flag(97) and message.get(11) in self._seen:
            return None
        self._seen.add(message.get(11))
        pairs = zip(message.tags, message.values, strict=True)
        body = "".join(f"{tag}={value}{SOH}" for tag, value in pairs if tag not in _HEADER)
        return self._outbox.send(message.msg_type, body)

    def room(self):
        return 100

    def owes_answers(self):
        return False
