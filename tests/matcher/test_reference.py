"""Random mixes of features. `EngineDriver` checks its invariants after every line."""

import itertools
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.matcher.reference import Reference
from tests.support import flows
from tests.support.engine_driver import EngineDriver


def compare(lines, rule, restoring):
    driver, reference = EngineDriver(restoring, auction_rule=rule), Reference(rule)
    for line in lines:
        outcome = driver(line)
        refused = len(outcome) == 1 and " " not in outcome[0]
        assert (None if refused else outcome) == reference(line), line
        assert driver.book() == reference.book(), line


@settings(max_examples=80)
@given(st.randoms(use_true_random=True), st.sampled_from(["SSE", "SZSE"]), st.booleans())
def test_the_engine_agrees_with_the_reference(random, rule, restoring):
    compare(flows.lines(random, 120), rule, restoring)


@pytest.mark.parametrize("pair", list(itertools.combinations(flows.FEATURES, 2)), ids=" ".join)
def test_each_pair_of_features(pair):
    compare(flows.lines(Random(str(pair)), 150, pair), "SZSE", restoring=True)


@settings(max_examples=50)
@given(st.randoms(use_true_random=True), st.booleans())
def test_assets_are_conserved_when_funds_run_short(random, restoring):
    fees = {"maker_fee": "0.00000001", "taker_fee": "0.00123457"}
    driver = EngineDriver(restoring, funded=True, previous_close="15", price_limit="0.3", **fees)
    for user in flows.USERS:
        driver(f"deposit {user} CASH 300", f"deposit {user} GOOD 20")
    driver(*flows.lines(random, 120))
    assert driver.store.last_ref


@pytest.mark.parametrize("seed", range(8))
def test_holds_stay_exact_among_many_pairs_and_replaces(seed):
    rules = {"fees_in_quote": True, "min_fee": "1", "taker_fee": "0.002", "t_plus_one": True}
    driver = EngineDriver(seed % 2, funded=True, **rules)
    for user in flows.USERS:
        driver(f"deposit {user} CASH 900", f"deposit {user} GOOD 60")
    driver(*flows.lines(Random(seed), 150, ["pair", "pair", "replace", "stop={price}"], prices=4))
    assert any(order.terms.leg and order.filled for order in driver.known_orders())
