"""One-cancels-the-other pairs."""

import pytest

from matcher.engine import listing
from matcher.engine.user_limits import UserLimitTable
from protocol.limits import EngineLimits
from protocol.model.instruments import Instrument
from protocol.model.users import UserLimits
from tests.support.fed_driver import FedDriver

PAIR = "pair a sell 5@110 user=u / b 5 stop=90"


def test_any_fill_cancels_the_other_leg_and_the_rest_stays(driver):
    assert driver(PAIR, "t buy 1@110") == ["t>a 1@110", "b OCO 5"]
    assert driver.book() == ["a 4@110"]


def test_a_trigger_cancels_the_other_leg_before_it_trades(driver):
    assert driver(PAIR, "m buy 9@90", "t sell 1") == ["t>m 1@90", "a OCO 5", "b>m 5@90"]


def test_a_sweep_that_reaches_both_legs_fills_only_the_one_in_the_book(driver):
    outcome = driver(PAIR, "m sell 1@90", "t buy 6@110 FOK")
    assert outcome == ["t>m 1@90", "t>a 5@110", "b OCO 5"]


def test_of_two_legs_that_are_due_on_entry_the_first_runs(driver):
    driver("m buy 9@90", "t sell 1")
    assert driver("pair a sell 2@90 / b 2 stop=95") == ["a>m 2@90", "b OCO 2"]
    assert driver("pair c sell 2 stop=95 / d 2@90") == ["d OCO 2", "c>m 2@90"]


def test_a_fill_in_an_auction_cancels_the_other_leg(driver):
    driver("phase CALL_AUCTION", "pair a sell 5@85 / b 5 stop=90", "t buy 2@85")
    assert driver("phase CONTINUOUS") == ["t>a 2@85", "b OCO 5"]


def test_a_real_order_fills_a_leg():
    driver = FedDriver(restoring=True)
    assert driver(PAIR, "real 1 buy 2@110") == ["1>a 2@110", "b OCO 5"]


@pytest.mark.parametrize(
    ("terms", "line", "reason"),
    [
        ("", "cancel a", "REQUESTED"),
        ("DAY", "phase CLOSED", "EXPIRED"),
        ("GTD=5", "time 5", "EXPIRED"),
        ("", "t buy 1@110 user=u stp=CANCEL_MAKER", "SELF_TRADE"),
        ("", "replace a c sell 1@120 user=u", "REQUESTED"),
    ],
)
def test_any_other_ending_ends_both(driver, terms, line, reason):
    driver(f"pair a sell 5@110 user=u {terms} / b 5 stop=90 {terms}")
    assert driver(line) == [f"a {reason} 5", "b OCO 5"]


def test_a_delisting_ends_both(driver):
    driver(PAIR)
    assert (listing.remove(driver.core.engine, "X"), driver.store.open_count) == (2, 0)


def test_the_larger_need_is_held_once(driver_of):
    driver = driver_of(funded=True)
    driver("deposit u CASH 600", "deposit s GOOD 1", "pair a buy 5@90 user=u / b 5@120 stop=110")
    assert driver.funds("u", "CASH") == ("600", "600")
    assert driver("amend a 7") == ["INSUFFICIENT_FUNDS"]
    driver("amend a 6", "amend b 1")
    assert driver.funds("u", "CASH") == ("600", "540")
    driver("amend b 5", "s sell 1")
    assert driver.funds("u", "CASH") == ("510", "450")


def test_shares_are_offered_once_and_stay_so_under_a_new_lot(driver_of):
    driver = driver_of()
    driver("s sell 6@100", "u buy 6@100", PAIR)
    rules = Instrument("X", "GOOD", "CASH", "1", "0.5", no_short_selling=True)
    listing.configure(driver.core.engine, [rules])
    assert driver("c sell 1.5@120 user=u") == ["SHORT_SALE"]
    assert driver("c sell 1@120 user=u") == []
    assert driver("cancel b", "pair d sell 5@110 user=u / e 5 stop=90") == []


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("pair a sell 5@110 / b 5@120", "INVALID_FIELD"),
        ("pair a sell 5 / b 5 stop=90", "INVALID_FIELD"),
        ("pair a sell 5@110 IOC / b 5 stop=90", "INVALID_FIELD"),
        ("pair a sell 5@110 name=x / b 5 stop=90 name=y", "INVALID_FIELD"),
        ("a sell 5@110 name=x", "INVALID_FIELD"),
        ("pair a sell 5@110 / a 5 stop=90", "DUPLICATE_ORDER_ID"),
        ("pair a sell 5@110 / m 5 stop=90", "DUPLICATE_ORDER_ID"),
        ("pair a sell 5@110 / b 5 stop=0.5", "INVALID_PRICE"),
        ("pair a sell 5 stop=90 / b 5@100 post_only", "WOULD_TRADE"),
    ],
)
def test_a_fault_in_either_leg_refuses_both(driver, line, code):
    assert driver("m buy 1@100", line) == [code]


def test_a_pair_counts_as_two_open_orders(driver):
    driver("c buy 1@1 user=u")
    driver.store.set_limits(EngineLimits(open_orders=2))
    assert driver(PAIR) == ["TOO_MANY_ORDERS"]
    driver.store.set_limits(EngineLimits(open_orders=3))
    driver.store.user_limits = UserLimitTable((UserLimits("u", open_orders=2),))
    assert driver(PAIR) == ["USER_LIMIT"]
    assert driver("cancel c", PAIR) == []


def test_only_the_same_pair_is_a_repeat(driver):
    driver(PAIR, "t buy 1", "pair c sell 5@110 user=u / d 5 stop=90")
    assert driver(PAIR) == []
    assert driver.book() == ["a 4@110", "c 5@110"]
    for line in "a sell 5@110 user=u", PAIR.replace("/ b", "/ d"), PAIR + " name=x":
        assert driver(line) == ["DUPLICATE_ORDER_ID"]


def test_a_new_order_under_a_forgotten_legs_id_is_no_leg():
    driver = FedDriver(restoring=True)
    driver.store.set_limits(EngineLimits(finished_orders=1))
    driver(PAIR, "real 1 buy 1@110", "x buy 1@1", "cancel x")
    assert driver("pair b sell 5@120 user=u / c 5 stop=90") == []
    assert driver("cancel a") == ["a REQUESTED 4"]
    assert driver("cancel b") == ["b REQUESTED 5", "c OCO 5"]
