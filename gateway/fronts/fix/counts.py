"""What the FIX sessions of a gateway count together."""

from collections.abc import Iterator

from prometheus_client.metrics_core import Metric

from protocol.metrics import Families


class Counts:
    def __init__(self) -> None:
        self.received = 0
        self.sent = 0
        self.garbled = 0
        self.rejects = 0
        self.gaps = 0
        self.early_dropped = 0
        self.resent = 0
        self.resends_expired = 0
        self.store_failures = 0

    def collect(self, make: Families) -> Iterator[Metric]:
        yield make.counter("messages_received", "Well-formed messages read.", self.received)
        yield make.counter("messages_sent", "Messages given a sequence number.", self.sent)
        yield make.counter("garbled", "Stretches of input that were ignored.", self.garbled)
        yield make.counter("rejects", "Session-level Rejects sent.", self.rejects)
        yield make.counter("gaps", "ResendRequests sent.", self.gaps)
        yield make.counter(
            "early_dropped", "Messages behind a gap that found no room.", self.early_dropped
        )
        yield make.counter("resent", "Messages sent again.", self.resent)
        yield make.counter(
            "resends_expired", "ResendRequests for more than is kept.", self.resends_expired
        )
        yield make.counter("store_failures", "Failures to use a store.", self.store_failures)
