"""API keys, signatures, and the window in which a signed request must arrive."""

import hmac
import time
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from gateway.fronts.binance import errors
from gateway.fronts.binance.errors import ApiError
from gateway.fronts.binance.params import Params
from protocol.errors import RefusalError
from protocol.limits import ID_CHARS
from protocol.model.access import ANONYMOUS, Access, Identity, api_secret, digest
from protocol.net.clock import wall_ms
from protocol.server.port import Port

_DEFAULT_WINDOW_MS = 5_000
_LONGEST_WINDOW_MS = 60_000
_AHEAD_MS = 1_000
_LEAST_MICROSECONDS = 10**15  # no time in ms is so large


class Trader(NamedTuple):
    user: str
    identity: Identity
    secret: bytes  # empty if any will do

    def __repr__(self) -> str:
        return f"Trader({self.user!r})"


class Keys:
    """Each method raises ApiError or RefusalError."""

    def __init__(self, port: Port) -> None:
        self._port = port
        self._read(port.access)
        port.on_new_tokens.add(lambda: self._read(port.access))

    def admit_anyone(self) -> None:
        """Public routes take no key. Where there are tokens, they open with the first API key."""
        if self._port.access.token and not self._tokens:
            raise RefusalError("BAD_TOKEN", "no token has an API key")

    def trader(self, api_key: str, host: str) -> Trader:
        if not (0 < len(api_key) <= ID_CHARS and api_key.isprintable()):
            raise ApiError(-2014, "API-key format invalid.", 401)
        if not self._port.access.token:
            return Trader(api_key, ANONYMOUS, b"")
        if trader := self._traders.get(api_key):
            return trader
        token = self._tokens.get(digest(api_key))
        if token is None:
            error = RefusalError("BAD_TOKEN", "the API key is not known to this exchange")
            self._port.note_failed_logon(host, error)
            raise error
        secret = api_secret(api_key, token.api_salt).encode()
        trader = self._traders[api_key] = Trader(token.users[0], token, secret)
        return trader

    def check(self, trader: Trader, params: Params, payloads: Iterable[bytes], host: str) -> None:
        """The signature must be that of one of the payloads."""
        signature = params.text("signature").lower().encode()
        _check_time(params)
        if not trader.secret:
            return
        for payload in payloads:
            expected = hmac.digest(trader.secret, payload, "sha256").hex().encode()
            if hmac.compare_digest(expected, signature):
                return
        self._port.note_failed_logon(host, RefusalError("BAD_TOKEN", "the signature is wrong"))
        raise ApiError(-1022, "Signature for this request is not valid.")

    def _read(self, access: Access) -> None:
        self._tokens = {each.api_key_sha256: each for each in access.token if each.api_key_sha256}
        self._traders: dict[str, Trader] = {}


def _check_time(params: Params) -> None:
    sent_ms, written = params.count("timestamp"), params.number("recvWindow")
    if sent_ms is None:
        raise errors.missing("timestamp")
    window_ms = Decimal(written) if written else _DEFAULT_WINDOW_MS
    if window_ms > _LONGEST_WINDOW_MS:
        raise ApiError(-1131, "recvWindow must be less than 60000")
    if sent_ms >= _LEAST_MICROSECONDS:
        sent_ms //= 1_000
    # They differ on a test exchange whose clock has been moved, and a bot may follow either.
    for now_ms in (wall_ms(), time.time_ns() // 1_000_000):
        if -_AHEAD_MS < now_ms - sent_ms <= window_ms:
            return
    if sent_ms > now_ms:
        raise ApiError(-1021, "Timestamp for this request was 1000ms ahead of the server's time.")
    raise errors.outside_window()
