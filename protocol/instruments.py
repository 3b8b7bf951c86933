"""What can be traded, as written in the settings and stored in the journal."""

from dataclasses import dataclass

from protocol import decimals
from protocol.limits import FEE_DECIMALS, ID_CHARS, STEP_DECIMALS


@dataclass(frozen=True)
class Instrument:
    symbol: str
    base: str
    quote: str
    tick: str
    lot: str
    maker_fee: str = "0"
    taker_fee: str = "0"

    def __post_init__(self) -> None:
        for name in ("symbol", "base", "quote"):
            text = getattr(self, name)
            if not (0 < len(text) <= ID_CHARS and text.isprintable() and text == text.strip()):
                raise ValueError(
                    f"{name} must be 1 to {ID_CHARS} printable characters with no space around"
                )
        if self.base == self.quote:
            raise ValueError(f"base and quote are both {self.base}")
        for name in ("tick", "lot"):
            if self._number(name, STEP_DECIMALS)[0] <= 0:
                raise ValueError(f"{name} must be above 0")
        for name in ("maker_fee", "taker_fee"):
            units, scale = self._number(name, FEE_DECIMALS)
            if not 0 <= units < 10**scale:
                raise ValueError(f"{name} is a rate: at least 0 and below 1")

    def _number(self, name: str, max_decimals: int) -> tuple[int, int]:
        text = getattr(self, name)
        try:
            units, scale = decimals.parse_shortest(text)
        except ValueError as error:
            raise ValueError(f"{name} {text!r} {error}") from None
        if scale > max_decimals or units > 10 ** (scale + STEP_DECIMALS):
            raise ValueError(
                f"{name} {text} has more than {max_decimals} decimals or is over 1e{STEP_DECIMALS}"
            )
        return units, scale


DEFAULT_INSTRUMENTS = tuple(
    Instrument(f"{base}USDT", base, "USDT", "0.01", "0.00001", "0.001", "0.001")
    for base in ("BTC", "ETH")
)
