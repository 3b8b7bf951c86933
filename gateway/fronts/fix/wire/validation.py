"""Holds a message to its layout."""

from typing import Final

from gateway.fronts.fix.wire import layouts, msg_types, values
from gateway.fronts.fix.wire.layouts import Layout, Rule
from gateway.fronts.fix.wire.message import Message

# The values of SessionRejectReason(373).
INVALID_TAG: Final = 0
TAG_MISSING: Final = 1
TAG_NOT_IN_MESSAGE: Final = 2
NO_VALUE: Final = 4
WRONG_VALUE: Final = 5
WRONG_FORMAT: Final = 6
WRONG_COMP_ID: Final = 9
WRONG_TIME: Final = 10
INVALID_MSG_TYPE: Final = 11
TAG_REPEATED: Final = 13
TAG_OUT_OF_ORDER: Final = 14
GROUP_OUT_OF_ORDER: Final = 15
WRONG_GROUP_COUNT: Final = 16
_FINE: Final = -1

_COMPLAINTS: Final = {
    INVALID_TAG: "is not a FIX 4.4 tag",
    TAG_MISSING: "is required",
    TAG_NOT_IN_MESSAGE: "does not belong in this type of message",
    NO_VALUE: "has no value",
    WRONG_VALUE: "has a value that it cannot take",
    WRONG_FORMAT: "has a value in the wrong format",
    TAG_REPEATED: "appears more than once",
    TAG_OUT_OF_ORDER: "is out of order: the header comes first, and the trailer last",
    GROUP_OUT_OF_ORDER: "is not followed by the first field of its group",
    WRONG_GROUP_COUNT: "is not the number of entries in its group",
}


class Fault:
    """Why a message gets a Reject."""

    def __init__(self, reason: int, text: str, tag: int | None = None) -> None:
        self.reason = reason
        self.text = text
        self.tag = tag


def of_tag(reason: int, tag: int) -> Fault:
    return Fault(reason, f"tag {tag} {_COMPLAINTS[reason]}", tag)


def check(message: Message) -> Fault | None:
    layout = layouts.LAYOUTS.get(message.msg_type)
    if layout is None:
        if not msg_types.is_valid(message.msg_type):
            return Fault(INVALID_MSG_TYPE, "MsgType(35) is not one of FIX 4.4")
        layout = layouts.ANY_OTHER
    for tag in layout.required:
        if tag not in message.fields:
            return of_tag(TAG_MISSING, tag)
    return _check_fields(message, layout)


def _check_fields(message: Message, layout: Layout) -> Fault | None:
    seen: set[int] | None = set() if len(message.fields) < len(message.tags) else None
    part = layouts.HEADER
    for at, tag in enumerate(message.tags):
        if not 0 < tag <= layouts.LAST_STANDARD_TAG:
            return of_tag(INVALID_TAG, tag)
        rule = layout.rules[tag]
        if rule is None:
            return of_tag(TAG_NOT_IN_MESSAGE, tag)
        if rule.part < part:
            return of_tag(TAG_OUT_OF_ORDER, tag)
        part = rule.part
        if seen is not None and not rule.may_repeat:
            if tag in seen:
                return of_tag(TAG_REPEATED, tag)
            seen.add(tag)
        reason = _check_value(rule, message.values[at])
        if reason == _FINE and rule.first_member:
            reason = _check_group(message, at, rule.first_member)
        if reason != _FINE:
            return of_tag(reason, tag)
    return None


def _check_value(rule: Rule, value: str) -> int:
    if not value:
        return NO_VALUE
    if not _has_format(rule.format, value):
        return WRONG_FORMAT
    choices = rule.choices
    if choices is None or value in choices:
        return _FINE
    is_list = rule.format == layouts.WORDS and choices.issuperset(value.split(" "))
    return _FINE if is_list else WRONG_VALUE


def _has_format(kind: int, value: str) -> bool:
    if kind == layouts.TEXT or kind == layouts.WORDS:
        return True
    if kind == layouts.CHAR:
        return len(value) == 1
    if kind == layouts.DECIMAL:
        return values.is_decimal(value)
    if kind == layouts.TIME:
        return values.time_ms(value) >= 0
    if kind == layouts.DATE:
        return values.date_ms(value) >= 0
    if kind == layouts.FLAG:
        return value in ("Y", "N")
    return values.count_of(value.removeprefix("-") if kind == layouts.INTEGER else value) >= 0


def _check_group(message: Message, at: int, first_member: int) -> int:
    count = values.count_of(message.values[at])
    if count != message.tags.count(first_member):
        return WRONG_GROUP_COUNT
    is_in_order = not count or message.tags[at + 1 : at + 2] == [first_member]
    return _FINE if is_in_order else GROUP_OUT_OF_ORDER
