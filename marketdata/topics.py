"""The name of a stream."""

from typing import Final, NamedTuple

from marketdata.tape import INTERVALS_MS
from protocol.wire import fields
from protocol.wire.fields import Data

CHANNELS: Final = ("l1", "l2", "l3", "trades", "candles", "status", "signals")
DEPTHS: Final = (10, 20, 50)
DEEPEST: Final = 5_000  # for a gateway's fronts: its snapshot comes in parts, and is not repeated
_DEFAULT_INTERVAL: Final = "1m"


class Topic(NamedTuple):
    symbol: str
    channel: str
    depth: int = 0  # of l2
    interval: str = ""  # of candles

    def is_lossless(self) -> bool:
        """Whether every message counts. On other channels a new snapshot makes up for any."""
        return self.channel in ("l3", "trades", "signals")

    def is_multicast(self) -> bool:
        return self.channel in ("l1", "l3") or self.depth == DEPTHS[0]

    def siblings(self) -> list["Topic"]:
        """The channel at each of its depths or intervals."""
        if self.depth:
            return [self._replace(depth=depth) for depth in (*DEPTHS, DEEPEST)]
        return [self._replace(interval=each) for each in INTERVALS_MS] if self.interval else [self]

    def as_data(self) -> Data:
        return {name: value for name, value in self._asdict().items() if value}


def read_topic(data: Data) -> Topic:
    """Raises RefusalError."""
    symbol = fields.text(data, "symbol")
    channel = _one_of(fields.text(data, "channel").lower(), "channel", CHANNELS)
    if channel == "l2":
        depth = fields.optional_count(data, "depth")
        if depth is not None and depth not in (*DEPTHS, DEEPEST):
            raise fields.invalid("depth", f"must be one of {', '.join(map(str, DEPTHS))}")
        return Topic(symbol, channel, depth or DEPTHS[0])
    if channel == "candles":
        interval = fields.optional_text(data, "interval") or _DEFAULT_INTERVAL
        interval = interval if interval == "1M" else interval.lower()  # 1M is a month elsewhere
        return Topic(symbol, channel, 0, _one_of(interval, "interval", tuple(INTERVALS_MS)))
    return Topic(symbol, channel)


def _one_of(text: str, name: str, choices: tuple[str, ...]) -> str:
    if text not in choices:
        raise fields.invalid(name, f"must be one of {', '.join(choices)}")
    return text
