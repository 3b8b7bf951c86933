"""The fields of each message that is taken, and what each may hold.

An application message may also have any standard field that is not listed, and it is ignored.
"""

from typing import Final

from gateway.fronts.fix.wire import msg_types

# Formats
TEXT: Final = 0
COUNT: Final = 1
INTEGER: Final = 2
DECIMAL: Final = 3
CHAR: Final = 4
FLAG: Final = 5
TIME: Final = 6
DATE: Final = 7
WORDS: Final = 8  # several choices, with spaces between
# Parts of a message, in their order
HEADER: Final = 0
BODY: Final = 1
TRAILER: Final = 2
LAST_STANDARD_TAG: Final = 956

_FORMATS: Final = {
    COUNT: "7 16 34 36 45 78 90 93 95 146 212 267 354 369 383 384 386 453 454 627 630 789",
    INTEGER: "98 108 264 265 371 373 380 559 835 836",
    DECIMAL: "38 44 99 110 111 152 210 211",
    CHAR: "21 40 54 59 263 269 385 388 530",
    FLAG: "43 97 123 141 266 464",
    TIME: "52 60 122 126 168 629",
    DATE: "432",
    WORDS: "18",
}
_CHOICES: Final = {
    18: " ".join("0123456789ABCDEFGHIJKLMNOPQRSUVWXYZabcde"),
    21: "1 2 3",
    40: " ".join("12346789DEGIJKLMP"),
    54: " ".join("123456789ABCDEFG"),
    59: " ".join("01234567"),
    # The kinds of security that a market here could stand for.
    167: "CS PS CB CORP TBOND TNOTE TBILL MF FOR FUT OPT WAR REPO FORWARD MLEG NONE",
    263: "0 1 2",
    265: "0 1",
    269: " ".join("0123456789ABC"),
    530: " ".join("1234567"),
    559: " ".join("01234"),
}
# Each group's count, and its members. An entry begins with the first of them.
_GROUPS: Final = {
    78: "79",
    146: "55",
    267: "269",
    384: "372 385",
    386: "336 625",
    453: "448 447 452",
    454: "455 456",
    627: "628 629 630",
}
# A star marks a field that is required.
_HEADER: Final = (
    "35* 49* 56* 34* 52* 43 50 57 90 91 97 115 116 122 128 129 142 143 144 145 212 213 347 369 627"
)
_TRAILER: Final = "93 89"
_NOTE: Final = "58 354 355"
_SECURITY: Final = "55 167 454"
_ORDER: Final = (
    f"11* 54* 60* 40* 1 18 21 38 44 59 78 99 110 111 126 152 168 210 211 386 388 432 453 835 836 "
    f"{_SECURITY} {_NOTE}"
)
_SESSION_BODIES: Final = {
    msg_types.HEARTBEAT: "112",
    msg_types.TEST_REQUEST: "112*",
    msg_types.RESEND_REQUEST: "7* 16*",
    msg_types.REJECT: f"45* 371 372 373 {_NOTE}",
    msg_types.SEQUENCE_RESET: "36* 123",
    msg_types.LOGOUT: _NOTE,
    msg_types.LOGON: "98* 108* 95 96 141 383 384 464 553 554 789",
}
_APPLICATION_BODIES: Final = {
    msg_types.NEW_ORDER_SINGLE: _ORDER,
    msg_types.ORDER_CANCEL_REQUEST: f"41* 11* 54* 60* 1 37 38 453 {_SECURITY} {_NOTE}",
    msg_types.ORDER_CANCEL_REPLACE_REQUEST: f"41* 37 {_ORDER}",
    msg_types.ORDER_STATUS_REQUEST: f"11* 54* 1 37 453 790 {_SECURITY}",
    msg_types.ORDER_MASS_CANCEL_REQUEST: f"11* 530* 60* 54 {_SECURITY} {_NOTE}",
    msg_types.MARKET_DATA_REQUEST: "262* 263* 264* 267* 146* 265 266 386",
    msg_types.SECURITY_LIST_REQUEST: f"320* 559* 263 {_SECURITY} {_NOTE}",
    msg_types.BUSINESS_MESSAGE_REJECT: f"372* 380* 45 379 {_NOTE}",
}
# These frame a message, or belong to the session or to a report, so no request has them.
_NOT_IN_REQUESTS: Final = "6 7 8 9 10 14 16 17 31 32 36 39 45 98 108 112 123 141 150 151 553 554"


def _tags(text: str) -> list[int]:
    return [int(each.rstrip("*")) for each in text.split()]


_FORMAT_OF: Final = {tag: kind for kind, listed in _FORMATS.items() for tag in _tags(listed)}


class Rule:
    def __init__(self, tag: int, part: int, may_repeat: bool) -> None:
        self.part: Final = part
        self.may_repeat: Final = may_repeat
        self.format: Final = _FORMAT_OF.get(tag, TEXT)
        self.choices: Final = set(_CHOICES[tag].split()) if tag in _CHOICES else None
        self.first_member: Final = _tags(_GROUPS[tag])[0] if tag in _GROUPS else 0


class Layout:
    def __init__(self, body: str, others: set[int]) -> None:
        """`others` may be in the body too, with any value."""
        self.required: Final = [
            int(each[:-1]) for each in f"{_HEADER} {body}".split() if each.endswith("*")
        ]
        # By tag. None is for a tag that the message may not have.
        self.rules: Final[list[Rule | None]] = [
            _IGNORED if tag in others else None for tag in range(LAST_STANDARD_TAG + 1)
        ]
        for part, listed in ((HEADER, _HEADER), (BODY, body), (TRAILER, _TRAILER)):
            for tag in _tags(listed):
                self.rules[tag] = Rule(tag, part, may_repeat=False)
                for member in _tags(_GROUPS.get(tag, "")):
                    self.rules[member] = Rule(member, part, may_repeat=True)


_IGNORED: Final = Rule(0, BODY, may_repeat=True)
_STANDARD: Final = set(range(1, LAST_STANDARD_TAG + 1))
_IN_REQUESTS: Final = _STANDARD - set(_tags(_NOT_IN_REQUESTS))
LAYOUTS: Final = {name: Layout(body, set()) for name, body in _SESSION_BODIES.items()} | {
    name: Layout(body, _IN_REQUESTS) for name, body in _APPLICATION_BODIES.items()
}
ANY_OTHER: Final = Layout("", _STANDARD)
