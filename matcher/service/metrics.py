"""The matcher's metrics, read from its counters when Prometheus asks."""

from collections.abc import Iterator

from prometheus_client.metrics_core import Metric

from matcher.service.clock_watch import ClockWatch
from matcher.service.matcher import Matcher
from matcher.service.snapshotter import Snapshotter
from protocol.errors import CODES
from protocol.metrics import Families
from protocol.net.clock import wall_ms
from protocol.net.listeners import Listeners
from protocol.server.clients import port_metrics
from protocol.server.multiplexer import Multiplexer

_MAKE = Families("matcher")


class MatcherMetrics:
    def __init__(
        self,
        matcher: Matcher,
        snapshotter: Snapshotter,
        clock: ClockWatch,
        multiplexer: Multiplexer,
        listeners: Listeners,
    ) -> None:
        self._matcher = matcher
        self._snapshotter = snapshotter
        self._clock = clock
        self._multiplexer = multiplexer
        self._listeners = listeners
        # Counters start at zero: what recovery replayed was counted by an earlier run.
        core = matcher.core
        core.order_entry.orders_received = core.engine.store.matched_count = (
            core.router.expired_count
        ) = 0
        core.order_entry.orders_rejected = dict.fromkeys(CODES, 0)
        self._trades_before = core.engine.store.last_trade

    def collect(self) -> Iterator[Metric]:
        yield from self._trading()
        yield from self._delivery()
        yield from self._storage()
        yield from self._faults()
        yield from port_metrics(_MAKE, [self._multiplexer], self._listeners)

    def _trading(self) -> Iterator[Metric]:
        order_entry, store = self._matcher.core.order_entry, self._matcher.core.engine.store
        yield _MAKE.counter("orders_received", "Orders received.", order_entry.orders_received)
        yield _MAKE.counters(
            "orders_rejected", "Orders refused.", "code", order_entry.orders_rejected
        )
        yield _MAKE.counter("orders_matched", "Orders that have traded.", store.matched_count)
        yield _MAKE.counter("trades", "Trades.", store.last_trade - self._trades_before)
        yield _MAKE.gauge("orders_in_book", "Open orders.", store.open_count)
        yield _MAKE.gauge("feed_orders", "Open orders of real markets.", store.feed_count)
        yield _MAKE.gauge("finished_orders", "Finished orders remembered.", len(store.finished))
        yield _MAKE.gauge("users", "Users that have an account.", len(store.accounts))
        yield _MAKE.histogram(
            "matching_latency_seconds",
            "Time to run a command and write its reports, as the mean of its batch.",
            self._matcher.matching_latency,
        )

    def _delivery(self) -> Iterator[Metric]:
        core = self._matcher.core
        sessions = core.session_table.count()
        confirmed = {each.link: each.confirmed for each in self._matcher.attachments.values()}
        unconfirmed = sum(
            link.reports_made() - max(link.forgotten, confirmed.get(link.id, 0))
            for link in core.links.values()
        )
        yield _MAKE.gauge("sessions", "Named sessions, connected or not.", sessions)
        yield _MAKE.gauge("link_queue_reports", "Reports not confirmed by gateways.", unconfirmed)
        yield _MAKE.gauge("retained_reports", "Reports kept for clients.", core.router.kept_count)
        yield _MAKE.counter(
            "expired_reports", "Kept reports dropped at the limit.", core.router.expired_count
        )

    def _faults(self) -> Iterator[Metric]:
        core = self._matcher.core
        suspects, ahead_ms = core.runner.suspects, core.engine.store.now_ms - wall_ms()
        yield _MAKE.counter(
            "poison_refusals", "Refusals of what crashed a matcher twice.", suspects.refused_count
        )
        yield _MAKE.gauge(
            "poison_requests",
            "Requests that have crashed a matcher twice, the last time within an hour.",
            sum(each.is_poison() for each in suspects.all),
        )
        yield _MAKE.counter("clock_jumps", "Jumps of the time of day.", self._clock.jumps)
        yield _MAKE.gauge(
            "clock_behind_seconds",
            "How far the clock is behind the journal's time.",
            max(ahead_ms, 0) / 1_000,
        )

    def _storage(self) -> Iterator[Metric]:
        snapshotter, journal = self._snapshotter, self._matcher.storage.journal
        yield _MAKE.counter("journal_bytes", "Bytes journalled.", journal.bytes_written)
        yield _MAKE.histogram(
            "journal_sync_seconds",
            "Time to write a batch to the journal and, in fsync mode, to wait for its sync.",
            self._matcher.journal_latency,
        )
        yield _MAKE.counter("snapshots", "Snapshots taken.", snapshotter.taken)
        yield _MAKE.counter("snapshot_failures", "Snapshots that failed.", snapshotter.failed)
        yield _MAKE.gauge(
            "snapshot_stall_seconds",
            "The longest that starting a snapshot has held up matching.",
            snapshotter.longest_stall_s,
        )
