"""Copies of all that happens to a user's orders, for connections that own none of them."""

from matcher.engine.events import Event
from matcher.engine.order_store import OrderStore
from matcher.engine.orders import Order
from matcher.reporting import executions
from matcher.reporting.links import Client
from protocol.model.messages import COPY_ID, Execution, Executions, Transferred


class DropCopies:
    def __init__(self, store: OrderStore) -> None:
        self._store = store
        self.readers: dict[str, list[Client]] = {}  # by user

    def start(self, client: Client, user: str) -> None:
        """A connection has the copies of one user at most."""
        self.end(client)
        client.copied_user = user
        self.readers.setdefault(user, []).append(client)

    def end(self, client: Client) -> None:
        user, client.copied_user = client.copied_user, ""
        if user:
            self.readers[user].remove(client)
            if not self.readers[user]:
                del self.readers[user]

    def report(self, events: list[Event]) -> None:
        by_user: dict[str, list[Execution]] = {}
        for each in executions.of_events(self._store, events, self._is_read):
            by_user.setdefault(each.order.user_id or "", []).append(each)
        for user, own in by_user.items():
            for client in self._in_order(user):
                executions.send(client, Executions(own, True), COPY_ID)

    def report_transfer(self, user: str, transfer: Transferred) -> None:
        for client in self._in_order(user):
            executions.send(client, Executions([], True, transfer=transfer), COPY_ID)

    def _in_order(self, user: str) -> list[Client]:
        """Reports are numbered, so the order must not depend on when a snapshot was loaded."""
        return sorted(self.readers.get(user, []), key=_number)

    def _is_read(self, order: Order) -> bool:
        return order.account.user in self.readers


def _number(client: Client) -> int:
    return client.number
