"""A link on the connection that it is using at present. None of this is journalled."""

from collections.abc import Callable
from typing import Protocol

from matcher.reporting.links import UP, Link
from protocol.limits import LINK_PAUSE_REPORTS
from protocol.model.reports import Report
from protocol.wire.link import Hello, HelloAck
from protocol.wire.link_replies import Replies


class LinkTransport(Protocol):
    def accept(self, ack: HelloAck) -> None: ...
    def send(self, replies: Replies) -> None: ...
    def drop(self, reason: str) -> None: ...


class Attachment:
    def __init__(self, hello: Hello, link: Link | None, transport: LinkTransport) -> None:
        self.link = hello.link
        self.transport = transport
        self.confirmed = 0  # reports
        self.closing: dict[int, int] = {}  # each waiting Disconnect's client and `delivered`
        self.owes_reply = False
        # Set while requests have arrived that are not decoded. It queues up to about so many.
        self.read_more: Callable[[int], None] | None = None
        self._sent = hello.received
        self._sent_before = 0  # at most, on earlier connections
        if link is not None:
            self._sent_before = link.reports_made() if link.down_after == UP else link.down_after
        self._is_accepted = False
        self._answers: list[tuple[int, list[Report]]] = []  # each after so many reports

    def most_sent(self) -> int:
        return max(self._sent, self._sent_before)

    def confirm(self, received: int) -> None:
        self.confirmed = max(self.confirmed, min(received, self._sent))

    def is_congested(self, link: Link) -> bool:
        return link.reports_made() - max(self.confirmed, link.forgotten) > LINK_PAUSE_REPORTS

    def add_answers(self, link: Link, answers: list[Report]) -> None:
        self._answers.append((link.reports_made(), answers))

    def reply(self, link: Link) -> None:
        """Sends all that is new. The output gate holds it until it is in the journal."""
        if not self._is_accepted:
            self._is_accepted = True
            self.transport.accept(HelloAck(True, epoch=link.epoch, reports=link.reports_made()))
        if self._answers:
            waiting, self._answers = self._answers, []
            for position, answers in waiting:
                self._send(link, position, answers)
        if self.owes_reply or self._sent < link.reports_made():
            self._send(link, link.reports_made(), [])

    def _send(self, link: Link, up_to: int, answers: list[Report]) -> None:
        self.owes_reply = False
        reports = link.outbox[self._sent - link.forgotten : up_to - link.forgotten]
        after, self._sent = self._sent, self._sent + len(reports)
        self.transport.send(Replies(after, reports, answers))
