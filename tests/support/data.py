"""Real market data, which is not part of the project."""

import csv
import os
from decimal import Decimal
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = ROOT.parent / "shared" / "data"


def skip_unless_ci(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def real(name):
    if not (DATA / name).exists():
        skip_unless_ci(f"real market data is absent: {DATA / name}")
    return DATA / name


def shenzhen_trades():
    with real("orders/sz-000001-20170103.trades.csv").open() as file:
        _, *rows = csv.reader(file)
    return [(buy, sell, Decimal(price), int(quantity)) for buy, sell, price, quantity in rows]
