"""Random lines for an `EngineDriver`, using every feature, on few enough prices that they meet."""

import msgspec

from protocol.model.command_rows import orders_of
from tests.support.engine_driver import amendment, command
from tests.support.raw import encode, order

FEATURES = [
    "IOC",
    "FOK",
    "DAY",
    "GTD={time}",
    "post_only",
    "hidden",
    "show={small}",
    "stop={price}",
    "BEST5_IOC",
    "BEST5_LIMIT",
    "OPPOSITE_BEST",
    "OWN_BEST",
    "stp=CANCEL_TAKER",
    "stp=CANCEL_MAKER",
    "stp=CANCEL_BOTH",
    "take={price}",
    "trail={delta}",
    "amount",
    "pair",
    "replace",
]
USERS = ("ann", "bob", "cat")
_PHASES = ["CONTINUOUS"] * 6 + ["CALL_AUCTION"] * 3 + ["BREAK", "CLOSED"]


def lines(random, count, features=FEATURES, prices=10):
    placed, stops = [("none", USERS[0])], []
    for number in range(count):
        price, size, roll = random.randint(10, 9 + prices), random.randint(1, 12), random.random()
        earlier = random.choice(placed[-20:])[0]
        if roll < 0.08:
            yield f"cancel {earlier}"
        elif roll < 0.22:
            yield f"amend {earlier} " + random.choice([f"{size}", f"@{price}", f"{size}@{price}"])
        elif roll < 0.25 and stops:
            yield f"amend {random.choice(stops[-3:])} stop={price}"
        elif roll < 0.28:
            yield f"time {number}"
        elif roll < 0.32:
            yield f"phase {random.choice(_PHASES)}"
        else:
            line = _placing(random, number, size, price, features, placed)
            for each in orders_of(command(line)):
                placed.append((each.order_id, each.user))
                if each.instructions and each.instructions.order_type not in ("LIMIT", "MARKET"):
                    stops.append(each.order_id)
            yield line


def _placing(random, number, size, price, features, placed):
    chosen = random.sample(features, random.choice([0, 0, 1, 2, 2]))
    side, user = random.choice(["buy", "sell"]), random.choice(USERS)
    line = f"o{number} {side} {_terms(random, number, size, price, chosen)} user="
    if "replace" in chosen:
        old, owner = random.choice(placed[-6:])
        return f"replace {old} {line}{owner if random.random() < 0.9 else user}"
    if "pair" in chosen:
        kind = random.choice(["stop={price}", "stop={price}", "take={price}", "trail={delta}", ""])
        words = [kind, *random.sample(features, random.choice([0, 1]))]
        other = _terms(random, number, random.randint(1, 12), random.randint(10, 19), words)
        return f"pair {line}{user} / p{number} {other}"
    return line + user


def _terms(random, now, size, price, features):
    words = " ".join(each for each in features if each not in ("amount", "pair", "replace")).format(
        time=now + random.randint(1, 30),
        small=random.randint(1, 4),
        price=random.randint(10, 19),
        delta=random.choice([1, 1_000, 2_000, 2_500]),
    )
    if "amount" in features:
        return f"${size * price + random.randint(-9, 9)} {words}"
    amount = size if random.random() < (0.7 if "BEST" in words else 0.1) else f"{size}@{price}"
    return f"{amount} {words}"


def requests(random, count):
    """The same as frames for a gateway, whose clock is real: so here nothing comes to expire."""
    for line in lines(random, count):
        match line.split():
            case ["cancel", order_id]:
                yield encode("CANCEL_REQUEST", {"orderId": order_id})
            case ["amend", order_id, *words]:
                changes = zip(("price", "quantity", "stopPrice"), amendment(words), strict=True)
                yield encode("AMEND_REQUEST", {"orderId": order_id, **dict(changes)})
            case ["pair", *_]:
                pair = command(line)
                legs = {"first": _fields(pair.first), "second": _fields(pair.second)}
                yield encode("PAIR_REQUEST", legs)
            case ["replace", order_id, *_]:
                fields = _fields(command(line).order)
                yield encode("REPLACE_REQUEST", fields | {"cancelOrderId": order_id})
            case ["phase", phase]:
                yield encode("SET_PHASE", {"symbol": "BTCUSDT", "phase": phase})
            case [_, "buy" | "sell", *_]:
                yield encode("ORDER_REQUEST", _fields(command(line)))


def _fields(place):
    terms = msgspec.structs.asdict(place.instructions) if place.instructions else {}
    if terms.get("expire_time"):
        terms["expire_time"] += 2**50
    camel = {name[0] + name.title().replace("_", "")[1:]: value for name, value in terms.items()}
    return order(place.order_id, place.side, place.quantity, place.price, place.user) | camel
