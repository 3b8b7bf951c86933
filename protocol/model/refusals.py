"""Each request is refused in the shape that its sender is waiting for."""

from protocol.errors import Code
from protocol.model.command_rows import from_row, orders_of
from protocol.model.commands import (
    AdminCommand,
    AnyCommand,
    CancelAll,
    Echo,
    Logon,
    Probe,
    RefuseOrder,
)
from protocol.model.messages import (
    ADMIN_ACK,
    AMEND_ACK,
    CANCEL_ACK,
    CANCEL_ALL_ACK,
    ERROR,
    LOGON_ACK,
    MATCH_ACK,
    AdminAck,
    CancelAllAck,
    ChangeRefused,
    Error,
    LogonAck,
    OrderRefused,
)
from protocol.model.order_commands import Amend, Cancel, Place
from protocol.model.reports import MessageReport, Report
from protocol.model.request_types import (
    ADMIN_REQUESTS,
    AMEND_ORDER,
    CANCEL_ALL,
    CANCEL_ORDER,
    LOGON,
    MATCH_ORDER,
    PLACING_REQUESTS,
)


def refusal(request_type: str, order_id: str, code: Code, message: str) -> MessageReport:
    """The report is not yet addressed. With no order id to answer under, it is an ERROR."""
    if request_type in PLACING_REQUESTS and order_id:
        ack = OrderRefused(order_id, False, "REJECTED", "", code, message)
        return MessageReport(MATCH_ACK, ack)
    if request_type == CANCEL_ORDER and order_id:
        return MessageReport(CANCEL_ACK, ChangeRefused(order_id, False, code, message))
    if request_type == AMEND_ORDER and order_id:
        return MessageReport(AMEND_ACK, ChangeRefused(order_id, False, code, message))
    if request_type == CANCEL_ALL:
        return MessageReport(CANCEL_ALL_ACK, CancelAllAck(False, code, message))
    if request_type in ADMIN_REQUESTS:
        return MessageReport(ADMIN_ACK, AdminAck(False, code, message))
    if request_type == LOGON:
        return MessageReport(LOGON_ACK, LogonAck(False, code=code, message=message))
    return MessageReport(ERROR, Error(code, message, order_id or None))


def refusals_of(command: AnyCommand, code: Code, message: str) -> list[Report]:
    """For any command. One that carries new orders is answered for each of them."""
    orders = orders_of(command)
    if not orders:
        return [refusal_of(command, code, message)]
    return [refusal_of(order, code, message) for order in orders]


def refusal_of(command: AnyCommand, code: Code, message: str) -> Report:
    """Answers a command that will not run. One that was answered already keeps that answer."""
    report: Report
    if isinstance(command, Echo):
        report = MessageReport(command.msg_type, command.fields())
    elif isinstance(command, Probe):
        report = refusal_of(from_row(command.request), code, message)
    elif isinstance(command, RefuseOrder):
        report = refusal(MATCH_ORDER, command.order_id, command.code, command.message)
    elif isinstance(command, Place):
        report = refusal(MATCH_ORDER, command.order_id, code, message)
    elif isinstance(command, Cancel):
        report = refusal(CANCEL_ORDER, command.order_id, code, message)
    elif isinstance(command, Amend):
        report = refusal(AMEND_ORDER, command.order_id, code, message)
    elif isinstance(command, CancelAll):
        report = refusal(CANCEL_ALL, "", code, message)
    elif isinstance(command, AdminCommand):
        report = refusal(ADMIN_REQUESTS[0], "", code, message)
    elif isinstance(command, Logon):
        report = refusal(LOGON, "", code, message)
    else:
        report = refusal("", getattr(command, "order_id", ""), code, message)
    return report.to(command.client, command.msg_id)
