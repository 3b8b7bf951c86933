"""Connections coming and going, and the named sessions that outlast them."""

from matcher.reporting.adoption import Adoption
from matcher.reporting.links import Client
from matcher.reporting.order_entry import OrderEntry
from matcher.reporting.report_router import Recipient, ReportRouter
from matcher.reporting.session_table import SessionTable
from protocol.errors import RefusalError
from protocol.model.commands import Logon
from protocol.model.messages import LOGON_ACK, LOGOUT, LogonAck, Logout
from protocol.model.reports import Report


class Sessions:
    def __init__(
        self, table: SessionTable, adoption: Adoption, router: ReportRouter, order_entry: OrderEntry
    ) -> None:
        self._table = table
        self._adoption = adoption
        self._router = router
        self._order_entry = order_entry

    def connect(self, client: Client) -> None:
        self.index(client)
        _attach(client, self._router.open(is_session=False))

    def index(self, client: Client) -> None:
        client.link.clients[client.number] = client
        users = None if client.users is None else sorted(client.users)
        client.origin = ascii([client.identity, users, client.host])

    def disconnect(self, clients: list[Client], undelivered: list[Report]) -> None:
        """`undelivered` has the reports that certainly did not reach these clients of one link."""
        present = {client.number: client for client in clients if not client.has_gone()}
        for report in undelivered:
            if report.user and report.client in present:
                self._hold(present[report.client], report)
        for client in clients:
            for report in client.outbox if client.has_gone() else []:
                if report.user:
                    self._hold(client, report)
            del client.link.clients[client.number]
            self._detach(client)
        self._adoption.offer_to_heir()

    def log_on(self, client: Client, command: Logon) -> None:
        try:
            recipient, after = self._resume_point(client, command)
        except RefusalError as error:
            refused = LogonAck(False, code=error.code, message=error.message)
            client.answer(LOGON_ACK, refused, command.msg_id)
            self.log_out(client, Logout(error.code, error.message))
            return
        self._detach(client)
        if recipient.client is not None:
            replaced = Logout("SESSION_REPLACED", "the session logged on from another connection")
            self.log_out(recipient.client, replaced, command.msg_id)
        _attach(client, recipient)
        self._table.joined(recipient, client)
        recipient.cancel_on_disconnect = command.cancel_on_disconnect
        ack = LogonAck(True, recipient.session, recipient.seq, after)
        client.answer(LOGON_ACK, ack, command.msg_id)
        for report in recipient.retained:
            if report.seq > after:
                client.outbox.append(report.copy().to(client.number, report.msg_id, report.seq))

    def end(self, client: Client, msg_id: str) -> None:
        """Ends the connection, and its session for good."""
        recipient = self._router.recipients[client.owner]
        if recipient.cancel_on_disconnect:
            self._order_entry.cancel_owned(recipient)
        self.log_out(client, Logout(), msg_id)
        if recipient.session:
            self._table.close(recipient)

    def log_out(self, client: Client, message: Logout, msg_id: str = "") -> None:
        client.answer(LOGOUT, message, msg_id)
        self._detach(client)

    def _hold(self, client: Client, report: Report) -> None:
        self._router.hold(client.owner, report.user, report)
        if client.owner > 0:
            self._order_entry.note_user(client, report.user)

    def _resume_point(self, client: Client, command: Logon) -> tuple[Recipient, int]:
        if any(seq is not None for seq in command.later_seqs):
            raise RefusalError(
                "REPORTS_EXPIRED",
                "lastSeq counts a shard that has been given up: log on without it and query your "
                "orders",
            )
        recipient = self._table.find(client, command.session)
        newest = 0 if recipient is None else recipient.seq
        gone = 0 if recipient is None else newest - len(recipient.retained)
        after = gone if command.last_seq is None else command.last_seq
        if after > newest:
            raise RefusalError(
                "SESSION_BEHIND", f"lastSeq is {after}, but the session has only reached {newest}"
            )
        if after < gone:
            raise RefusalError(
                "REPORTS_EXPIRED",
                f"lastSeq is {after}, but reports up to {gone} are no longer kept: "
                "log on without lastSeq and query your orders",
            )
        return recipient or self._table.open(client, command.session), after

    def _detach(self, client: Client) -> None:
        if not client.owner:
            return
        self._order_entry.drop_copies.end(client)
        recipient = self._router.recipients[client.owner]
        client.owner = 0
        recipient.client = None
        if not recipient.session:
            self._adoption.close(client, recipient)
            return
        self._table.left(recipient)
        if recipient.cancel_on_disconnect:
            self._order_entry.cancel_owned(recipient)


def _attach(client: Client, recipient: Recipient) -> None:
    client.owner = recipient.number
    recipient.client = client
