"""Who takes over the orders and held reports of a connection that had no session."""

from collections import deque

from matcher.engine.order_store import OrderStore
from matcher.reporting.links import Client
from matcher.reporting.report_router import Recipient, ReportRouter
from protocol.limits import DEPARTED_SERVICES
from protocol.model.commands import Adopt
from protocol.model.reports import Report


class Departed:
    """The ended connections of one token and host that each carried several users."""

    def __init__(self, owners: set[int], users: set[str]) -> None:
        self.owners = owners
        self.users = users


class Adoption:
    def __init__(self, store: OrderStore, router: ReportRouter) -> None:
        self.departed: dict[str, Departed] = {}  # by origin, oldest first
        self.heirs: set[int] = set()  # the recipients that take everything
        self._store = store
        self._router = router

    def adopt(self, client: Client, user: str) -> None:
        """Gives a connection with no session all that the user has had orphaned."""
        if self._router.held and client.owner > 0 and user in self._router.held:
            self._send(client, self._take(client, user, None))

    def inherit(self, client: Client) -> None:
        """Gives it all that the last order service of its token and host left."""
        if not self.departed or client.owner < 0 or client.has_gone():
            return
        departed = self.departed.pop(client.origin, None)
        if departed is not None:
            self._router.recipients[client.owner].is_shared = True
            self._hand_over(client, sorted(departed.users), departed.owners)

    def claim(self, client: Client, command: Adopt) -> None:
        if client.owner < 0:
            return
        recipient = self._router.recipients[client.owner]
        recipient.is_shared = recipient.is_shared or command.is_shared
        self.inherit(client)
        if command.everything:
            recipient.takes_everything = True
            self.heirs.add(recipient.number)
            self._hand_over(client, sorted(self._router.held), None)

    def close(self, client: Client, recipient: Recipient) -> None:
        """Ends the recipient of a connection with no session."""
        self._router.close(recipient)
        self.heirs.discard(recipient.number)
        if self._store.revision < 2 or not (recipient.is_shared or len(recipient.users) > 1):
            return
        if users := {user for user in recipient.users if user in self._router.held}:
            departed = self.departed.setdefault(client.origin, Departed(set(), set()))
            departed.owners.add(recipient.number)
            departed.users |= users
            if len(self.departed) > DEPARTED_SERVICES:
                del self.departed[next(iter(self.departed))]

    def offer_to_heir(self) -> None:
        """For a service that was back before its old connection was known to have ended."""
        for number in sorted(self.heirs, reverse=True) if self._router.held else []:
            client = self._router.recipients[number].client
            if client is not None and not client.has_gone():
                self._hand_over(client, sorted(self._router.held), None)

    def _hand_over(self, client: Client, users: list[str], owners: set[int] | None) -> None:
        reports: list[Report] = []
        for user in users:
            if user in self._router.held and client.may_act_for(user):
                reports += self._take(client, user, owners)
        self._send(client, sorted(reports, key=_rank))

    def _take(self, client: Client, user: str, owners: set[int] | None) -> list[Report]:
        """Moves the user's orphans of those owners (None: any), and gives their held reports."""
        router = self._router
        held = router.held[user]
        taken = [report for report in held if owners is None or report.client in owners]
        left = deque(r for r in held if owners is not None and r.client not in owners)
        router.kept_count -= len(taken)
        router.recipients[client.owner].users.add(user)
        has_orphans = False
        for order in self._store.open_orders_of(user):
            if order.owner > 0 and order.owner not in router.recipients:
                if owners is None or order.owner in owners:
                    order.owner = client.owner
                else:
                    has_orphans = True
        if left or has_orphans:
            router.held[user] = left
        else:
            del router.held[user]
        return taken

    def _send(self, client: Client, reports: list[Report]) -> None:
        for report in reports:
            self._router.send(client.owner, report.user, report.copy())


def _rank(report: Report) -> int:
    return report.seq
