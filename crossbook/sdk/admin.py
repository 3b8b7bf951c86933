"""The requests that need the admin role."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from crossbook.sdk.errors import RefusedError
from crossbook.sdk.results import Amount
from crossbook.sdk.session import Fields
from crossbook.sdk.session_connection import SessionConnection
from protocol.limits import PAGE_ROWS
from protocol.model.presets import FIELD_NAMES

_CANDLE_KEYS = ("openTime", "open", "high", "low", "close", "volume")


class Admin:
    """Reached as `client.admin`. Like an order, each request runs once however often it is sent."""

    def __init__(self, connection: SessionConnection) -> None:
        self._connection = connection

    async def list_instrument(self, /, symbol: str, **fields: Amount | Sequence[str]) -> None:
        """Takes the keys of an `[[instrument]]` in the settings."""
        for name in fields.keys() - FIELD_NAMES:
            raise ValueError(f"{name} is not a key of an instrument")
        await self._ask("LIST_INSTRUMENT", {"symbol": symbol, **fields})

    async def delist(self, symbol: str) -> None:
        """Cancels its orders. Positions, balances and its history stay."""
        await self._ask("DELIST", {"symbol": symbol})

    async def users(self) -> dict[str, int]:
        """Each user who has an account, with the number of their open orders."""
        found: dict[str, int] = {}
        page: Fields = {"next": ""}
        while "next" in page:
            page = await self._ask("QUERY_USERS", {"after": page["next"], "limit": PAGE_ROWS})
            found |= {row["userId"]: row["openOrderCount"] for row in page["users"]}
        return found

    async def halt(self, symbol: str) -> None:
        await self._ask("HALT", {"symbol": symbol})

    async def resume(self, symbol: str) -> str:
        """Gives the phase that the market goes back to."""
        return str((await self._ask("RESUME", {"symbol": symbol}))["phase"])

    async def set_phase(self, symbol: str, phase: str) -> None:
        await self._ask("SET_PHASE", {"symbol": symbol, "phase": phase})

    async def cancel_all(self, symbol: str) -> int:
        """Every user's orders in the symbol."""
        return await cancel_many(self._connection, {"symbol": symbol, "allUsers": True})

    async def deposit(
        self, user: str, asset: str, amount: Amount, *, shard: int | None = None
    ) -> Decimal:
        """Gives what is then available."""
        return await self._transfer("DEPOSIT", user, asset, amount, shard)

    async def withdraw(
        self, user: str, asset: str, amount: Amount, *, shard: int | None = None
    ) -> Decimal:
        """Gives what is then available."""
        return await self._transfer("WITHDRAW", user, asset, amount, shard)

    async def import_candles(self, symbol: str, candles: Iterable[Sequence[Amount]]) -> None:
        """Gives a market that has not traded yet a past. They are of one minute, oldest first.

        Each is its opening time in ms, and its open, high, low, close and volume.
        """
        rows = [dict(zip(_CANDLE_KEYS, map(str, each), strict=True)) for each in candles]
        for at in range(0, len(rows), PAGE_ROWS):
            part = rows[at : at + PAGE_ROWS]
            await self._ask("IMPORT_CANDLES", {"symbol": symbol, "candles": part})

    async def snapshot(self) -> int:
        """Waits until one is on disk, and gives the journal step that it holds."""
        return int((await self._ask("SNAPSHOT", {}))["step"])

    async def _transfer(
        self, msg_type: str, user: str, asset: str, amount: Amount, shard: int | None
    ) -> Decimal:
        request = {"userId": user, "asset": asset, "amount": str(amount), "shard": shard}
        reply = await self._ask(msg_type, request)
        return Decimal(reply["available"])

    async def _ask(self, msg_type: str, data: Fields) -> Fields:
        return (await self._connection.ask(msg_type, data))[0]


async def cancel_many(connection: SessionConnection, which: Fields) -> int:
    (reply,) = await connection.ask("CANCEL_ALL", which)
    count: int = reply["canceled"]
    if reply["leftOpen"]:
        message = f"{count} cancelled, but {reply['leftOpen']} stay open in a no-cancel window"
        raise RefusedError("NO_CANCEL_WINDOW", message)
    return count
