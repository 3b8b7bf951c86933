"""A session's orders and requests, and which of them each step of its store must save."""

from collections import deque
from collections.abc import Iterable

from gateway.fronts.fix import limits
from gateway.fronts.fix.orders import records
from gateway.fronts.fix.orders.records import Change, Order, Record, Row
from gateway.fronts.fix.orders.tables import table_by_id


class _Step:
    def __init__(self, number: int, messages: int, saved: list[Record]) -> None:
        self.number = number
        self.messages = messages
        self.saved = saved


class Ledger:
    """A finished request is forgotten when the step that last saved it is dropped."""

    def __init__(self, run: str, kept_messages: int) -> None:
        """`run` is random, so no id is given twice even if the store has lost its last steps."""
        self.pending: dict[str, Record] = table_by_id()  # in order of arrival
        self.open: dict[str, Order] = table_by_id()  # by orderId, the pending ones included
        self.orders: dict[str, Order] = table_by_id()  # likewise, with the finished ones
        self.step = 1  # the one being made
        self._by_cl_ord_id: dict[str, Record] = table_by_id()
        self._prefix = run + "-"
        self._last_number = 0
        self._last_exec_id = 0
        self._changed: list[Record] = []
        self._steps: deque[_Step] = deque()
        self._messages = 0  # in those
        self._kept_messages = kept_messages

    def new_exec_id(self) -> str:
        self._last_exec_id += 1
        return f"{self._prefix}e{self._last_exec_id}"

    def named(self, cl_ord_id: str) -> Record | None:
        return self._by_cl_ord_id.get(cl_ord_id)

    def holder_of(self, cl_ord_id: str, reset_ms: int) -> Record | None:
        """What keeps a new request from using it. Many clients count from 1 again each day."""
        record = self._by_cl_ord_id.get(cl_ord_id)
        if record is None or record.is_live() or record.received_ms > reset_ms - limits.REUSE_MS:
            return record
        return None

    def add(self, record: Record) -> None:
        self._last_number += 1
        record.number, record.id = self._last_number, f"{self._prefix}{self._last_number}"
        if isinstance(record, Order):
            record.order_id = record.id
        self._index(record)
        self.note(record)

    def answer(self, record: Record, status: str) -> None:
        """A refused request does not use up its ClOrdID."""
        del self.pending[record.id]
        record.status = status
        if isinstance(record, Change) and record.kind == records.REPLACE:
            record.order.is_being_replaced = False
        if status == records.REJECTED:
            self._forget(record)
        self.note(record)

    def set_status(self, order: Order, status: str) -> None:
        was_live, order.status = order.is_live(), status
        if not order.is_live():
            self.open.pop(order.order_id, None)
        elif not was_live:
            self.open[order.order_id] = order
        self.note(order)

    def rename(self, order: Order, order_id: str) -> None:
        self.open.pop(order.order_id, None)
        del self.orders[order.order_id]
        order.order_id = order_id
        self.open[order_id] = self.orders[order_id] = order

    def note(self, record: Record) -> None:
        if record.saved_in != self.step:
            record.saved_in = self.step
            self._changed.append(record)

    def has_changes(self) -> bool:
        return len(self._changed) > 0

    def oldest_step(self) -> int:
        return self._steps[0].number if self._steps else self.step

    def close_step(self, messages: int) -> list[Row]:
        """Gives its rows. A step with nothing in it is overwritten by the next."""
        if not (messages or self._changed):
            return []
        self._messages += messages
        while self._steps and self._messages - self._steps[0].messages >= self._kept_messages:
            self._drop(self._steps.popleft())
        saved, self._changed = self._changed, []
        self._steps.append(_Step(self.step, messages, saved))
        self.step += 1
        return [record.row() for record in saved]

    def restore(self, steps: Iterable[tuple[int, int, list[Row]]]) -> None:
        """From the number, the count of messages and the rows of each step, oldest first."""
        newest: dict[int, tuple[Row, _Step]] = {}
        for number, messages, rows in steps:
            self.step = number
            if messages or rows:
                self._steps.append(_Step(number, messages, []))
                self._messages += messages
                self.step += 1
            for row in rows:
                newest[row[1]] = row, self._steps[-1]
        restored: dict[int, Record] = {}
        for number in sorted(newest):
            row, step = newest[number]
            self._last_number = number
            if (record := records.from_row(row, restored)) is not None:
                restored[number], record.saved_in = record, step.number
                step.saved.append(record)
                self._index(record)

    def _index(self, record: Record) -> None:
        if record.status == records.REJECTED:
            return
        if record.cl_ord_id:
            self._by_cl_ord_id[record.cl_ord_id] = record
        if record.status == records.PENDING:
            self.pending[record.id] = record
        if isinstance(record, Order):
            self.orders[record.order_id] = record
            if record.is_live():
                self.open[record.order_id] = record
        elif isinstance(record, Change) and record.status == records.PENDING:
            record.order.is_being_replaced |= record.kind == records.REPLACE
            if record.mass_cancel is not None:
                record.mass_cancel.waiting += 1

    def _drop(self, step: _Step) -> None:
        self._messages -= step.messages
        for record in step.saved:
            if record.saved_in != step.number:
                continue
            if record.is_live():
                self.note(record)
            else:
                self._forget(record)

    def _forget(self, record: Record) -> None:
        if self._by_cl_ord_id.get(record.cl_ord_id) is record:
            del self._by_cl_ord_id[record.cl_ord_id]
        if isinstance(record, Order):
            self.orders.pop(record.order_id, None)
            self.open.pop(record.order_id, None)
