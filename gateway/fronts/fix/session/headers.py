"""The checks of a header that go beyond its layout. What is absent or malformed is left to that."""

from gateway.fronts.fix import limits
from gateway.fronts.fix.wire import msg_types, tags, validation
from gateway.fronts.fix.wire.message import Message
from gateway.fronts.fix.wire.validation import Fault
from gateway.fronts.fix.wire.values import time_ms


def check_comp_ids(message: Message, ours: str, theirs: str) -> Fault | None:
    sender, target = message.get(tags.SENDER_COMP_ID), message.get(tags.TARGET_COMP_ID)
    if (sender and sender != theirs) or (target and target != ours):
        return Fault(validation.WRONG_COMP_ID, f"this session is from {theirs} to {ours}")
    return None


def check_time(message: Message, now_ms: int) -> Fault | None:
    sent_ms = time_ms(message.get(tags.SENDING_TIME))
    if sent_ms < 0:
        return None
    if abs(now_ms - sent_ms) > limits.CLOCK_SKEW_MS:
        seconds = limits.CLOCK_SKEW_MS // 1_000
        return Fault(validation.WRONG_TIME, f"SendingTime(52) is over {seconds} s from now in UTC")
    if message.flag(tags.POSS_DUP_FLAG) and time_ms(message.get(tags.ORIG_SENDING_TIME)) > sent_ms:
        return Fault(validation.WRONG_TIME, "OrigSendingTime(122) is after SendingTime(52)")
    return None


def check_duplicate(message: Message) -> Fault | None:
    """A gap fill was never sent before, and many engines give it no OrigSendingTime."""
    is_due = message.flag(tags.POSS_DUP_FLAG) and message.msg_type != msg_types.SEQUENCE_RESET
    if is_due and tags.ORIG_SENDING_TIME not in message.fields:
        return validation.of_tag(validation.TAG_MISSING, tags.ORIG_SENDING_TIME)
    return None
