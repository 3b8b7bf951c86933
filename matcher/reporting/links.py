"""The matcher's end of a link, and the connections behind it."""

from typing import Final

from protocol.model.commands import Connect
from protocol.model.messages import Message
from protocol.model.reports import Fields, MessageReport, Report

UP: Final = -1


class Link:
    def __init__(self, link_id: str, name: str, epoch: int) -> None:
        self.id = link_id
        self.name = name
        self.epoch = epoch
        self.clients: dict[int, Client] = {}
        self.applied = 0  # batches of journal version 1
        self.forgotten = 0  # reports that have left the outbox
        self.outbox: list[Report] = []
        self.down_after = UP  # while it is down: how many reports may have been sent

    def reports_made(self) -> int:
        return self.forgotten + len(self.outbox)

    def reports_after(self, count: int) -> list[Report]:
        return self.outbox[max(count - self.forgotten, 0) :]

    def forget(self, count: int) -> None:
        count = min(count, self.reports_made())
        if count > self.forgotten:
            del self.outbox[: count - self.forgotten]
            self.forgotten = count


class Client:
    def __init__(self, link: Link, connect: Connect) -> None:
        self.link = link
        self.number = connect.client
        self.identity = connect.identity
        self.users = None if connect.users is None else set(connect.users)
        self.host = connect.host
        self.origin = ""  # the same for all connections with its token and its host
        self.owner = 0  # its recipient; 0 once it is logged out, when its requests are ignored
        self.outbox = link.outbox  # its own, once it is known to have gone
        self.canceled = 0  # so far, by an unfinished cancel-all
        self.copied_user = ""  # whose drop copy it gets

    def may_act_for(self, user: str) -> bool:
        return self.users is None or user in self.users

    def has_gone(self) -> bool:
        return self.outbox is not self.link.outbox

    def keep_undelivered(self, delivered: int) -> None:
        """Sets aside its reports after that number, and all that are still to come."""
        if not self.has_gone():
            self.outbox = [r for r in self.link.reports_after(delivered) if r.client == self.number]

    def answer(self, msg_type: str, message: Message | Fields, msg_id: str = "") -> None:
        """For this connection alone: no session numbers it, and it is not retained or held."""
        self.outbox.append(MessageReport(msg_type, message).to(self.number, msg_id))
