"""What a gateway sends on its link: each client's requests behind a heading, and confirmations."""

import re
from typing import Any, Final, get_args

import msgspec
from mypy_extensions import i64, mypyc_attr

from protocol.limits import CHUNK
from protocol.model.commands import AnyCommand, Command, Connect, Instructions, RareCommand
from protocol.model.messages import camel
from protocol.model.order_commands import Amend, Cancel, OrderCommand, Place
from protocol.model.reports import Fields
from protocol.model.request_types import AMEND_ORDER, CANCEL_ORDER, MATCH_ORDER
from protocol.wire import envelope, keys, requests
from protocol.wire.fast_decode import FastDecoder
from protocol.wire.field_readers import DictReader, FieldReader, LayoutReader
from protocol.wire.frame_writer import FrameWriter, MessageType
from protocol.wire.framing import FrameReader
from protocol.wire.scanner import IS_COMPILED

_HEADING: Final = MessageType("LINK_REQUESTS")
_CONFIRM: Final = MessageType("LINK_CONFIRM")
_PLACE: Final = MessageType(MATCH_ORDER)
_CANCEL: Final = MessageType(CANCEL_ORDER)
_AMEND: Final = MessageType(AMEND_ORDER)
_ORDER_TYPES: Final = (MATCH_ORDER, CANCEL_ORDER, AMEND_ORDER)


@mypyc_attr(acyclic=True)
class Requests:
    """Commands of one client, in order."""

    def __init__(
        self, client: int, commands: list[AnyCommand], reader: Connect | None, received_ms: int
    ) -> None:
        self.client = client
        self.commands = commands
        # Set if they are only queries, which need no Connect and are not journalled.
        self.reader = reader
        self.received_ms = received_ms  # by the gateway


@mypyc_attr(acyclic=True)
class Submission:
    def __init__(self, received: int, requests: list[Requests], wants_reply: bool = False) -> None:
        self.received = received  # the matcher may forget reports up to here
        self.requests = requests
        self.wants_reply = wants_reply  # to show that the matcher is alive


def _wire_name(name: str) -> str:
    return "userId" if name == "user" else camel(name)


class _Form:
    """A rare command's message follows from its class: QueryBook is QUERY_BOOK, and so on."""

    def __init__(self, kind: type[Command]) -> None:
        self.kind = kind
        self.msg_type = MessageType(re.sub("(?<=.)([A-Z])", r"_\1", kind.__name__).upper())
        self._names = [_wire_name(name) for name in kind.__struct_fields__[2:]]

    def fields(self, command: Command) -> Fields:
        return dict(zip(self._names, msgspec.to_builtins(command)[3:], strict=False))

    def command(self, client: int, msg_id: str, fields: Fields) -> Any:
        values = [fields[name] for name in self._names if name in fields]
        tag = self.kind.__struct_config__.tag
        return msgspec.convert([tag, client, msg_id, *values], self.kind)


_FORMS: Final = {kind: _Form(kind) for kind in get_args(RareCommand)}
_FORMS_BY_TYPE: Final = {form.msg_type.name: form for form in _FORMS.values()}


def write(frames: FrameWriter, submission: Submission) -> None:
    for each in submission.requests:
        # The matcher can begin on them only at the end of a heading.
        for at in range(0, len(each.commands), CHUNK):
            _write_requests(frames, each, each.commands[at : at + CHUNK])
    to = frames.begin(_CONFIRM, "")
    to.count(keys.RECEIVED, submission.received)
    to.flag(keys.WANTS_REPLY, submission.wants_reply)
    frames.end()


def _write_requests(frames: FrameWriter, of: Requests, commands: list[AnyCommand]) -> None:
    if of.reader is None:
        to = frames.begin(_HEADING, "")
    else:
        to = frames.begin_with(_HEADING, "", {"reader": _FORMS[Connect].fields(of.reader)})
    to.count(keys.CLIENT, of.client)
    to.count(keys.COUNT, len(commands))
    frames.end()
    for command in commands:
        if isinstance(command, OrderCommand):
            _begin_order(frames, command, of.received_ms)
        else:
            form = _FORMS[type(command)]
            frames.begin_with(form.msg_type, command.msg_id, form.fields(command))
        frames.end()


def _begin_order(frames: FrameWriter, command: OrderCommand, received_ms: i64) -> None:
    price = quantity = ""
    if isinstance(command, Place):
        price, quantity, instructions = command.price, command.quantity, command.instructions
        if instructions is None:
            to = frames.begin(_PLACE, command.msg_id)
            to.word(keys.ORDER_TYPE, "LIMIT")
        else:
            to = frames.begin_with(_PLACE, command.msg_id, _instruction_fields(instructions))
        to.word(keys.SYMBOL, command.symbol)
        to.word(keys.SIDE, command.side)
        # The id that a client is given is the matcher's. This one only tells orders apart here.
        to.decimal(keys.GATEWAY_ORDER_ID, (frames.stamp.new_number(), 0))
        to.time(keys.RECEIVE_TIME, received_ms)
        if command.client_order_id:
            to.text(keys.CLIENT_ORDER_ID, command.client_order_id)
    elif isinstance(command, Amend):
        price, quantity = command.price, command.quantity
        to = frames.begin(_AMEND, command.msg_id)
        if command.stop_price:
            to.text(keys.STOP_PRICE, command.stop_price)
    else:
        assert isinstance(command, Cancel)
        to = frames.begin(_CANCEL, command.msg_id)
    to.text(keys.ORDER_ID, command.order_id)
    if command.user:
        to.word(keys.USER_ID, command.user)
    if price:
        to.text(keys.PRICE, price)
    if quantity:
        to.text(keys.QUANTITY, quantity)


_INSTRUCTIONS: Final = [_wire_name(name) for name in Instructions.__struct_fields__]


def _instruction_fields(instructions: Instructions) -> Fields:
    values = msgspec.structs.astuple(instructions)
    return {name: value for name, value in zip(_INSTRUCTIONS, values, strict=True) if value}


class SubmissionReader:
    """Of one connection. A client's requests count only once all under their heading are here."""

    def __init__(self, is_direct: bool = IS_COMPILED) -> None:
        self._is_direct = is_direct
        self._decoder = FastDecoder()
        self._known = LayoutReader()
        self._requests = Requests(0, [], None, 0)
        self._missing: i64 = 0

    def read(self, frames: FrameReader, most: i64 = 2**30) -> Submission:
        """Up to the first heading after `most` requests. Raises ValueError or RefusalError."""
        submission = Submission(0, [])
        while frames.has_frame():
            if not self._missing:
                if most <= 0:
                    break
                self._read_control(frames, submission)
                continue
            self._requests.commands.append(self._read_command(frames))
            self._missing -= 1
            most -= 1
            if not self._missing:
                submission.requests.append(self._requests)
        return submission

    def _read_command(self, frames: FrameReader) -> AnyCommand:
        client = self._requests.client
        if (usual := self._decoder.read(frames, client)) is not None:
            frames.skip()
            return usual
        body = frames.take() or b""
        msg_type, msg_id, fields = envelope.decode_own(body)
        if msg_type in _ORDER_TYPES:
            command = requests.parse(msg_type, client, msg_id, fields)
            if self._is_direct:
                self._decoder.learn(body, command)
            return command
        if msg_type not in _FORMS_BY_TYPE:
            raise ValueError(f"msgType {msg_type:.64} is no request")
        rare: AnyCommand = _FORMS_BY_TYPE[msg_type].command(client, msg_id, fields)
        return rare

    def _read_control(self, frames: FrameReader, submission: Submission) -> None:
        known = self._known
        msg_type = known.open(frames)
        if isinstance(msg_type, str):
            first, second = _control_values(msg_type, known)
            if not known.is_odd:
                frames.skip()
                return self._control(msg_type, first, second, submission)
        body = frames.take() or b""
        msg_type, _, fields = envelope.decode_own(body)
        first, second = _control_values(msg_type, DictReader(fields))
        self._control(msg_type, first, second, submission)
        if "reader" in fields:
            self._requests.reader = _FORMS[Connect].command(first, "", fields["reader"])
        elif self._is_direct:
            known.learn(body, msg_type)
        return None

    def _control(self, msg_type: str, first: i64, second: i64, submission: Submission) -> None:
        if msg_type == _HEADING.name and first >= 0 and second > 0:
            self._requests, self._missing = Requests(first, [], None, 0), second
        elif msg_type == _CONFIRM.name:
            submission.received = first
            submission.wants_reply = submission.wants_reply or second != 0
        else:
            raise ValueError(f"msgType {msg_type:.64} came where no request was announced")


def _control_values(msg_type: str, given: FieldReader) -> tuple[i64, i64]:
    if msg_type == _HEADING.name:
        return given.count(keys.CLIENT), given.count(keys.COUNT)
    return given.count(keys.RECEIVED), i64(given.flag(keys.WANTS_REPLY))
