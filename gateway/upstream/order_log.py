"""A line for each order and trade on the link, at the level `debug`."""

import logging
import time

from protocol.model.command_rows import orders_of
from protocol.model.messages import MATCH_ACK
from protocol.model.reports import AcceptReport, Done, FillReport, MessageReport, Report
from protocol.wire.link_requests import Submission

log = logging.getLogger(__name__)


class OrderLog:
    def __init__(self) -> None:
        self._submitted_s: dict[str, float] = {}  # of the orders that are not yet answered
        self._running: dict[str, float] = {}  # likewise, of those answered in this turn
        self._last_trade = 0

    def submitted(self, submission: Submission) -> None:
        now_s = time.perf_counter()
        for requests in submission.requests:
            for command in requests.commands:
                for order in orders_of(command):
                    self._submitted_s[order.order_id] = now_s
                    log.debug("Order submitted to matching: orderId=%s", order.order_id)

    def received(self, reports: list[Report]) -> None:
        now_s = time.perf_counter()
        for report in reports:
            if isinstance(report, AcceptReport):
                self._running[report.order_id] = self._submitted_s.pop(report.order_id, now_s)
            elif isinstance(report, MessageReport) and report.msg_type == MATCH_ACK:
                self._submitted_s.pop(report.fields.get("orderId", ""), None)
            elif isinstance(report, Done):
                self._running.clear()
            elif isinstance(report, FillReport) and report.trade != self._last_trade:
                self._last_trade = report.trade
                since_s = self._running.get(report.order_id)
                latency = f", latency={1e6 * (now_s - since_s):.0f}μs" if since_s else ""
                log.debug("Trade received from matching: tradeId=%d%s", report.trade, latency)


def if_wanted() -> OrderLog | None:
    return OrderLog() if log.isEnabledFor(logging.DEBUG) else None
