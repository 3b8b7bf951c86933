"""A client inside the process, whose reports go to a function."""

from collections.abc import Callable

from protocol.model.access import Identity
from protocol.model.commands import Connect
from protocol.model.reports import Report
from protocol.server.channel import Channel


class LocalChannel(Channel):
    def __init__(
        self,
        number: int,
        identity: Identity,
        take: Callable[[Report], None],
        notify: Callable[[], None],
    ) -> None:
        super().__init__(number, notify)
        self._identity = identity
        self._take = take

    def connect(self) -> Connect:
        return Connect(self.number, "", self._identity.name, self._identity.allowed_users())

    def write(self, report: Report) -> None:
        self._take(report)
