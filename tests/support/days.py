"""Makes up a trading day, and writes it as an exchange and a vendor would publish it.

`python -m tests.support.days` writes the samples in examples/ticks and examples/limit-up.
"""

import contextlib
import csv
from pathlib import Path
from random import Random

from matcher.engine.events import Canceled, Traded
from protocol.errors import RefusalError
from tests.support.engine_driver import EngineDriver

CLOSE = 1_000  # in fen, as are all prices here
LIMIT_UP = 1_100
_SESSIONS = [
    ("09:15", "09:20", "CALL_AUCTION", 0.04),
    ("09:20", "09:25", "CALL_AUCTION", 0.02),
    ("09:25", "09:30", "BREAK", 0),
    ("09:30", "11:30", "CONTINUOUS", 0.5),
    ("13:00", "14:57", "CONTINUOUS", 0.4),
    ("14:57", "15:00", "CALL_AUCTION", 0.04),
    ("15:00", "15:01", "CLOSED", 0),
]
_MARKET_TYPES = ["IOC", "BEST5_IOC", "BEST5_LIMIT", "OPPOSITE_BEST", "OWN_BEST", "FOK"]


def ms(clock):
    hours, minutes, seconds = map(float, [*clock.split(":"), 0][:3])
    return round(((hours * 60 + minutes) * 60 + seconds) * 1_000)


def stamp(time_ms):
    seconds, rest = divmod(time_ms, 1_000)
    return (seconds // 3_600 * 10_000 + seconds // 60 % 60 * 100 + seconds % 60) * 1_000 + rest


class Day:
    """Orders are (time, seq, id, type, side, price, quantity).

    Trades are (time, seq, type, buy, sell, price, quantity), snapshots (time, volume, bids, asks).
    """

    def __init__(self, symbol, seed=1, count=600, date=20240102):
        self.symbol, self.date, self.shenzhen = symbol, date, symbol.endswith("SZ")
        self.orders, self.trades, self.snapshots = [], [], []
        self._random, self._seq, self._volume, self._mid = Random(seed), 0, 0, CLOSE
        rule = "SZSE" if self.shenzhen else "SSE"
        self._driver = EngineDriver(previous_close=str(CLOSE), auction_rule=rule)
        for start, end, phase, share in _SESSIONS:
            self._publish(ms(start), self._driver.events_of(f"phase {phase}"), is_auction=True)
            instants = [self._random.randrange(ms(start), ms(end), 10) for _ in range(count // 2)]
            instants = instants[: max(round(count * share * 0.7), 1)]
            for number, now in enumerate(
                sorted(self._random.choices(instants, k=round(count * share)))
            ):
                self._act(now, phase, may_cancel=start in ("09:15", "09:30", "13:00"))
                if phase == "CONTINUOUS" and number % 8 == 0:
                    self.snapshots.append((now, self._volume, *self.book(10)))

    def book(self, depth=1_000):
        sides = (self._driver.market.bids, self._driver.market.asks)
        return [[(each.price, each.shown) for each in side.displayed(depth)] for side in sides]

    def fills(self):
        """Buy id, sell id, price and quantity."""
        return [tuple(trade[3:]) for trade in self.trades if trade[2] != "C"]

    def _act(self, now, phase, may_cancel):
        random, resting = self._random, self._driver.market.open_orders()
        if may_cancel and resting and random.random() < 0.2:
            return self._publish(now, self._driver.events_of(f"cancel {random.choice(resting).id}"))
        self._mid = self._next_mid(now)
        side, quantity = random.choice("BS"), 100 * random.choice([1, 1, 2, 3, 5, 10, 30])
        price = self._mid + random.randint(-3, 9) * (1 if side == "S" else -1)
        return self._order(now, phase, side, quantity, min(price, LIMIT_UP))

    def _next_mid(self, now):
        return min(max(self._mid + self._random.choice([-1, *[0] * 8, 1]), 950), 1_050)

    def _order(self, now, phase, side, quantity, price):
        random = self._random
        order_id, kind, amount = self._next(), "0", f"{quantity}@{price}"
        if self.shenzhen and phase == "CONTINUOUS" and random.random() < 0.08:
            terms = random.choice(_MARKET_TYPES)
            kind, amount, price = "U" if terms == "OWN_BEST" else "1", f"{quantity} {terms}", 100
        if self.shenzhen:
            self.orders.append((now, order_id, order_id, kind, side, price, quantity))
        with contextlib.suppress(RefusalError):
            line = f"{order_id} {'buy' if side == 'B' else 'sell'} {amount} user=all"
            self._publish(now, self._driver.events_of(line))
        left = self._driver.core.engine.order(str(order_id)).remaining
        if left and not self.shenzhen:
            self.orders.append((now, self._next(), order_id, "A", side, price, left))
        return order_id

    def _publish(self, now, events, is_auction=False):
        for event in events:
            if isinstance(event, Traded):
                ids = [int(order.id) for order in event.buy_and_sell()]
                kind = "N" if is_auction else event.taker.side()[0]
                self.trades.append((now, self._next(), kind, *ids, event.price, event.quantity))
                self._volume += event.quantity
            elif isinstance(event, Canceled):
                order, order_id, seq = event.order, int(event.order.id), self._next()
                if self.shenzhen:
                    ids = (order_id, 0) if order.is_buy else (0, order_id)
                    self.trades.append((now, seq, "C", *ids, 0, event.quantity))
                else:
                    side = order.side()[0]
                    self.orders.append((now, seq, order_id, "D", side, order.price, event.quantity))

    def _next(self):
        self._seq += self._random.randint(1, 9)  # other symbols share the channel
        return self._seq


class LimitUpDay(Day):
    """It climbs to its limit, where sells queue until 10:30. It is then sealed until 13:30."""

    def __init__(self, symbol, count):
        self._seal = []
        super().__init__(symbol, count=count)

    def _next_mid(self, now):
        return min(CLOSE + max(now - ms("09:30"), 0) // 18_000, LIMIT_UP - 4)

    def _act(self, now, phase, may_cancel):
        if ms("10:00") <= now < ms("10:30") and self._random.random() < 0.1:
            self._order(now, phase, "S", 30_000, LIMIT_UP)
        elif ms("10:30") <= now < ms("11:00") and not self._seal:
            self._seal = [self._order(now, phase, "B", 900_000, LIMIT_UP) for _ in range(6)]
        elif now >= ms("13:30") and self._seal:
            order = self._driver.core.engine.order(str(self._seal.pop()))
            if order.remaining:
                self._publish(now, self._driver.events_of(f"cancel {order.id}"))
        else:
            super()._act(now, phase, may_cancel and not self._seal)


def wind(day):
    lead, heading = [day.symbol, day.symbol[:6], day.date], "万得代码 交易所代码 自然日 时间 "
    levels = [f"申{side}{what}{n}" for side in "买卖" for n in range(1, 11) for what in "价量"]
    return {
        "orders": [(heading + "交易所委托号 委托类型 委托代码 委托价格 委托数量").split()]
        + [[*lead, stamp(t), i, k, s, p * 100, q] for t, _, i, k, s, p, q in day.orders],
        "trades": [(heading + "成交编号 成交代码 成交价格 成交数量 叫卖序号 叫买序号").split()]
        + [
            [*lead, stamp(t), seq, "C" if k == "C" else "0", p * 100, q, sell, buy]
            for t, seq, k, buy, sell, p, q in day.trades
        ],
        "snapshots": [(heading + "当日累计成交量 前收盘").split() + levels]
        + [
            [*lead, stamp(t), volume, CLOSE * 100, *_ten(bids), *_ten(asks)]
            for t, volume, bids, asks in day.snapshots
        ],
    }


def clock(time_ms):
    text = f"{stamp(time_ms):09}"
    return f"{text[:2]}:{text[2:4]}:{text[4:6]}.{text[6:]}"


def tonglian(day):
    code = day.symbol[:6]
    orders = "SecurityID OrderTime OrderType OrderNO OrderPrice Balance OrderBSFlag BizIndex"
    trades = "SecurityID TradTime TradPrice TradVolume TradeBuyNo TradeSellNo TradeBSFlag BizIndex"
    return {
        "orders": [orders.split()]
        + [
            [code, clock(t), k, i, f"{p / 100:.17f}", q, s, n] for t, n, i, k, s, p, q in day.orders
        ],
        "trades": [trades.split()]
        + [
            [code, clock(t), f"{p / 100:.17f}", q, b, s, k, n] for t, n, k, b, s, p, q in day.trades
        ],
    }


def tonglian_merged(day):
    heading = "BizIndex SecurityID TickTime Type BuyOrderNO SellOrderNO Price Qty TickBSFlag"
    code, status = day.symbol[:6], [0, day.symbol[:6], "09:14:00.000", "S", 0, 0, 0, 0, "OCALL"]
    rows = [
        [n, code, clock(t), k, i * (s == "B"), i * (s == "S"), p / 100, q, s]
        for t, n, i, k, s, p, q in day.orders
    ]
    rows += [[n, code, clock(t), "T", b, s, p / 100, q, k] for t, n, k, b, s, p, q in day.trades]
    return {"ticks": [heading.split(), status, *sorted(rows)]}


def tonglian_shenzhen(day):
    code, codes = day.symbol[:6], {"B": 49, "S": 50, "0": 50, "1": 49, "U": 85}
    orders = "ApplSeqNum SecurityID Price OrderQty Side TransactTime OrdType"
    trades = "ApplSeqNum BidApplSeqNum OfferApplSeqNum SecurityID LastPx LastQty ExecType"
    return {
        "orders": [orders.split()]
        + [
            [n, code, p / 100, q, codes[s], clock(t), codes[k], ""]
            for t, n, _, k, s, p, q in day.orders
        ],
        "trades": [[*trades.split(), "TransactTime"]]
        + [
            [n, b, s, code, p / 100, q, 52 if k == "C" else 70, clock(t), ""]
            for t, n, k, b, s, p, q in day.trades
        ],
    }


def dolphindb(day):
    heading = "ApplSeqNum SecurityID Date Time SourceType Type Price Qty BSFlag BuyNo SellNo"
    codes = {"A": 2, "D": 10, "0": 2, "1": 1, "U": 3, "B": 1, "S": 2, "N": 0, "C": 1}
    lead = [day.symbol, f"{day.date // 10_000}.{day.date // 100 % 100:02}.{day.date % 100:02}"]
    rows = [
        [n, *lead, clock(t), 0, codes[k], p * 100, q, codes[s], *[0 if day.shenzhen else i] * 2]
        for t, n, i, k, s, p, q in day.orders
    ]
    rows += [
        [n, *lead, clock(t), 1, int(k == "C"), p * 100, q, codes[k], b, s]
        for t, n, k, b, s, p, q in day.trades
    ]
    return {"ticks": [heading.split(), *sorted(rows)]}


def insight(day):
    flags = {"A": 2, "D": 10, "B": 1, "S": 2, "N": 0, "0": 2, "1": 1, "U": 3, "C": 1}
    heading, lead = "HTSCSecurityID DataMultiplePowerOf10 MDTime ApplSeqNum ", [day.symbol, 4]
    return {
        "orders": [(heading + "OrderNO OrderType OrderBSFlag OrderPrice OrderQty").split()]
        + [
            [*lead, stamp(t), n, i, flags[k], flags[s], "" if k in "1U" else p * 100, q]
            for t, n, i, k, s, p, q in day.orders
        ],
        "trades": [(heading + "TradeBSFlag TradeBuyNo TradeSellNo TradePrice TradeQty").split()]
        + [
            [*lead, stamp(t), n, flags[k], b, s, p * 100 or "", q]
            for t, n, k, b, s, p, q in day.trades
        ],
    }


def write(folder, tables, encoding="utf-8", **dialect):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", encoding=encoding, newline="") as file:
            csv.writer(file, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return folder


def sample():
    return Day("009999.SZ", count=2_000)


def limit_up_sample():
    return LimitUpDay("609999.SH", count=1_200)


def _ten(levels):
    padded = [*levels, *[(0, 0)] * 10][:10]
    return [cell for price, quantity in padded for cell in (price * 100, quantity)]


if __name__ == "__main__":
    write(Path(__file__).parents[2] / "examples" / "ticks", wind(sample()))
    write(Path(__file__).parents[2] / "examples" / "limit-up", wind(limit_up_sample()))
