"""What the journal stores: everything that can change the matcher's state.

This is a stored format, under the same rules as `protocol.commands`.
"""

from protocol.instruments import Instrument
from protocol.limits import EngineLimits
from protocol.link import Batch, Row


class Restart(Row, tag=1):
    """The matcher has started: every link is down, and any report may have been sent."""


class Configure(Row, tag=2):
    instruments: list[Instrument]
    limits: EngineLimits


class LinkUp(Row, tag=3):
    link: str
    name: str


class LinkDown(Row, tag=4):
    link: str
    sent: int  # later reports have certainly reached nobody


class LinkClosed(Row, tag=5):
    link: str


class LinkBatch(Row, tag=6):
    link: str
    batch: Batch


Entry = Restart | Configure | LinkUp | LinkDown | LinkClosed | LinkBatch


class Step(Row):
    """One batch of work, and one record in the journal."""

    time_ms: int
    entries: list[Entry]
