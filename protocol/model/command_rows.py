"""Between a command and the row that stores it. All but an order command are their own rows."""

from msgspec.structs import astuple

from protocol.model.commands import (
    AmendRow,
    AnyCommand,
    CancelRow,
    CommandRow,
    PlacePair,
    PlaceRow,
    Replace,
)
from protocol.model.order_commands import Amend, Cancel, OrderCommand, Place


def to_row(command: AnyCommand) -> CommandRow:
    if isinstance(command, Place):
        return PlaceRow(*command.values())
    return change_row(command) if isinstance(command, (Cancel, Amend)) else command


def change_row(command: Cancel | Amend) -> CancelRow | AmendRow:
    values = command.values()
    return CancelRow(*values) if isinstance(command, Cancel) else AmendRow(*values)


def from_row(row: CommandRow) -> AnyCommand:
    if isinstance(row, PlaceRow):
        return place_of(row)
    if isinstance(row, CancelRow):
        return Cancel(*astuple(row))
    return Amend(*astuple(row)) if isinstance(row, AmendRow) else row


def orders_of(command: AnyCommand) -> list[Place]:
    """The new orders that it carries."""
    if isinstance(command, OrderCommand):
        return [command] if isinstance(command, Place) else []
    rows: list[PlaceRow] = []
    if isinstance(command, PlacePair):
        rows = [command.first, command.second]
    elif isinstance(command, Replace):
        rows = [command.order]
    return [Place(command.client, command.msg_id, *astuple(row)[2:]) for row in rows]


def place_of(row: PlaceRow) -> Place:
    return Place(*astuple(row))


def client_of(command: AnyCommand) -> int:
    if isinstance(command, OrderCommand):
        return command.client  # compiled, this is no lookup by name
    return command.client
