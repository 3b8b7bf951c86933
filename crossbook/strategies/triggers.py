"""Counts the limit-up sells that have queued behind the flag order. It does no I/O."""

from collections import deque
from decimal import Decimal

from crossbook.updates import L3Event, L3Snapshot

_HELD_EVENTS = 100_000


class QueueBehind:
    def __init__(self, limit_price: Decimal) -> None:
        self.limit_price = limit_price
        self.value = Decimal()
        self.is_frozen = False
        self._flag: int | None = None
        self._counted: set[int] = set()
        self._own_ref: int | None = None
        # Market data can show our order before the acknowledgement that says which one it is.
        self._held: deque[tuple[L3Event[Decimal], float]] = deque(maxlen=_HELD_EVENTS)

    def see(self, event: L3Event[Decimal], now_s: float) -> float | None:
        """Gives `now_s` if this is our own order appearing."""
        if event.side != "SELL" or event.price != self.limit_price:
            return None
        if not self.is_frozen:
            self._count(event)
        elif self._own_ref is None:
            self._held.append((event, now_s))
        elif event.order_ref == self._own_ref and event.event == "ADD":
            self._flag = event.order_ref
            self.thaw()
            return now_s
        return None

    def expect(self, own_ref: int) -> float | None:
        """Gives when our order appeared, if it has already."""
        self._own_ref = own_ref
        held, self._held = self._held, deque(maxlen=_HELD_EVENTS)
        moments = [self.see(event, seen_s) for event, seen_s in held]
        return next((moment for moment in moments if moment is not None), None)

    def clear(self, freeze: bool) -> None:
        """The orders counted so far no longer subtract."""
        self.value = Decimal()
        self._flag = max(self._counted, default=self._flag)
        self._counted = set()
        self.is_frozen = freeze

    def thaw(self) -> None:
        self.is_frozen, self._own_ref = False, None
        self._held.clear()

    def resynchronise(self, book: L3Snapshot[Decimal]) -> None:
        """After a break in the stream. Order refs rise as orders arrive."""
        queue = {o.order_ref: o.quantity for o in book.asks if o.price == self.limit_price}
        if self._own_ref in queue:
            self._flag = self._own_ref
            self.thaw()
        if self._flag is not None and not self.is_frozen:
            self._counted = {ref for ref in queue if ref > self._flag}
            self.value = self.limit_price * sum(queue[ref] for ref in self._counted)

    def _count(self, event: L3Event[Decimal]) -> None:
        ref, value = event.order_ref, event.quantity * event.price
        if event.event == "ADD" and self._flag is None:
            self._flag = ref
        elif event.event == "ADD":
            self._counted.add(ref)
            self.value += value
        elif ref in self._counted:
            self.value = max(self.value - value, Decimal())
            if not event.remaining:
                self._counted.remove(ref)
