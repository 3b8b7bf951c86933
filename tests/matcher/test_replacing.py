"""Cancel-and-replace. The driver checks that a refusal leaves the whole state as it was."""

import pytest

from matcher.engine.user_limits import UserLimitTable
from protocol.limits import EngineLimits
from protocol.model.users import UserLimits
from tests.support.fed_driver import FedDriver


def test_the_old_order_goes_and_the_new_one_enters(driver):
    outcome = driver("m sell 2@101", "a buy 5@100", "replace a b buy 6@101 user=a")
    assert (outcome, driver.book()) == (["a REQUESTED 5", "b>m 2@101"], ["b 4@101"])


@pytest.mark.parametrize("old", "abcde")
def test_a_refusal_keeps_the_old_orders_place(driver, old):
    driver("a buy 5@100", "b buy 5@100 show=2", "c buy 5@100", "d buy 5@100 hidden")
    driver("e buy 5@100 hidden", "m sell 1@101")
    assert driver(f"replace {old} new buy 1@101 post_only user={old}") == ["WOULD_TRADE"]
    assert [each[0] for each in driver.book()] == list("abcdem")


def test_a_refusal_keeps_its_place_among_real_orders():
    driver = FedDriver()
    driver("real 1 buy 1@100", "a buy 1@100", "real 2 buy 1@100")
    assert driver("replace a b buy 1@100 GTD=1 user=a") == ["INVALID_FIELD"]
    assert driver("real 3 sell 0 1:1@100 2:1@100") == ["3>1 1@100", "3>a 1@100"]


def test_what_the_old_order_holds_counts_as_free(driver_of):
    driver = driver_of(funded=True)
    driver("deposit u CASH 1000", "deposit s GOOD 9", "s sell 9@125")
    driver("pair a buy 5@100 user=u / b 5@200 stop=190")
    assert driver("replace a c buy 9 user=u") == ["INSUFFICIENT_FUNDS"]
    assert driver("replace a c buy 8 user=u") == ["a REQUESTED 5", "b OCO 5", "c>s 8@125"]


def test_the_new_order_is_not_priced_against_the_old_one(driver_of):
    driver = driver_of(funded=True)
    driver("deposit u CASH 100", "deposit u GOOD 1", "deposit s GOOD 1")
    driver("a sell 1@100 user=u", "s sell 1@200")
    assert driver("replace a b buy 1 user=u") == ["INSUFFICIENT_FUNDS"]
    assert driver("replace a b buy 1@100 post_only user=u") == ["a REQUESTED 1"]


def test_its_shares_and_its_room_under_the_limits_count_as_free(driver_of):
    driver = driver_of(funded=True, t_plus_one=True)
    driver("deposit u GOOD 5", "deposit u CASH 9", "deposit s GOOD 1", "s sell 1@9", "u buy 1")
    driver.store.set_limits(EngineLimits(open_orders=1))
    driver.store.user_limits = UserLimitTable((UserLimits("u", open_orders=1),))
    assert driver("a sell 5@100 user=u", "replace a b sell 6@99 user=u") == ["T_PLUS_ONE"]
    assert driver("replace a b sell 5@99 user=u") == ["a REQUESTED 5"]


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("replace none b buy 1@1 user=a", "UNKNOWN_ORDER"),
        ("replace a b buy 1@1", "NOT_OWNER"),
        ("replace done b buy 1@1 user=a", "ORDER_FINISHED"),
        ("replace a a buy 5@100", "DUPLICATE_ORDER_ID"),
        ("replace done done buy 1@1 user=a", "DUPLICATE_ORDER_ID"),
        ("replace a done buy 1@1 user=a", "DUPLICATE_ORDER_ID"),
    ],
)
def test_it_is_refused_if_the_cancel_would_be_or_the_id_is_taken(driver, line, code):
    assert driver("a buy 5@100", "done buy 1@1 user=a", "cancel done", line) == [code]


def test_it_works_in_a_call_until_cancels_end(driver):
    driver("phase CALL_AUCTION", "a buy 5@100")
    assert driver("replace a b buy 5 user=a") == ["WRONG_PHASE"]
    assert driver("replace a b buy 5@101 user=a") == ["a REQUESTED 5"]
    driver.market.cancels_allowed = False
    assert driver("replace b c buy 5@102 user=a") == ["NO_CANCEL_WINDOW"]
