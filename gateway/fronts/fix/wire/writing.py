"""Fields, and the frame around them."""

from typing import Final
from zlib import adler32

from gateway.fronts.fix.wire.message import BEGIN_STRING
from gateway.fronts.fix.wire.values import SOH

_TRAILERS: Final = [f"10={total:03}{SOH}".encode() for total in range(256)]
# The low half of an Adler-32 is the sum of the bytes, if they are too few for it to wrap.
_SUMMED_BYTES: Final = 256


def field(tag: int, value: str) -> str:
    """Nothing, if there is no value. Text from outside FIX must go through `to_wire` first."""
    return f"{tag}={value}{SOH}" if value else ""


def fields(values: dict[int, str]) -> str:
    return "".join([field(tag, value) for tag, value in values.items()])


def frame(body: str, rest: str = "") -> bytes:
    """The body begins with MsgType(35), and goes on in `rest`."""
    data = f"8={BEGIN_STRING}{SOH}9={len(body) + len(rest)}{SOH}{body}{rest}".encode("latin-1")
    return data + _TRAILERS[checksum(data)]


def checksum(data: bytes) -> int:
    if len(data) <= 2 * _SUMMED_BYTES and data.isascii():
        return adler32(data, 0) & 255
    total = 0
    for at in range(0, len(data), _SUMMED_BYTES):
        total += adler32(data[at : at + _SUMMED_BYTES], 0)
    return total & 255
