"""A client of the Binance-compatible API that hides nothing of what is sent."""

import contextlib
import hashlib
import hmac
import http.client
import json
import time
from decimal import Decimal
from urllib.parse import urlencode

import pytest
from websockets.sync.client import connect

from protocol.model.access import api_secret, digest

SYMBOL = "BTCUSDT"
_SALT = "5a" * 32


def token_table(user):
    """Its token is the user's name, and its API key that with "-key" behind it."""
    table = {"name": user, "users": [user], "sha256": digest(user)}
    return table | {"api_key_sha256": digest(f"{user}-key"), "api_salt": _SALT}


def credentials(user):
    return f"{user}-key", api_secret(f"{user}-key", _SALT)


def now_ms():
    return time.time_ns() // 1_000_000


def levels(rows):
    return [(Decimal(str(price)), Decimal(str(quantity))) for price, quantity, *_ in rows]


class ApiError(Exception):
    def __init__(self, status, body, headers=None):
        super().__init__(status, body)
        self.status, self.body, self.headers = status, body, headers
        self.said = body["code"], body.get("msg")


class Bot:
    def __init__(self, address, key="alice", secret="any"):
        self.address, self.key, self.secret = address.removeprefix("http://"), key, secret
        self._sockets = contextlib.ExitStack()

    def sign(self, payload):
        return hmac.new(self.secret.encode(), payload.encode(), hashlib.sha256).hexdigest()

    def send(self, method, target, body=None, **headers):
        with contextlib.closing(http.client.HTTPConnection(self.address, timeout=30)) as wire:
            wire.request(method, target, body, {"X-MBX-APIKEY": self.key} | headers)
            response = wire.getresponse()
            result = json.loads(response.read())
        if response.status != 200:
            raise ApiError(response.status, result, response.headers)
        return result

    def get(self, path, **params):
        return self.send("GET", f"/api/v3/{path}?{urlencode(params)}")

    def signed(self, method, path, **params):
        params = {"symbol": SYMBOL, "timestamp": now_ms()} | params
        query = urlencode({name: value for name, value in params.items() if value is not None})
        return self.send(method, f"/api/v3/{path}?{query}&signature={self.sign(query)}")

    def order(self, side, quantity, price=None, **params):
        kind = {"type": "LIMIT", "timeInForce": "GTC"} if price else {"type": "MARKET"}
        return self.signed(
            "POST", "order", side=side, quantity=quantity, price=price, **kind | params
        )

    def balances(self):
        rows = self.signed("GET", "account", symbol=None)["balances"]
        return {row["asset"]: (Decimal(row["free"]), Decimal(row["locked"])) for row in rows}

    def socket(self, path="/ws-api/v3", **options):
        wire = connect(f"ws://{self.address}{path}", proxy=None, max_size=None, **options)
        return Socket(self, self._sockets.enter_context(wire))

    def user_stream(self):
        socket = self.socket()
        assert socket.call("userDataStream.subscribe.signature") == {"subscriptionId": 0}
        return socket

    def close(self):
        self._sockets.close()


class Socket:
    def __init__(self, bot, wire):
        self.bot, self.wire, self.unread = bot, wire, []

    def send(self, method, own_id=1, **params):
        params |= {"apiKey": self.bot.key, "timestamp": now_ms()}
        texts = {k: json.dumps(v) if isinstance(v, bool) else v for k, v in params.items()}
        params["signature"] = self.bot.sign("&".join(f"{k}={v}" for k, v in sorted(texts.items())))
        self.wire.send(json.dumps({"id": own_id, "method": method, "params": params}))

    def call(self, method, **params):
        self.send(method, **params)
        response = self.take(lambda message: "status" in message)
        if response["status"] != 200:
            raise ApiError(response["status"], response["error"])
        return response["result"]

    def ask(self, method, *params):
        self.wire.send(json.dumps({"id": "own", "method": method, "params": params}))
        return self.take(lambda message: "id" in message)

    def take(self, is_wanted=lambda message: True):
        """The first such message. The others stay."""
        at = 0
        while True:
            if at == len(self.unread):
                self.unread.append(json.loads(self.wire.recv(20)))
            if is_wanted(self.unread[at]):
                return self.unread.pop(at)
            at += 1

    def event(self, kind="executionReport"):
        return self.take(lambda message: message.get("event", {}).get("e") == kind)["event"]


class FollowedBook:
    """As Binance says to keep one, and as strict as the strictest client."""

    def __init__(self, bot):
        self.socket = bot.socket(f"/ws/{SYMBOL.lower()}@depth@100ms")
        snapshot = bot.get("depth", symbol=SYMBOL, limit=5_000)
        self.last_id = snapshot["lastUpdateId"]
        self.sides = [dict(levels(snapshot[side])) for side in ("bids", "asks")]

    def follow_until(self, wanted):
        while self.sides != [dict(side) for side in wanted]:
            event = self.socket.take()
            if event["u"] > self.last_id:
                assert event["U"] == self.last_id + 1
                self.last_id = event["u"]
                changed = (
                    old | dict(levels(event[x])) for old, x in zip(self.sides, "ba", strict=True)
                )
                self.sides = [{p: q for p, q in side.items() if q} for side in changed]


def book_of(native):
    book = native.book(SYMBOL, 5_000)
    return [[(each.price, each.quantity) for each in side] for side in (book.bids, book.asks)]


def refusal(call, *arguments, **params):
    with pytest.raises(ApiError) as raised:
        call(*arguments, **params)
    return raised.value
