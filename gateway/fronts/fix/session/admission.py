"""Whose session a connection's first message asks for, and whether it may have it."""

from gateway.fronts.fix.session import headers
from gateway.fronts.fix.wire import msg_types, tags
from gateway.fronts.fix.wire.message import BEGIN_STRING, GARBLED, Message
from gateway.fronts.fix.wire.values import from_wire
from gateway.settings import FixSession, FixSettings
from protocol.errors import RefusalError
from protocol.limits import ID_CHARS
from protocol.model.access import Access, Identity
from protocol.model.request_types import MATCH_ORDER
from protocol.server.dialects import ROLES


def identify(message: Message, settings: FixSettings, now_ms: int) -> FixSession:
    """Raises RefusalError, which is for the log: a stranger is told nothing."""
    if message is GARBLED:
        raise _stranger("the first message is garbled: check BodyLength(9) and CheckSum(10)")
    if message.begin_string != BEGIN_STRING:
        raise _stranger(f"BeginString(8) is {message.begin_string}, and not {BEGIN_STRING}")
    if message.msg_type != msg_types.LOGON:
        raise _stranger("the first message is not a Logon")
    sender, target = message.get(tags.SENDER_COMP_ID), message.get(tags.TARGET_COMP_ID)
    if target != settings.comp_id:
        raise _stranger(f"TargetCompID(56) is {target[:ID_CHARS]!r}, and not {settings.comp_id}")
    if (fault := headers.check_time(message, now_ms)) is not None:
        raise _stranger(fault.text)
    for session in settings.session:
        if session.comp_id == sender:
            return session
    raise _stranger(f"no [[fix.session]] has the comp_id {sender[:ID_CHARS]!r}")


def authenticate(message: Message, session: FixSession, access: Access) -> Identity:
    """Raises RefusalError."""
    try:
        identity = access.authenticate(from_wire(message.get(tags.PASSWORD)))
    except RefusalError as error:
        raise RefusalError(error.code, "Password(554) must be a token of this exchange") from None
    users = identity.allowed_users()
    may_act = users is None or session.default_user() in users
    if not (may_act and identity.role in ROLES[MATCH_ORDER]):
        raise RefusalError("FORBIDDEN", "this token may not trade for the session's user")
    return identity


def _stranger(problem: str) -> RefusalError:
    return RefusalError("NOT_LOGGED_ON", problem)
