"""A load client that costs little: frames are made beforehand, and replies are read afterwards."""

import contextlib
import math
import re
import select
import socket
import ssl
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate

from crossbook.bench.results import CheckError
from protocol.limits import MIB
from protocol.model.order_commands import Amend, Cancel, Place
from protocol.net import calls
from protocol.net.address import Address
from protocol.server.dialects import GATEWAY, Dialect

_SILENCE_S = 30.0
_WRITE_BYTES = 256 * 1024
_READ_BYTES = MIB // 4
# Room for the replies is made beforehand: new memory would cost the client more than all else.
_REPLY_BYTES_PER_BYTE = 4
_MORE_ROOM_BYTES = 4 * MIB
_WOULD_BLOCK = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
_ANSWER = re.compile(rb'"msgId":"#(\d+)"')
_REFUSAL = re.compile(rb'"msgId":"#\d+"[^{]*\{[^{}]*?\\"code\\":\\"(\w+)')
_LAST = calls.request("HEARTBEAT", "the last", {})
_LAST_ANSWER = b'"msgId":"the last"'
Piece = tuple[float, memoryview]  # with when it came


def frames_of(
    commands: Iterable[Place | Cancel | Amend], dialect: Dialect = GATEWAY
) -> list[bytes]:
    names = {name: wire_name for wire_name, name in dialect.requests.items()}
    requests = map(_request, commands)
    return [calls.request(names[name], f"#{n}", data) for n, (name, data) in enumerate(requests)]


def _request(command: Place | Cancel | Amend) -> tuple[str, dict[str, object]]:
    if isinstance(command, Cancel):
        return "CANCEL_ORDER", {"orderId": command.order_id}
    if isinstance(command, Amend):
        return "AMEND_ORDER", {"orderId": command.order_id, "price": command.price}
    data: dict[str, object] = {
        "orderId": command.order_id,
        "userId": command.user,
        "symbol": command.symbol,
        "orderType": "LIMIT",
        "side": command.side,
        "price": command.price or None,
        "quantity": command.quantity,
    }
    if terms := command.instructions:
        data["orderType"], data["marketType"] = terms.order_type, terms.market_type
        data["timeInForce"] = terms.time_in_force
    return "MATCH_ORDER", data


class Run:
    """What came back."""

    def __init__(self, requests: int, began_s: float, pieces: list[Piece]) -> None:
        """Raises CheckError unless each request was answered, and once."""
        self.rate = requests / (pieces[-1][0] - began_s)
        self._began_s = began_s
        self._pieces = pieces
        self._replies = b"".join([piece for _, piece in pieces])
        answered = sorted(map(int, _ANSWER.findall(self._replies)))
        if answered != list(range(requests)):
            raise CheckError(f"{requests:,} requests got {len(answered):,} answers")

    def refusals(self) -> Counter[str]:
        return Counter(code.decode() for code in _REFUSAL.findall(self._replies))

    def trades(self) -> int:
        """If this connection had both sides of each."""
        return self._replies.count(b"tradeId") // 2

    def latencies_s(self, tps: float) -> Iterator[float]:
        """From when each request was due, so that a stall counts against all that it delayed."""
        pieces = iter(self._pieces)
        end, arrived_s = 0, 0.0
        for answer in _ANSWER.finditer(self._replies):
            while end < answer.end():
                arrived_s, piece = next(pieces)
                end += len(piece)
            yield arrived_s - self._began_s - int(answer[1]) / tps


class Driver:
    def __init__(
        self, address: Address, tls: ssl.SSLContext | None = None, token: str = ""
    ) -> None:
        """Raises OSError."""
        self._room = memoryview(b"")
        if address.path:
            self.socket = socket.socket(socket.AF_UNIX)
            self.socket.connect(address.path)
        else:
            self.socket = socket.create_connection((address.host, address.port), _SILENCE_S)
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if tls:
                self.socket = tls.wrap_socket(self.socket, server_hostname=address.host)
        self.socket.setblocking(False)
        if token:
            self.socket.sendall(calls.request("LOGON", "logon", {"token": token}))

    def run(self, frames: Sequence[bytes], tps: float = math.inf) -> Run:
        """Each is sent when it is due, whatever has been answered. Raises CheckError."""
        return Run(len(frames), *self._pipeline([*frames, _LAST], _LAST_ANSWER, tps))

    def round_trip_s(self, frame: bytes) -> float:
        """Until the first reply."""
        self._make_room(_READ_BYTES)
        began_s = time.perf_counter()
        self.socket.send(frame)
        if not self._wait(False, _SILENCE_S):
            raise CheckError(f"a request had no answer for {_SILENCE_S:g} s")
        piece = self._read()
        elapsed_s = time.perf_counter() - began_s
        if not _ANSWER.search(piece):
            raise CheckError("a request was not answered in its turn")
        return elapsed_s

    def hang_up(self) -> None:
        """Returns once the exchange has taken all that was sent, even by an interrupted run."""
        with contextlib.suppress(OSError):
            self.socket.settimeout(_SILENCE_S)
            self.socket.shutdown(socket.SHUT_WR)
            while self.socket.recv(_READ_BYTES):
                pass

    def close(self) -> None:
        self.socket.close()

    def _pipeline(
        self, frames: Sequence[bytes], last_answer: bytes, tps: float = math.inf
    ) -> tuple[float, list[Piece]]:
        """When it began, and what came back."""
        data = memoryview(b"".join(frames))
        ends = list(accumulate(map(len, frames)))
        pieces: list[Piece] = []
        sent, tail = 0, b""
        self._make_room(_REPLY_BYTES_PER_BYTE * len(data))
        began_s = time.perf_counter()
        while last_answer not in tail:
            elapsed_s = time.perf_counter() - began_s
            due = len(ends) if tps == math.inf else min(int(elapsed_s * tps) + 1, len(ends))
            with contextlib.suppress(*_WOULD_BLOCK):
                if sent < ends[due - 1]:
                    sent += self.socket.send(data[sent : min(ends[due - 1], sent + _WRITE_BYTES)])
            is_behind = sent < ends[due - 1]
            next_s = math.inf if is_behind or due == len(ends) else due / tps - elapsed_s
            ready = self._wait(is_behind, min(next_s, _SILENCE_S))
            if not ready and next_s == math.inf:
                raise CheckError(f"the exchange answered nothing for {_SILENCE_S:g} s")
            while last_answer not in tail and (piece := self._read()):
                pieces.append((time.perf_counter(), piece))
                # Other clients' trades can bring fills behind it.
                tail = tail[-len(last_answer) :] + piece if sent == len(data) else b""
        return began_s, pieces

    def _wait(self, to_write: bool, timeout_s: float) -> bool:
        return any(select.select([self.socket], [self.socket] * to_write, [], max(timeout_s, 0)))

    def _make_room(self, size: int) -> None:
        if len(self._room) < size:
            self._room = memoryview(bytearray(size + _MORE_ROOM_BYTES))

    def _read(self) -> memoryview:
        self._make_room(_READ_BYTES)
        try:
            size = self.socket.recv_into(self._room, _READ_BYTES)
        except _WOULD_BLOCK:
            return self._room[:0]
        if not size:
            raise CheckError("the exchange closed the connection")
        piece, self._room = self._room[:size], self._room[size:]
        return piece
