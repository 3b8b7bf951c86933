"""Commands during which a matcher has died. One that has done it twice is not run again."""

from typing import Final

from msgspec.structs import astuple

from protocol.errors import RefusalError
from protocol.limits import POISON_CRASHES, POISON_MEMORY_MS
from protocol.model.command_rows import from_row, to_row
from protocol.model.commands import AnyCommand, CommandRow, PlaceRow
from protocol.model.order_commands import OrderCommand

REFUSAL: Final = RefusalError(
    "POISON_REQUEST", "this request has crashed the matcher twice, and was not carried out"
)


class Suspect:
    def __init__(self, command: CommandRow, crashes: int, last_ms: int) -> None:
        self.command = command
        self.crashes = crashes
        self.last_ms = last_ms
        self._order_id: str = getattr(command, "order_id", "")

    def is_poison(self) -> bool:
        return self.crashes >= POISON_CRASHES

    def matches(self, command: AnyCommand) -> bool:
        """A client that sends it again may use another connection and another msgId."""
        own = self.command
        if isinstance(command, OrderCommand) and command.order_id != self._order_id:
            return False
        row = to_row(command)
        return type(row) is type(own) and _content(row) == _content(own)


class Suspects:
    def __init__(self) -> None:
        self.all: list[Suspect] = []
        self.refused_count = 0

    def find(self, command: AnyCommand) -> Suspect | None:
        for suspect in self.all:
            if suspect.matches(command):
                return suspect
        return None

    def add_crash(self, command: CommandRow, now_ms: int) -> None:
        suspect = self.find(from_row(command))
        if suspect is None:
            self.all.append(Suspect(command, 1, now_ms))
        else:
            suspect.crashes, suspect.last_ms = suspect.crashes + 1, now_ms

    def refuses(self, command: AnyCommand) -> bool:
        """If not, the command is cleared: should it crash again, that is lost with the step."""
        suspect = self.find(command)
        if suspect is None:
            return False
        if suspect.is_poison():
            self.refused_count += 1
            return True
        self.all.remove(suspect)
        return False

    def forget_old(self, now_ms: int) -> None:
        self.all = [each for each in self.all if now_ms - each.last_ms < POISON_MEMORY_MS]


def _content(row: CommandRow) -> list[object]:
    """Without its client and msgId, or those of the orders in it."""
    return [_content(each) if isinstance(each, PlaceRow) else each for each in astuple(row)[2:]]
