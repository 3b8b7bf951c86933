"""A list of commands in MessagePack, as their rows would give it. A test holds the two equal."""

from typing import Final

import msgspec

from protocol.model.command_rows import to_row
from protocol.model.commands import AnyCommand, CancelRow, PlaceRow
from protocol.model.order_commands import Cancel, Place

_encode: Final = msgspec.msgpack.Encoder().encode
_PLACE_TAG: Final[object] = PlaceRow.__struct_config__.tag
_CANCEL_TAG: Final[object] = CancelRow.__struct_config__.tag


def pack(commands: list[AnyCommand]) -> bytes:
    return _encode([_as_row(command) for command in commands])


def _as_row(command: AnyCommand) -> object:
    """A tuple is written as a row is, and is made much sooner."""
    if isinstance(command, Place):
        return (
            _PLACE_TAG,
            command.client,
            command.msg_id,
            command.order_id,
            command.user,
            command.symbol,
            command.side,
            command.quantity,
            command.price,
            command.client_order_id,
            command.instructions,
        )
    if isinstance(command, Cancel):
        return _CANCEL_TAG, command.client, command.msg_id, command.order_id, command.user
    return to_row(command)
