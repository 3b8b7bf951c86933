"""SIGKILLs of either service, and of both, under QuickFIX: `python -m tests.soak.fix_kills [N]`."""

import random
import sys
import tempfile

from tests.fix import quickfix
from tests.support.exchange import Exchange


def main(kills):
    chance = random.Random(kills)
    with tempfile.TemporaryDirectory() as folder:
        client = quickfix.Initiator(quickfix.build(folder), folder)
        with Exchange(folder).configure(client.exchange_settings) as exchange:
            exchange.start()
            with client:
                flow = quickfix.Flow(client, seed=kills)
                for _ in range(kills):
                    flow.send(2_000)
                    flow.await_answers(unanswered=chance.randrange(2_000))
                    victims = chance.choice([["gateway"], ["matcher"], ["matcher", "gateway"]])
                    for name in victims:
                        exchange.kill(name)
                    exchange.start(*victims)
                fills = flow.audit(exchange.address)
    print(f"{kills} kills, {2_000 * kills:,} requests and {fills:,} fills: none lost or doubled")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
