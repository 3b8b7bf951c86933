"""Hands each application message to the part that serves it."""

from typing import Final

from gateway.fronts.fix.market_data.subscriptions import Subscriptions
from gateway.fronts.fix.orders.matcher_session import MatcherSession
from gateway.fronts.fix.orders.replies import text_of_refusal
from gateway.fronts.fix.orders.requests import Requests
from gateway.fronts.fix.securities import SecurityList
from gateway.fronts.fix.session.outbox import Outbox
from gateway.fronts.fix.wire import msg_types, tags
from gateway.fronts.fix.wire.message import Message
from gateway.fronts.fix.wire.values import time_ms
from gateway.fronts.fix.wire.writing import fields
from protocol.errors import RefusalError
from protocol.limits import ID_CHARS
from protocol.server.port import Port
from protocol.server.token_bucket import TokenBucket

# The values of BusinessRejectReason(380).
_OTHER: Final = "0"
_UNSUPPORTED: Final = "3"
_MAY_HAVE_RUN: Final = RefusalError(
    "LINK_LOST", "it is older than this session's store, and may have run: it is not run again"
)


class Trading:
    def __init__(
        self,
        outbox: Outbox,
        requests: Requests,
        matcher: MatcherSession,
        subscriptions: Subscriptions,
        port: Port,
    ) -> None:
        self._outbox = outbox
        self._requests = requests
        self._matcher = matcher
        self._subscriptions = subscriptions
        self._port = port
        self._bucket = TokenBucket(port.rate_per_s)

    def receive(self, message: Message) -> None:
        msg_type, requests = message.msg_type, self._requests
        error = self._over_the_rate() or self._older_than_the_store(message)
        if msg_type == msg_types.NEW_ORDER_SINGLE:
            requests.place(message, error)
        elif msg_type in (msg_types.ORDER_CANCEL_REQUEST, msg_types.ORDER_CANCEL_REPLACE_REQUEST):
            requests.change(message, error)
        elif msg_type == msg_types.ORDER_MASS_CANCEL_REQUEST:
            requests.mass_cancel(message, error)
        elif msg_type == msg_types.BUSINESS_MESSAGE_REJECT:
            pass  # to answer it in kind could go on for ever
        elif error is not None:
            _reject(self._outbox, message, _OTHER, text_of_refusal(error))
        elif msg_type == msg_types.ORDER_STATUS_REQUEST:
            requests.status(message)
        elif msg_type == msg_types.MARKET_DATA_REQUEST:
            self._subscriptions.request(message)
        elif msg_type == msg_types.SECURITY_LIST_REQUEST:
            SecurityList(message, self._outbox).fetch(self._matcher)
        else:
            reject_unsupported(self._outbox, message)

    def room(self) -> int:
        return self._matcher.room()

    def owes_answers(self) -> bool:
        return self._matcher.owes_answers() or self._subscriptions.owes_answers()

    def _older_than_the_store(self, message: Message) -> RefusalError | None:
        if not message.flag(tags.POSS_DUP_FLAG):
            return None
        seq, sent_ms = message.count(tags.MSG_SEQ_NUM), time_ms(message.get(tags.ORIG_SENDING_TIME))
        if not self._outbox.numbers.is_from_before(seq, sent_ms):
            return None
        self._port.count_limit(_MAY_HAVE_RUN.code)
        return _MAY_HAVE_RUN

    def _over_the_rate(self) -> RefusalError | None:
        port = self._port
        if port.rate_per_s:
            self._bucket.refill(self._outbox.now_s)
            if not self._bucket.take():
                port.count_limit("RATE_LIMITED")
                return RefusalError("RATE_LIMITED", f"over {port.rate_per_s} messages a second")
        return None


def reject_unsupported(outbox: Outbox, message: Message) -> None:
    _reject(outbox, message, _UNSUPPORTED, "this MsgType(35) is not served here")


def _reject(outbox: Outbox, message: Message, reason: str, text: str) -> None:
    body = {
        tags.REF_SEQ_NUM: str(message.count(tags.MSG_SEQ_NUM)),
        tags.REF_MSG_TYPE: message.msg_type[:ID_CHARS],
        tags.BUSINESS_REJECT_REF_ID: message.get(tags.CL_ORD_ID)[:ID_CHARS],
        tags.BUSINESS_REJECT_REASON: reason,
        tags.TEXT: text,
    }
    outbox.send(msg_types.BUSINESS_MESSAGE_REJECT, message.return_route() + fields(body))
