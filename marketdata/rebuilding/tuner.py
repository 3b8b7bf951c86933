"""Subscriptions that take what they can from multicast, and repair its gaps over TCP."""

from collections.abc import Callable
from typing import Final

import msgspec

from marketdata import records
from marketdata.messages import L3Snapshot, Retransmission, Update
from marketdata.rebuilding.decoding import RecordReader, channel_of
from marketdata.rebuilding.subscriptions import Line, Subscriptions
from protocol.messages import Envelope

# Only asking can show that the last datagram before a lull was lost.
_QUIET_S: Final = 0.25


class _Station:
    def __init__(self, line: Line, guide: Retransmission) -> None:
        self.line = line
        self.key = (guide.session, guide.symbol_id, guide.channel)
        self.reader = RecordReader(guide)
        self.is_asking = False
        self.awaits_snapshot = False
        self.seq_seen: int | None = None  # at the last tick
        self.moved_s = 0.0

    def seq(self) -> int | None:
        reached = [each.seq for each in self.line.followers if each.seq is not None]
        return min(reached, default=None)


class Tuner(Subscriptions):
    def __init__(self, join: Callable[[str], None]) -> None:
        """`join` is called with each group that must be listened to."""
        super().__init__()
        self._join = join
        self._stations: dict[Line, _Station] = {}
        self._by_key: dict[tuple[int, int, str], _Station] = {}

    def hear(self, data: bytes) -> None:
        """Takes a datagram, or the records of a retransmission."""
        for record in records.unpack(data):
            station = self._by_key.get((record.session, record.symbol_id, channel_of(record)))
            if station is not None:
                station.line.receive(*station.reader.read(record))

    def tick(self, now_s: float) -> None:
        """Call it often: a datagram that was only overtaken has until then to arrive."""
        for station in self._stations.values():
            seq = station.seq()
            if seq != station.seq_seen:
                station.seq_seen, station.moved_s = seq, now_s
            has_gap = any(each.has_gap() for each in station.line.followers)
            if has_gap or now_s - station.moved_s >= _QUIET_S:
                station.moved_s = now_s
                self._repair(station)

    def disconnected(self, reason: str) -> None:
        self._stations.clear()
        self._by_key.clear()
        super().disconnected(reason)

    def _synchronise(self, line: Line) -> None:
        if line.topic.is_multicast():
            self._ask("RETRANSMIT", line.msg_id, line.topic.as_data())
        else:
            super()._synchronise(line)

    def _close(self, line: Line) -> None:
        if station := self._stations.pop(line, None):
            del self._by_key[station.key]
        super()._close(line)

    def _on_update(self, line: Line, update: Update) -> None:
        station = self._stations.get(line)
        if station is None:
            super()._on_update(line, update)
            return
        line.receive(update)
        if isinstance(update, L3Snapshot) and update.last:
            station.awaits_snapshot = False
            self._unsubscribe(line.topic)
            self._fetch_orders_if_needed(station)

    def _on_notice(self, envelope: Envelope) -> None:
        if envelope.msg_type != Retransmission.msg_type:
            super()._on_notice(envelope)
            return
        answer = msgspec.json.decode(envelope.data, type=Retransmission)
        for line in list(self.lines.values()):
            if line.msg_id == envelope.msg_id:
                self._on_records(self._stations.get(line) or self._tune(line, answer), answer)

    def _tune(self, line: Line, guide: Retransmission) -> _Station:
        for group in guide.groups:
            self._join(group)
        station = self._stations[line] = _Station(line, guide)
        self._by_key[station.key] = station
        return station

    def _on_records(self, station: _Station, answer: Retransmission) -> None:
        station.is_asking = False
        if answer.expired:
            station.line.reset("the missing records are no longer kept")
        self.hear(answer.records)
        self._fetch_orders_if_needed(station)
        if (station.seq() or answer.seq) < answer.seq:
            self._repair(station)

    def _fetch_orders_if_needed(self, station: _Station) -> None:
        line = station.line
        needed = line.topic.channel == "l3" and any(each.seq is None for each in line.followers)
        if needed and not station.awaits_snapshot:
            station.awaits_snapshot = True
            super()._synchronise(line)

    def _repair(self, station: _Station) -> None:
        seq, line = station.seq(), station.line
        if seq is not None and not station.is_asking:
            station.is_asking = True
            self._ask("RETRANSMIT", line.msg_id, line.topic.as_data() | {"from": seq + 1})
