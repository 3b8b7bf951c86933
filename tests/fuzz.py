"""Atheris targets: `python -m tests.fuzz frames|decoder|journal|fix [libFuzzer options]`."""

import contextlib
import itertools
import logging
import sys
import tempfile
from pathlib import Path

import atheris
import trio

# Its finder of sources must be in place first, or it would get ahead of the one that instruments.
import protocol  # noqa: F401

with atheris.instrument_imports(include=["protocol", "matcher", "gateway"]):
    from matcher.settings import JournalSettings
    from matcher.storage.files import FileStorage
    from matcher.storage.journal import JOURNAL
    from matcher.storage.records import pack
    from protocol.errors import OperatingError
    from tests.fix.memory_session import MemorySession
    from tests.support import fix as fix_text
    from tests.support import raw
    from tests.support.decoders import read_fast, read_generally
    from tests.support.disk import MemoryDisk
    from tests.support.memory_exchange import MemoryExchange

ORDER = raw.encode("ORDER_REQUEST", raw.order("1", "BUY", "1.5", "100"))[4:]
FIX_REQUESTS = [
    ("D", fix_text.order("b", 2, more="59=6|126=20990101-00:00:00|111=1|453=1|448=x|")),
    ("D", fix_text.order("b", price="", more="40=P|18=a|211=50|836=1|354=2|355=ab|")),
    ("G", fix_text.replace("b", "a", 1, 3)),
    ("F", fix_text.cancel("b", "a")),
    ("q", f"11=b|530=1|55=BTCUSDT|60={fix_text.stamp()}"),
    ("H", "11=a|54=1|790=s"),
    ("x", "320=1|559=0|55=BTCUSDT"),
    ("2", "7=1|16=0"),
    ("4", "123=Y|36=9"),
]


def splice(valid, data):
    """Random bytes seldom get past the first check, so they overwrite a part of valid ones."""
    at = int.from_bytes(data[:2], "big") % len(valid)
    return valid[:at] + data[3:] + valid[at + sum(data[2:3]) % 16 :]


def frames(data):
    """Whatever arrives, the replies are well formed and the journal still replays."""
    exchange = MemoryExchange()
    exchange.connect().raw(raw.framed(splice(ORDER, data)) + raw.framed(data) + data)
    exchange.start_matcher()


def decoder(data):
    """What the fast decoder takes, it reads as the general one does."""
    valid = ORDER.replace(b"ORDER_REQUEST", b"MATCH_ORDER")
    damaged = splice(valid, data)
    for body, earlier in itertools.product([valid, damaged], repeat=2):
        assert read_fast(body, earlier) in (None, read_generally(body)), (body, earlier)


def journal(data):
    """A segment is recovered or refused with a reason. Nothing else may escape."""
    exchange = MemoryExchange()
    exchange.connect().raw(raw.framed(ORDER))
    valid = exchange.disk.read(JOURNAL.name(1))
    *_, (offset, last) = JOURNAL.records("", valid, 1)
    resealed = valid[:offset] + pack(exchange.core.steps, splice(bytes(last), data))
    for content in (data, splice(valid, data), resealed):
        disk = MemoryDisk()
        disk.open(JOURNAL.name(1)).append(content)
        with contextlib.suppress(OperatingError):
            FileStorage(disk, JournalSettings())


def fix(data):
    """Whatever arrives, with a right checksum or not, the answers are well formed."""

    async def converse(folder):
        session = MemorySession(Path(folder))
        await session.start()
        session.request("D", fix_text.order("a", quantity=2))
        for at in range(0, min(len(data), 120), 12):
            size, kind = divmod(data[at], len(FIX_REQUESTS))
            body = session.client.encode(*FIX_REQUESTS[kind]).split(b"\x01", 2)[2][:-7]
            session.arrive(fix_text.sealed(splice(body, data[at + 1 : at + 4 + size % 9])))
            await session.run_unread()
        session.arrive(data)
        await session.run_unread()
        session.party.store.close()

    with tempfile.TemporaryDirectory() as folder:
        trio.run(converse, folder)


logging.disable(logging.WARNING)
TARGETS = {each.__name__: each for each in (frames, decoder, journal, fix)}
atheris.Setup([sys.argv[0], *sys.argv[2:]], TARGETS[sys.argv[1]])
atheris.Fuzz()
