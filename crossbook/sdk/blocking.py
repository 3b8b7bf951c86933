"""The client for scripts and notebooks."""

import ssl
from collections.abc import Iterator, Sequence

from crossbook.sdk.admin import Admin
from crossbook.sdk.blocking_wrapper import BlockingWrapper, ThreadedWrapper, blocking, until_quiet
from crossbook.sdk.client import DEFAULT_ADDRESS, Client
from crossbook.sdk.results import Report


class _BlockingAdmin(BlockingWrapper[Admin]):
    def __init__(self, client: BlockingWrapper[Client]) -> None:
        self._target, self._timeout = client._target.admin, client._timeout
        self._portal, self._thread = client._portal, client._thread

    list_instrument = blocking(Admin.list_instrument)
    delist = blocking(Admin.delist)
    users = blocking(Admin.users)
    halt = blocking(Admin.halt)
    resume = blocking(Admin.resume)
    set_phase = blocking(Admin.set_phase)
    cancel_all = blocking(Admin.cancel_all)
    deposit = blocking(Admin.deposit)
    withdraw = blocking(Admin.withdraw)
    import_candles = blocking(Admin.import_candles)
    snapshot = blocking(Admin.snapshot)


class BlockingClient(ThreadedWrapper[Client]):
    """`Client` without `await`. It connects when it is made; use `with`, or call `close`.

    A request with no answer after `timeout` seconds raises TimeoutError, and may still have run.
    """

    def __init__(
        self,
        address: str = DEFAULT_ADDRESS,
        *,
        user: str | None = None,
        token: str | None = None,
        session: str | None = None,
        last_seq: int | Sequence[int | None] | None = None,
        cancel_on_disconnect: bool = False,
        tls: ssl.SSLContext | None = None,
        reconnect_timeout: float = 60.0,
        timeout: float = 30.0,
    ) -> None:
        connecting = Client.connect(
            address,
            user=user,
            token=token,
            session=session,
            last_seq=last_seq,
            cancel_on_disconnect=cancel_on_disconnect,
            tls=tls,
            reconnect_timeout=reconnect_timeout,
        )
        super().__init__(connecting, address, timeout)
        self.admin = _BlockingAdmin(self)

    order = blocking(Client.order)
    order_pair = blocking(Client.order_pair)
    replace = blocking(Client.replace)
    cancel = blocking(Client.cancel)
    amend = blocking(Client.amend)
    cancel_all = blocking(Client.cancel_all)
    account = blocking(Client.account)
    history = blocking(Client.history)
    status = blocking(Client.status)
    open_orders = blocking(Client.open_orders)
    book = blocking(Client.book)
    instruments = blocking(Client.instruments)

    def next_report(self, timeout: float | None = None) -> Report:
        """Raises TimeoutError if none comes in `timeout` seconds."""
        return self._next(self._target.next_report, timeout)

    def reports(self, timeout: float | None = None) -> Iterator[Report]:
        """Ends once none has come for `timeout` seconds."""
        return until_quiet(self.next_report, timeout)

    def _has_unread(self) -> bool:
        return bool(self._target._connection.session.unread)
