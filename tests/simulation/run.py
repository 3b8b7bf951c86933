"""One seed is one run. `python -m tests.simulation.run --first N --seeds 1` repeats a failure."""

import argparse
import logging
from random import Random

from matcher.settings import JournalSettings
from tests.simulation import checker
from tests.simulation.traders import LoggedOn, OrderService
from tests.simulation.world import World

ACTIONS = 1_500


def simulate(seed):
    """Gives the numbers of fills that were checked, and of exceptions that were injected."""
    try:
        return _simulate(Random(seed))
    except Exception as error:
        error.add_note(f"simulation seed {seed}")
        raise


def simulate_all(seeds):
    return tuple(map(sum, zip(*map(simulate, seeds), strict=True)))


def _simulate(random):
    sync = random.choice(["fsync", "fsync", "write"])
    world = World(random, JournalSettings(sync=sync, segment_mib=random.choice([0.001, 0.01, 32])))
    matcher, gateway = world.matcher, world.gateway
    sessions = [LoggedOn(world, name) for name in ("ann", "bob")]
    services = [OrderService(world, name) for name in ("cat", "dan")]
    traders = sessions + services

    def wait():
        world.now_s += random.choice([0.1, 0.1, 1, 11])

    progress = {
        **{trader.pump: 20 for trader in traders},
        matcher.receive: 60,
        matcher.commit: 30,
        matcher.sync: 20,
        matcher.settle: 20,
        matcher.start: 8,
        gateway.receive: 60,
        gateway.forward: 30,
        gateway.dial: 10,
        gateway.tick: 4,
    }
    faults = [matcher.crash, matcher.arm_fault, matcher.snapshot, gateway.hang_up, gateway.crash]
    faults += [matcher.commit_with_exception, wait, lambda: random.choice(traders).disconnect()]
    # Each run has its own mix, so that one kind of fault does not always mask another.
    actions = progress | {fault: random.choice([0, 0.5, 3]) for fault in faults}
    actions |= {trader.trade: 8 for trader in traders}
    for action in random.choices(list(actions), list(actions.values()), k=ACTIONS):
        action()
    matcher.disk.fault = None
    # A slow clock allows few commands in a step, so a backlog can take many rounds.
    for rounds in range(5_000):
        for action in progress:
            for _ in range(20 if action.__name__ == "receive" else 1):
                action()
        if rounds >= 150 and gateway.multiplexer.is_settled() and not matcher.has_work():
            break
    replay = checker.Replay(matcher)
    for trader in traders:
        checker.check_any(replay, trader)
    for trader in sessions:
        checker.check_logged_on(replay, trader)
    for trader in services:
        checker.check_order_service(replay, trader)
    return len(replay.fills), matcher.exceptions


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=1_000)
    options = parser.parse_args()
    logging.disable(logging.ERROR)
    fills, exceptions = simulate_all(range(options.first, options.first + options.seeds))
    print(f"{options.seeds} seeds, {fills} fills and {exceptions} exceptions: every promise held")
