"""One connection's run of a session, from its Logon to its Logout."""

import math
from collections.abc import Callable
from typing import Final, Protocol

from gateway.fronts.fix import limits
from gateway.fronts.fix.session import headers
from gateway.fronts.fix.session.gaps import Gaps
from gateway.fronts.fix.session.outbox import Outbox
from gateway.fronts.fix.wire import msg_types, tags, validation
from gateway.fronts.fix.wire.message import BEGIN_STRING, GARBLED, Message
from gateway.fronts.fix.wire.reader import Reader
from gateway.fronts.fix.wire.validation import Fault
from gateway.fronts.fix.wire.values import to_wire
from gateway.fronts.fix.wire.writing import field, fields
from protocol.limits import ID_CHARS

# States
ACTIVE: Final = 0
TESTING: Final = 1  # our TestRequest is unanswered
LOGGING_OUT: Final = 2  # our Logout is
CLOSED: Final = 3
# Events
_HEARD: Final = 0
_SILENCE: Final = 1
_LOGOUT_SENT: Final = 2
_END: Final = 3
_TRANSITIONS: Final = {
    ACTIVE: {_SILENCE: TESTING, _LOGOUT_SENT: LOGGING_OUT, _END: CLOSED},
    TESTING: {_HEARD: ACTIVE, _SILENCE: CLOSED, _LOGOUT_SENT: LOGGING_OUT, _END: CLOSED},
    LOGGING_OUT: {_SILENCE: CLOSED, _END: CLOSED},
    CLOSED: {},
}
_PATIENCE: Final = 1.2  # heartbeat intervals, which allows for the time in transit
# These are taken once earlier requests have their answers, so that a client can rely on the order.
_AFTER_ANSWERS: Final = frozenset(
    [
        msg_types.TEST_REQUEST,
        msg_types.LOGOUT,
        msg_types.ORDER_STATUS_REQUEST,
        msg_types.ORDER_MASS_CANCEL_REQUEST,
    ]
)


class Application(Protocol):
    def receive(self, message: Message) -> None:
        """It is valid, and comes once and in its turn."""

    def room(self) -> int:
        """For more messages."""

    def owes_answers(self) -> bool: ...


class Session:
    """The time is the outbox's, which must be set before each call."""

    def __init__(self, comp_id: str, outbox: Outbox, application: Application) -> None:
        self.state = ACTIVE
        self.ending = ""  # why, once it is no longer active
        self._comp_id = comp_id
        self._outbox = outbox
        self._numbers = outbox.numbers
        self._application = application
        self._gaps = Gaps(outbox)
        self._interval_s = 0
        self._silent_since_s = 0.0
        self._due: Message | None = None  # its turn has come
        self._waits_until_s = math.inf  # for the application's answers

    def log_on(self, logon: Message, always_reset: bool = False) -> None:
        """Its sender has been admitted."""
        numbers, outbox = self._numbers, self._outbox
        if problem := _logon_problem(logon):
            return self._hang_up(problem)
        is_reset = logon.flag(tags.RESET_SEQ_NUM_FLAG)
        seq, wanted = logon.count(tags.MSG_SEQ_NUM), logon.count(tags.NEXT_EXPECTED_MSG_SEQ_NUM)
        next_out = 1 if is_reset or always_reset else numbers.next_out
        if wanted > next_out:
            return self._hang_up(f"NextExpectedMsgSeqNum(789) is beyond {next_out}")
        if is_reset or always_reset:
            outbox.reset()
            self._gaps.clear()
        if seq < numbers.next_in:
            return self._too_low(seq)
        numbers.first_logon = numbers.first_logon or seq
        self._interval_s, self._silent_since_s = logon.count(tags.HEART_BT_INT), outbox.now_s
        answer = {tags.ENCRYPT_METHOD: "0", tags.HEART_BT_INT: str(self._interval_s)}
        answer[tags.RESET_SEQ_NUM_FLAG] = "Y" if is_reset else ""
        outbox.send_once(msg_types.LOGON, fields(answer))
        if 0 < wanted < numbers.next_out - 1:
            outbox.resend(wanted, numbers.next_out - 1)
        return self._count(logon, seq)

    def log_out(self, reason: str) -> None:
        """The counterparty has a little time to answer."""
        if self.is_active():
            self.ending, self._silent_since_s = reason, self._outbox.now_s
            self._outbox.send_once(msg_types.LOGOUT, field(tags.TEXT, to_wire(reason)))
            self._on(_LOGOUT_SENT)

    def close(self, reason: str) -> None:
        self.ending = self.ending or reason
        self._on(_END)

    def is_active(self) -> bool:
        return self.state == ACTIVE or self.state == TESTING

    def read(self, reader: Reader) -> bool:
        """One turn. True if it has taken all that has arrived. Raises RefusalError."""
        room = self._application.room() if self.is_active() else limits.TURN_MESSAGES
        for _ in range(min(room, limits.TURN_MESSAGES)):
            if self.state == CLOSED:
                return False
            due = (self._due or self._gaps.take_due()) if self.is_active() else None
            if due is None:
                message = reader.take()
                if message is None:
                    return True
                self._arrive(message)
                due = self._due if self.is_active() else None
            if due is not None:
                self._due = due
                if due.msg_type in _AFTER_ANSWERS and self._awaits_answers():
                    break
                self._due = None
                self._take(due)
        self.excuse_silence()
        return False

    def can_read(self) -> bool:
        """False while it waits for the application."""
        if not self.is_active():
            return self.state != CLOSED
        return self._application.room() > 0 and not (self._due and self._awaits_answers())

    def excuse_silence(self) -> None:
        """It is we who are not reading."""
        if self.is_active():
            self._silent_since_s = self._outbox.now_s

    def tick(self) -> None:
        outbox, interval_s = self._outbox, self._interval_s
        if self._waits_until_s < math.inf:
            self._awaits_answers()
        patience_s = _PATIENCE * interval_s if self.is_active() else limits.LOGOUT_WAIT_S
        if patience_s and outbox.now_s - self._silent_since_s >= patience_s:
            self._silent_since_s = outbox.now_s
            self._on(_SILENCE)
            if self.state == TESTING:
                outbox.send_once(msg_types.TEST_REQUEST, field(tags.TEST_REQ_ID, "TEST"))
            else:
                self.close("it did not answer a TestRequest")
        elif self.state == ACTIVE and 0 < interval_s <= outbox.now_s - outbox.sent_s:
            outbox.send_once(msg_types.HEARTBEAT, "")

    def _awaits_answers(self) -> bool:
        """Only for so long, since the matcher may be down."""
        if not self._application.owes_answers():
            self._waits_until_s = math.inf
            return False
        self._waits_until_s = min(self._waits_until_s, self._outbox.now_s + limits.ANSWER_WAIT_S)
        return self._outbox.now_s < self._waits_until_s

    def _on(self, event: int) -> None:
        self.state = _TRANSITIONS[self.state].get(event, self.state)

    def _arrive(self, message: Message) -> None:
        outbox = self._outbox
        if message is GARBLED:
            outbox.counts.garbled += 1
            return None
        outbox.counts.received += 1
        if outbox.log is not None:
            outbox.log.received(outbox.theirs, message)
        seq = message.count(tags.MSG_SEQ_NUM)
        if self.state == LOGGING_OUT:
            return self._arrive_late(message, seq)
        self._silent_since_s = outbox.now_s
        if self.state != ACTIVE:
            self._on(_HEARD)
        if message.begin_string != BEGIN_STRING:
            self._pass(seq)
            return self.log_out(f"BeginString(8) must be {BEGIN_STRING}")
        if seq < 0:
            return self._hang_up("MsgSeqNum(34) is missing, or is not a number")
        fault = headers.check_comp_ids(message, self._comp_id, outbox.theirs)
        if (fault := fault or headers.check_time(message, outbox.now_ms)) is not None:
            self._pass(seq)
            self._reject(message, fault)
            return self.log_out(fault.text)
        return self._sequence(message, seq)

    def _arrive_late(self, message: Message, seq: int) -> None:
        """Anything else is left uncounted, and so is asked for after the next Logon."""
        if message.msg_type == msg_types.LOGOUT:
            self._pass(seq)
            self._on(_END)
        elif message.msg_type == msg_types.RESEND_REQUEST:
            self._pass(seq)
            self._act(message)

    def _sequence(self, message: Message, seq: int) -> None:
        msg_type, expected = message.msg_type, self._numbers.next_in
        if _is_reset(message):
            self._act(message)
        elif seq == expected:
            self._due = message
        elif seq < expected and message.flag(tags.POSS_DUP_FLAG):
            if (fault := headers.check_duplicate(message)) is not None:
                self._reject(message, fault)
        elif msg_type in (msg_types.LOGOUT, msg_types.RESEND_REQUEST):
            # If these waited for their turn, each side could be waiting for the other.
            self._act(message)
            if seq > expected and self.is_active():
                self._count(message, seq)
        elif seq > expected:
            self._gaps.hold(seq, message, is_done=False)
        else:
            self._too_low(seq)

    def _take(self, message: Message) -> None:
        self._numbers.next_in += 1
        self._act(message)

    def _act(self, message: Message) -> None:
        fault = validation.check(message) or headers.check_duplicate(message)
        if fault is not None:
            self._reject(message, fault)
        elif (act := _ACTIONS.get(message.msg_type)) is not None:
            act(self, message)
        else:
            self._application.receive(message)

    def _count(self, message: Message, seq: int) -> None:
        """It has been acted on, perhaps before its turn."""
        if seq > self._numbers.next_in:
            self._gaps.hold(seq, message, is_done=True)
        self._pass(seq)

    def _pass(self, seq: int) -> None:
        if seq == self._numbers.next_in:
            self._numbers.next_in += 1

    def _reject(self, message: Message, fault: Fault) -> None:
        body = {
            tags.REF_SEQ_NUM: str(message.count(tags.MSG_SEQ_NUM)),
            tags.REF_TAG_ID: "" if fault.tag is None else str(fault.tag),
            tags.REF_MSG_TYPE: message.msg_type[:ID_CHARS],
            tags.SESSION_REJECT_REASON: str(fault.reason),
            tags.TEXT: fault.text,
        }
        self._outbox.counts.rejects += 1
        self._outbox.send(msg_types.REJECT, message.return_route() + fields(body))

    def _too_low(self, seq: int) -> None:
        self._hang_up(f"MsgSeqNum too low, expecting {self._numbers.next_in} but received {seq}")

    def _hang_up(self, reason: str) -> None:
        self.log_out(reason)
        self._on(_END)

    def _on_notice(self, message: Message) -> None:
        """To have heard it is enough."""

    def _on_test_request(self, message: Message) -> None:
        answer = field(tags.TEST_REQ_ID, message.get(tags.TEST_REQ_ID))
        self._outbox.send_once(msg_types.HEARTBEAT, answer)

    def _on_resend_request(self, message: Message) -> None:
        first, last = message.count(tags.BEGIN_SEQ_NO), message.count(tags.END_SEQ_NO)
        newest = self._numbers.next_out - 1
        if not first or 0 < last < first:
            tag = tags.END_SEQ_NO if first else tags.BEGIN_SEQ_NO
            self._reject(message, validation.of_tag(validation.WRONG_VALUE, tag))
        elif first <= newest:
            self._outbox.resend(first, min(last or newest, newest))

    def _on_sequence_reset(self, message: Message) -> None:
        seq, expected = message.count(tags.NEW_SEQ_NO), self._numbers.next_in
        if seq < expected:
            text = f"NewSeqNo(36) may not take the sequence back from {expected} to {seq}"
            self._reject(message, Fault(validation.WRONG_VALUE, text))
        else:
            self._numbers.next_in = seq

    def _on_logout(self, message: Message) -> None:
        self._outbox.send_once(msg_types.LOGOUT, "")
        self.close("it logged out")

    def _on_logon(self, message: Message) -> None:
        if _is_reset(message):
            self.log_on(message)
        else:
            self.log_out("a second Logon needs ResetSeqNumFlag(141)=Y")


_ACTIONS: Final[dict[str, Callable[[Session, Message], None]]] = {
    msg_types.HEARTBEAT: Session._on_notice,
    msg_types.TEST_REQUEST: Session._on_test_request,
    msg_types.RESEND_REQUEST: Session._on_resend_request,
    msg_types.REJECT: Session._on_notice,
    msg_types.SEQUENCE_RESET: Session._on_sequence_reset,
    msg_types.LOGOUT: Session._on_logout,
    msg_types.LOGON: Session._on_logon,
}


def _is_reset(message: Message) -> bool:
    """Whether it sets the sequence, whatever its own number."""
    if message.msg_type == msg_types.SEQUENCE_RESET:
        return not message.flag(tags.GAP_FILL_FLAG)
    return message.msg_type == msg_types.LOGON and message.flag(tags.RESET_SEQ_NUM_FLAG)


def _logon_problem(logon: Message) -> str:
    if (fault := validation.check(logon)) is not None:
        return f"the Logon is not valid: {fault.text}"
    if logon.count(tags.ENCRYPT_METHOD):
        return "EncryptMethod(98) must be 0: use TLS"
    if not logon.count(tags.MSG_SEQ_NUM):
        return "MsgSeqNum(34) begins at 1"
    return "HeartBtInt(108) may not be negative" if logon.count(tags.HEART_BT_INT) < 0 else ""
