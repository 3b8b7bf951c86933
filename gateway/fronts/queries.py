"""Asks the matcher one question, on behalf of a front."""

from collections.abc import Callable
from typing import Any

import trio

from marketdata.delivery.hub import Hub
from marketdata.topics import read_topic
from protocol.errors import RefusalError
from protocol.model.access import Identity
from protocol.model.commands import AnyCommand
from protocol.model.reports import Report
from protocol.net.wakeup import Wakeup
from protocol.server.channel import RequestBatch
from protocol.server.clients import Front
from protocol.server.dialects import check_role
from protocol.server.local_channel import LocalChannel
from protocol.wire import envelope, requests
from protocol.wire.fields import Data
from protocol.wire.report_fields import fields_of

Answer = dict[str, Any]


async def query(
    multiplexer: Front, forward: Callable[[], None], identity: Identity, msg_type: str, data: Data
) -> Answer:
    """For a request in the native protocol's terms. Raises RefusalError."""
    command = requests.parse(msg_type, 0, "http", data)
    check_role(identity.role, command)
    return await ask(multiplexer, forward, identity, command)


async def ask(
    multiplexer: Front, forward: Callable[[], None], identity: Identity, command: AnyCommand
) -> Answer:
    """Raises RefusalError."""
    changed = Wakeup()
    reports: list[Report] = []
    channel = LocalChannel(multiplexer.next_number(), identity, reports.append, changed.set)
    command.client = channel.number
    multiplexer.add(channel)
    try:
        while multiplexer.room(channel) <= 0:
            await changed.wait()
        batch = RequestBatch(channel, trio.current_time())
        batch.add(command)
        multiplexer.submit(batch)
        forward()
        while channel.in_flight:
            await changed.wait()
    finally:
        multiplexer.close(channel, trio.current_time())
    return joined(list(map(fields_of, reports)))


def joined(parts: list[Answer]) -> Answer:
    """Raises RefusalError."""
    whole, *more = parts
    if "code" in parts[-1]:
        raise RefusalError(parts[-1]["code"], parts[-1]["message"])
    for part in more:
        for name, value in part.items():
            if isinstance(value, list):
                whole[name] += value
            else:
                whole.setdefault(name, value)
    whole.pop("last", None)
    return whole


async def image(hub: Hub, data: Data) -> Answer:
    """The snapshot that a subscription would start with. Raises RefusalError."""
    topic, changed = read_topic(data), Wakeup()
    results: list[bytes | RefusalError] = []

    def take(result: bytes | RefusalError) -> None:
        results.append(result)
        changed.set()

    hub.ask(topic, take)
    try:
        await changed.wait()
    finally:
        hub.stop_asking(topic, take)
    if isinstance(results[0], RefusalError):
        raise results[0]
    return envelope.decode_data(envelope.decode(results[0])[2])
