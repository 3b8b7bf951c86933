"""The fields of each report on the wire, and the way back from them."""

from typing import Final

from protocol.model.messages import (
    AMEND_ACK,
    CANCEL_ACK,
    CANCEL_NOTICE,
    MATCH_ACK,
    ORDER_STATUS,
    TRADE_REPORT,
)
from protocol.model.reports import (
    DONE,
    NO_SHARD,
    AcceptReport,
    AmendReport,
    CancelReport,
    Done,
    Fields,
    FillReport,
    MessageReport,
    Report,
    StatusReport,
)
from protocol.wire import keys
from protocol.wire.field_readers import DictReader, FieldReader
from protocol.wire.field_writers import DictWriter, FieldWriter
from protocol.wire.frame_writer import FrameWriter, MessageType

# A refusal has a code, and the answer to a query has a user. Both are a `Message`.
_MESSAGE_NAMES: Final = frozenset(["code", "userId"])


def begin(
    frames: FrameWriter, msg_type: MessageType, report: Report, shows_other_side: bool
) -> FieldWriter:
    """Writes all of its frame but the end."""
    if isinstance(report, MessageReport):
        to = frames.begin_with(msg_type, report.msg_id, report.fields)
    else:
        to = frames.begin(msg_type, report.msg_id)
        _write(report, to, shows_other_side)
    if report.shard != NO_SHARD:
        to.count(keys.SHARD, report.shard)
    if report.seq:
        to.count(keys.SEQ, report.seq)
    return to


def fields_of(report: Report) -> Fields:
    """Without its `seq`. They must not be changed."""
    if isinstance(report, MessageReport):
        return report.fields
    to = DictWriter({})
    _write(report, to, True)
    return to.fields


def from_fields(msg_type: str, fields: Fields) -> Report:
    """It uses them up."""
    report = read(msg_type, DictReader(fields)) if _MESSAGE_NAMES.isdisjoint(fields) else None
    return report or MessageReport(msg_type, fields)


def read(msg_type: str, given: FieldReader) -> Report | None:
    """None if no class of its own has that type."""
    if msg_type == ORDER_STATUS:
        return StatusReport(
            given.text(keys.ORDER_ID),
            given.word(keys.STATUS),
            given.decimal(keys.FILLED_QUANTITY),
            given.count(keys.UPDATE_TIME),
            given.decimal(keys.AVG_PRICE),
        )
    if msg_type == MATCH_ACK:
        order_id = given.text(keys.ORDER_ID)
        ref, client_order_id = given.count(keys.ORDER_REF), given.text(keys.CLIENT_ORDER_ID)
        return AcceptReport(order_id, ref, client_order_id, given.flag(keys.IS_REPEAT))
    if msg_type == TRADE_REPORT:
        return FillReport(
            given.decimal(keys.TRADE_ID)[0],
            given.text(keys.ORDER_ID),
            given.word(keys.SYMBOL),
            given.decimal(keys.PRICE),
            given.decimal(keys.QUANTITY),
            given.word(keys.SIDE),
            given.flag(keys.IS_MAKER),
            given.decimal(keys.FEE),
            given.word(keys.FEE_ASSET),
            given.count(keys.TRADE_TIME),
            given.text(keys.MATCH_ORDER_ID),
        )
    if msg_type in (CANCEL_ACK, CANCEL_NOTICE):
        order_id = given.text(keys.ORDER_ID)
        quantity = given.decimal(keys.CANCELED_QUANTITY)
        return CancelReport(msg_type == CANCEL_ACK, order_id, quantity, given.word(keys.REASON))
    if msg_type == AMEND_ACK:
        order_id = given.text(keys.ORDER_ID)
        price, quantity = given.decimal(keys.PRICE), given.decimal(keys.QUANTITY)
        kept_place = given.flag(keys.KEPT_PLACE)
        return AmendReport(order_id, price, quantity, kept_place, given.decimal(keys.STOP_PRICE))
    return Done(given.count(keys.COUNT)) if msg_type == DONE else None


def _write(report: Report, to: FieldWriter, shows_other_side: bool) -> None:
    if isinstance(report, StatusReport):
        to.text(keys.ORDER_ID, report.order_id)
        to.word(keys.STATUS, report.status)
        to.decimal(keys.FILLED_QUANTITY, report.filled)
        to.time(keys.UPDATE_TIME, report.time_ms)
        if report.filled[0]:
            to.decimal(keys.AVG_PRICE, report.average_price)
    elif isinstance(report, AcceptReport):
        to.text(keys.ORDER_ID, report.order_id)
        to.flag(keys.SUCCESS, True)
        to.word(keys.STATUS, "SUBMITTED")
        to.decimal(keys.GATEWAY_ORDER_ID, (report.ref, 0))
        to.count(keys.ORDER_REF, report.ref)
        if report.client_order_id:
            to.text(keys.CLIENT_ORDER_ID, report.client_order_id)
        if report.is_repeat:
            to.flag(keys.IS_REPEAT, True)
    elif isinstance(report, FillReport):
        to.decimal(keys.TRADE_ID, (report.trade, 0))
        to.text(keys.ORDER_ID, report.order_id)
        to.word(keys.SYMBOL, report.symbol)
        to.decimal(keys.PRICE, report.price)
        to.decimal(keys.QUANTITY, report.quantity)
        to.word(keys.SIDE, report.side)
        to.flag(keys.IS_MAKER, report.is_maker)
        to.decimal(keys.FEE, report.fee)
        to.word(keys.FEE_ASSET, report.fee_asset)
        to.time(keys.TRADE_TIME, report.time_ms)
        if shows_other_side:
            to.text(keys.MATCH_ORDER_ID, report.other_order_id)
    elif isinstance(report, CancelReport):
        to.text(keys.ORDER_ID, report.order_id)
        to.flag(keys.SUCCESS, True)
        to.decimal(keys.CANCELED_QUANTITY, report.quantity)
        to.word(keys.REASON, report.reason)
    elif isinstance(report, AmendReport):
        to.text(keys.ORDER_ID, report.order_id)
        to.flag(keys.SUCCESS, True)
        if report.price[0]:
            to.decimal(keys.PRICE, report.price)
        to.decimal(keys.QUANTITY, report.quantity)
        to.flag(keys.KEPT_PLACE, report.kept_place)
        if report.stop_price[0]:
            to.decimal(keys.STOP_PRICE, report.stop_price)
    else:
        assert isinstance(report, Done)
        to.count(keys.COUNT, report.count)
