"""The client for scripts and notebooks. It runs the trio client on a thread of its own."""

import atexit
import concurrent.futures
import functools
import ssl
import threading
from collections.abc import Awaitable, Callable, Iterator
from typing import Concatenate, Generic, ParamSpec, Self, TypeVar

import trio

from crossbook.sdk.admin import Admin
from crossbook.sdk.client import DEFAULT_ADDRESS, Client
from crossbook.sdk.errors import DisconnectedError
from crossbook.sdk.results import Report

_Arguments = ParamSpec("_Arguments")
_Target = TypeVar("_Target")
_Result = TypeVar("_Result")
# A wait for a report is cut into slices, so that Ctrl-C leaves none behind to swallow the next.
_SLICE_S = 0.2


class _Twin(Generic[_Target]):
    _target: _Target
    _timeout: float
    _trio: trio.lowlevel.TrioToken

    def _call(self, request: Callable[[], Awaitable[_Result]], timeout: float) -> _Result:
        async def in_time() -> _Result:
            with trio.move_on_after(timeout):
                return await request()
            raise TimeoutError(f"no answer from the exchange within {timeout:g} s")

        try:
            return trio.from_thread.run(in_time, trio_token=self._trio)
        except trio.RunFinishedError:
            raise DisconnectedError("CLOSED", "the client is closed") from None


def _blocking(
    method: Callable[Concatenate[_Target, _Arguments], Awaitable[_Result]],
) -> Callable[Concatenate[_Twin[_Target], _Arguments], _Result]:
    @functools.wraps(method)
    def call(
        self: _Twin[_Target], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> _Result:
        return self._call(lambda: method(self._target, *args, **kwargs), self._timeout)

    return call


class _BlockingAdmin(_Twin[Admin]):
    def __init__(self, client: _Twin[Client]) -> None:
        self._target, self._timeout, self._trio = (
            client._target.admin,
            client._timeout,
            client._trio,
        )

    list_instrument = _blocking(Admin.list_instrument)
    halt = _blocking(Admin.halt)
    resume = _blocking(Admin.resume)
    set_phase = _blocking(Admin.set_phase)
    cancel_all = _blocking(Admin.cancel_all)
    deposit = _blocking(Admin.deposit)
    withdraw = _blocking(Admin.withdraw)
    snapshot = _blocking(Admin.snapshot)


class BlockingClient(_Twin[Client]):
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
        last_seq: int | None = None,
        cancel_on_disconnect: bool = False,
        tls: ssl.SSLContext | None = None,
        reconnect_timeout: float = 60.0,
        timeout: float = 30.0,
    ) -> None:
        self._timeout = timeout
        self._closing = trio.Event()
        opened: concurrent.futures.Future[Client] = concurrent.futures.Future()

        async def serve() -> None:
            self._trio = trio.lowlevel.current_trio_token()
            try:
                with trio.fail_after(timeout) as connecting:
                    async with Client.connect(
                        address,
                        user=user,
                        token=token,
                        session=session,
                        last_seq=last_seq,
                        cancel_on_disconnect=cancel_on_disconnect,
                        tls=tls,
                        reconnect_timeout=reconnect_timeout,
                    ) as client:
                        connecting.deadline = float("inf")
                        opened.set_result(client)
                        await self._closing.wait()
            except trio.TooSlowError:
                opened.set_exception(TimeoutError(f"no logon at {address} within {timeout:g} s"))
            except Exception as error:
                if opened.done():
                    raise
                opened.set_exception(error)

        self._thread = threading.Thread(target=trio.run, args=(serve,), daemon=True)
        self._thread.start()
        self._target = opened.result()
        self.admin = _BlockingAdmin(self)
        atexit.register(self.close)

    order = _blocking(Client.order)
    cancel = _blocking(Client.cancel)
    amend = _blocking(Client.amend)
    cancel_all = _blocking(Client.cancel_all)
    account = _blocking(Client.account)
    status = _blocking(Client.status)
    open_orders = _blocking(Client.open_orders)
    book = _blocking(Client.book)
    instruments = _blocking(Client.instruments)

    def next_report(self, timeout: float | None = None) -> Report:
        """Raises TimeoutError if none comes in `timeout` seconds."""
        left = float("inf") if timeout is None else timeout
        while left > _SLICE_S:
            try:
                return self._call(self._target.next_report, _SLICE_S)
            except TimeoutError:
                left -= _SLICE_S
        # Even with no time to wait, a report that is already here must be given.
        waiting = self._target._channel.session.unread
        return self._call(self._target.next_report, _SLICE_S if waiting else left)

    def reports(self, timeout: float | None = None) -> Iterator[Report]:
        """Ends once none has come for `timeout` seconds."""
        while True:
            try:
                yield self.next_report(timeout)
            except TimeoutError:
                return

    def close(self) -> None:
        atexit.unregister(self.close)
        if self._thread.is_alive():
            self._trio.run_sync_soon(self._closing.set)
            self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
