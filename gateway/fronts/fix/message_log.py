"""A line for each message, with its secrets hidden."""

import logging
from typing import Final

from gateway.fronts.fix.wire.message import Message
from gateway.fronts.fix.wire.values import SOH

log = logging.getLogger(__name__)
# SecureData, RawData, Password and NewPassword.
_SECRETS: Final = (91, 96, 554, 925)


class MessageLog:
    def __init__(self, level: int) -> None:
        self._level = level

    def received(self, comp_id: str, message: Message) -> None:
        shown = [
            f"{tag}={'***' if tag in _SECRETS else value}|"
            for tag, value in zip(message.tags, message.values, strict=True)
        ]
        log.log(self._level, "FIX from %s: %s", comp_id, "".join(shown))

    def sent(self, comp_id: str, body: str) -> None:
        log.log(self._level, "FIX to %s: %s", comp_id, body.replace(SOH, "|"))


def if_wanted(is_asked_for: bool) -> MessageLog | None:
    level = logging.INFO if is_asked_for else logging.DEBUG
    return MessageLog(level) if log.isEnabledFor(level) else None
