"""The client, for trio and asyncio."""

import contextlib
import datetime
import ssl
import uuid
from collections.abc import AsyncIterator, Sequence
from typing import Unpack

import anyio
import anyio.lowlevel
import msgspec

from crossbook.sdk import history, requests
from crossbook.sdk.admin import Admin, cancel_many
from crossbook.sdk.background import background
from crossbook.sdk.endless import Endless
from crossbook.sdk.errors import CrossbookError, DisconnectedError
from crossbook.sdk.results import (
    Account,
    Amendment,
    Amount,
    Book,
    Cancellation,
    Execution,
    HistoryPage,
    Instrument,
    OrderStatus,
    Report,
)
from crossbook.sdk.session import Fields, Session
from crossbook.sdk.session_connection import SessionConnection
from protocol.net.reconnect import Retry
from protocol.net.remote import Remote, parse_addresses

DEFAULT_ADDRESS = "127.0.0.1:9900"


class Client:
    """A session with a gateway, opened by `Client.connect`. Tasks may share it.

    A request that the exchange turns down raises RefusedError. If the connection breaks, the client
    reconnects and resumes: no request runs twice, and no report is missed or repeated.
    """

    def __init__(self, connection: SessionConnection, user: str | None) -> None:
        self.admin = Admin(connection)
        self._connection = connection
        self._user = user

    @classmethod
    @contextlib.asynccontextmanager
    async def connect(
        cls,
        address: str = DEFAULT_ADDRESS,
        *,
        user: str | None = None,
        token: str | None = None,
        session: str | None = None,
        last_seq: int | Sequence[int | None] | None = None,
        cancel_on_disconnect: bool = False,
        tls: ssl.SSLContext | None = None,
        reconnect_timeout: float = 60.0,
    ) -> AsyncIterator["Client"]:
        """Logs on. `user` is the default for requests that name none.

        A named `session` outlives the program: its next run gets the reports that this one did not
        read, or those after `last_seq`. With no name, the session ends with the block.
        """
        state = Session(session or None, token, last_seq, cancel_on_disconnect)
        connection = SessionConnection(
            state, Remote(parse_addresses(address), tls), Retry(reconnect_timeout)
        )
        async with background(connection.run, connection.fail):
            try:
                await connection.logged_on()
                yield cls(connection, user)
            finally:
                await connection.say_goodbye()
                connection.fail(DisconnectedError("CLOSED", "the client is closed"))

    async def order(
        self,
        symbol: str,
        side: str,
        quantity: Amount | None = None,
        price: Amount | None = None,
        *,
        user: str | None = None,
        order_id: str | None = None,
        client_order_id: str | None = None,
        market_type: str | None = None,
        time_in_force: str | None = None,
        expire_time: datetime.datetime | int | None = None,
        post_only: bool = False,
        hidden: bool = False,
        display_quantity: Amount | None = None,
        stop_price: Amount | None = None,
        self_trade: str | None = None,
        take_profit_price: Amount | None = None,
        trailing_delta: int | None = None,
        quote_quantity: Amount | None = None,
    ) -> Execution:
        """Places a limit order or, with no price, a market order. `side` is "BUY" or "SELL".

        A `stop_price`, a `take_profit_price` or a `trailing_delta`, in basis points, makes either
        wait for its trigger. A market order may have a `quote_quantity` in place of its quantity.
        An `expire_time`, in ms since 1970, implies GTD.
        """
        request = requests.order(
            _id_or_new(order_id),
            self._named(user),
            symbol,
            side,
            quantity,
            price,
            client_order_id=client_order_id,
            market_type=market_type,
            time_in_force=time_in_force,
            expire_time=expire_time,
            post_only=post_only,
            hidden=hidden,
            display_quantity=display_quantity,
            stop_price=stop_price,
            self_trade=self_trade,
            take_profit_price=take_profit_price,
            trailing_delta=trailing_delta,
            quote_quantity=quote_quantity,
        )
        return _execution(await self._connection.ask("ORDER_REQUEST", request))

    async def order_pair(
        self,
        symbol: str,
        side: str,
        quantity: Amount,
        first: requests.Leg,
        second: requests.Leg,
        *,
        pair_id: str | None = None,
        user: str | None = None,
    ) -> tuple[Execution, Execution]:
        """Places two orders, of which one cancels the other. At least one must be a stop.

        Each is a dict of the arguments of `order`, such as {"price": 110} or {"stop_price": 90}.
        """
        request: Fields = {"pairId": pair_id}
        for name, leg in ("first", first), ("second", second):
            order_id, size, price, options = requests.split_leg(leg, quantity)
            request[name] = requests.order(
                _id_or_new(order_id), self._named(user), symbol, side, size, price, **options
            )
        replies = await self._connection.ask("PAIR_REQUEST", request)
        one, other = (
            _execution([each for each in replies if each["orderId"] == ack["orderId"]])
            for ack in replies[:2]
        )
        return one, other

    async def replace(
        self,
        old_order_id: str,
        symbol: str,
        side: str,
        quantity: Amount | None = None,
        price: Amount | None = None,
        *,
        user: str | None = None,
        order_id: str | None = None,
        **options: Unpack[requests.OrderOptions],
    ) -> Execution:
        """Cancels an order and places another, as `order` would. If it raises, it did neither."""
        request = requests.order(
            _id_or_new(order_id), self._named(user), symbol, side, quantity, price, **options
        )
        request["cancelOrderId"] = old_order_id
        return _execution(await self._connection.ask("REPLACE_REQUEST", request))

    async def cancel(self, order_id: str, *, user: str | None = None) -> Cancellation:
        """If `user` is given, the order must be that user's."""
        (reply,) = await self._connection.ask(
            "CANCEL_REQUEST", {"orderId": order_id, "userId": user}
        )
        return msgspec.convert(reply, Cancellation)

    async def amend(
        self,
        order_id: str,
        *,
        price: Amount | None = None,
        quantity: Amount | None = None,
        stop_price: Amount | None = None,
        user: str | None = None,
    ) -> Amendment:
        """`quantity` is the new total. Any fills that follow come as reports to the owner."""
        request = requests.amend(order_id, user, price, quantity, stop_price)
        (reply,) = await self._connection.ask("AMEND_REQUEST", request)
        return msgspec.convert(reply, Amendment)

    async def cancel_all(self, symbol: str | None = None, *, user: str | None = None) -> int:
        """Gives how many were cancelled. Raises RefusedError if a no-cancel window kept any."""
        return await cancel_many(self._connection, {"userId": self._named(user), "symbol": symbol})

    async def account(self, *, user: str | None = None, shard: int | None = None) -> Account:
        """Of all shards together, unless one is named."""
        request = {"userId": self._named(user), "shard": shard}
        parts = await self._connection.ask("QUERY_ACCOUNT", request)
        whole = {
            "balances": {row["asset"]: row for row in _joined(parts, "balances")},
            "positions": {row["symbol"]: row for row in _joined(parts, "positions")},
            "fees": {row["asset"]: row["amount"] for row in _joined(parts, "fees")},
            "fills": _joined(parts, "fills"),
            "pnl": {row["asset"]: row for part in parts for row in part.get("pnl", ())},
        }
        return msgspec.convert(parts[0] | whole, Account)

    async def history(
        self,
        kind: str,
        symbol: str | None = None,
        *,
        user: str | None = None,
        order_id: str | None = None,
        trade_id: str | None = None,
        interval: str | None = None,
        start: datetime.datetime | int | None = None,
        end: datetime.datetime | int | None = None,
        limit: int = 100,
        oldest_first: bool = False,
        cursor: str | None = None,
    ) -> HistoryPage:
        """One page of "trades", "candles", "fills", "orders", "transfers" or "actions".

        Fills, orders and transfers are the client's user's, unless an id is given, or `user`
        names another or is "*" for all.
        """
        if kind in ("fills", "orders", "transfers") and not (order_id or trade_id):
            user = user or self._user
        request = {
            "kind": kind,
            "symbol": symbol,
            "userId": None if user == "*" else user,
            "orderId": order_id,
            "tradeId": trade_id,
            "interval": interval,
            "from": requests.time_ms(start),
            "to": requests.time_ms(end),
            "limit": limit,
            "oldestFirst": oldest_first,
            "cursor": cursor,
        }
        (answer,) = await self._connection.ask("QUERY_HISTORY", request)
        return history.page(answer)

    async def status(self, order_id: str) -> OrderStatus:
        """The order in full, with the quantity ahead of it while it rests."""
        (reply,) = await self._connection.ask("QUERY_ORDER", {"orderId": order_id})
        return msgspec.convert(reply, OrderStatus)

    async def open_orders(
        self, symbol: str | None = None, *, user: str | None = None
    ) -> list[OrderStatus]:
        """Oldest first."""
        request = {"userId": self._named(user), "symbol": symbol}
        parts = await self._connection.ask("QUERY_OPEN_ORDERS", request)
        return msgspec.convert(_joined(parts, "orders"), list[OrderStatus])

    async def book(self, symbol: str, depth: int = 10) -> Book:
        parts = await self._connection.ask("QUERY_BOOK", {"symbol": symbol, "depth": depth})
        sides = {side: _joined(parts, side) for side in ("bids", "asks")}
        return msgspec.convert(parts[0] | sides, Book)

    async def instruments(self) -> list[Instrument]:
        parts = await self._connection.ask("QUERY_INSTRUMENTS", {})
        return msgspec.convert(_joined(parts, "instruments"), list[Instrument])

    async def next_report(self) -> Report:
        """The next fill, status or cancellation of this session's orders. Safe to cancel."""
        session = self._connection.session
        await anyio.lowlevel.checkpoint()
        if session.dropped:
            count, session.dropped = session.dropped, 0
            raise CrossbookError("REPORTS_DROPPED", f"{count} reports were left unread too long")
        while not session.unread:
            if session.failure:
                raise session.failure
            await self._connection.changed.wait()
        return session.take_report()

    def reports(self) -> AsyncIterator[Report]:
        """`next_report`, over and over."""
        return Endless(self.next_report)

    def _named(self, user: str | None) -> str:
        user = user or self._user
        if not user:
            raise ValueError("pass user= here or to connect()")
        return user


def _id_or_new(order_id: str | None) -> str:
    return uuid.uuid4().hex if order_id is None else order_id


def _joined(parts: list[Fields], name: str) -> list[Fields]:
    return [row for part in parts for row in part[name]]


def _execution(replies: list[Fields]) -> Execution:
    ack, *between, status = replies
    fills = [each for each in between if "tradeId" in each]
    reason = next((each["reason"] for each in between if "reason" in each), None)
    return msgspec.convert(ack | status | {"fills": fills, "reason": reason}, Execution)
