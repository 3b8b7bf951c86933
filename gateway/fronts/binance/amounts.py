"""Amounts as Binance writes them: with eight decimals, or more where it takes more to be exact."""

from decimal import Decimal

from marketdata.rebuilding.local_book import EXACT

Amount = str | Decimal
ZERO = "0.00000000"
_EIGHT_DECIMALS = Decimal("1e-8")


def written(amount: Amount | None) -> str:
    if not amount:
        return ZERO
    whole, _, decimals = (amount if isinstance(amount, str) else f"{amount:f}").partition(".")
    return f"{whole}.{decimals.rstrip('0'):0<8}"


def product(price: Amount, quantity: Amount) -> str:
    return written(EXACT.multiply(Decimal(price), Decimal(quantity)))


def average(value: Amount, volume: Amount, otherwise: Amount) -> str:
    if not Decimal(volume):
        return written(otherwise)
    return written(EXACT.quantize(EXACT.divide(Decimal(value), Decimal(volume)), _EIGHT_DECIMALS))
