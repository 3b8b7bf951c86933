"""Runs the ingest service: from files until they end, or live until it is told to stop."""

import contextlib
import dataclasses
import logging
import signal
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence

import trio

from crossbook.runtime.web import WebServer, monitoring_routes
from crossbook.sdk.tasks import running
from crossbook.settings import Settings
from marketdata.ingest import metrics
from marketdata.ingest.files.player import Player
from marketdata.ingest.sequencing.counts import Counts
from marketdata.ingest.uplink import Uplink
from marketdata.ingest.vendor.client import VendorClient
from marketdata.ingest.vendor.live import LiveFeed
from protocol.errors import OperatingError
from protocol.net.settings import Tls

log = logging.getLogger(__name__)
_LAST_WORDS_S = 5.0


def uplink_of(settings: Settings, patience_s: float) -> Uplink:
    token = settings.ingest.token or settings.client.token
    return Uplink(settings.ingest_address(), token, settings.tls.client_context(), patience_s)


async def play(
    settings: Settings, uplink: Uplink, player: Player, show: Callable[[], Awaitable[None]]
) -> None:
    async with _monitored(settings, player.counts, uplink, ()), running(uplink.run), running(show):
        await player.run()


async def follow(
    settings: Settings, uplink: Uplink, feed: LiveFeed, symbols: Callable[[], set[str]]
) -> None:
    """SIGHUP has the symbols read again."""
    stop = trio.Event()

    async def obey() -> None:
        async for number in signals:
            if number != signal.SIGHUP:
                stop.set()
                feeding.deadline = min(feeding.deadline, trio.current_time() + _LAST_WORDS_S)
                continue
            try:
                feed.subscribe(symbols())
            except OperatingError as error:
                log.error("the subscriptions stay as they are: %s", error)

    feed.subscribe(symbols())
    with (
        trio.open_signal_receiver(signal.SIGINT, signal.SIGTERM, signal.SIGHUP) as signals,
        trio.CancelScope() as feeding,
    ):
        monitored = _monitored(settings, feed.counts, uplink, feed.clients)
        async with monitored, running(obey), running(uplink.run):
            await feed.run(stop)
    if feeding.cancelled_caught:
        raise OperatingError("stopped before the matcher had confirmed the last events")


@contextlib.asynccontextmanager
async def _monitored(
    settings: Settings, counts: Counts, uplink: Uplink, clients: Sequence[VendorClient]
) -> AsyncIterator[None]:
    routes = monitoring_routes(
        "ingest",
        lambda: metrics.collect(counts, uplink, clients),
        lambda: metrics.problem(uplink, clients),
    )
    network = dataclasses.replace(settings.network(), tls=Tls())
    serve: Callable[[], Awaitable[None]] = trio.sleep_forever
    try:
        serve = WebServer(settings.ingest.http, network, lambda code: None, routes, {}).serve
    except OperatingError as error:
        # Several may run at once, each with its own symbols.
        log.warning("going on without metrics: %s", error)
    async with running(serve):
        yield
