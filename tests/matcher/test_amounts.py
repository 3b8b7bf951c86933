"""Market orders by an amount of the quote."""

import pytest

from protocol.errors import RefusalError
from tests.support.fed_driver import FedDriver

ASKS = "m sell 2@100", "n sell 3@110 hidden"


@pytest.mark.parametrize(
    ("amount", "outcome"),
    [
        ("309.99", ["a>m 2@100"]),
        ("310", ["a>m 2@100", "a>n 1@110"]),
        ("639", ["a>m 2@100", "a>n 3@110"]),
        ("750", ["a>m 2@100", "a>n 3@110", "a UNFILLED 2"]),
        ("750 FOK", ["a UNFILLED 7"]),
        ("99", ["INVALID_QUANTITY"]),
        ("0", ["INVALID_QUANTITY"]),
        ("310@100", ["INVALID_FIELD"]),
        ("310 stop=5", ["INVALID_FIELD"]),
        ("310 BEST5_LIMIT", ["INVALID_FIELD"]),
    ],
)
def test_it_buys_the_whole_lots_that_the_amount_pays_for(driver, amount, outcome):
    assert driver(*ASKS, f"a buy ${amount}") == outcome


def test_a_sale_raises_no_more_than_the_amount(driver):
    assert driver("m buy 2@100", "n buy 9@10", "a sell $199") == ["a>m 1@100"]
    assert driver("b sell $125") == ["b>m 1@100", "b>n 2@10"]


def test_an_empty_book_cancels_it_and_a_call_refuses_it(driver):
    assert driver("a buy $500") == ["a UNFILLED 1"]
    assert driver(*ASKS, "phase CALL_AUCTION", "b buy $1") == ["WRONG_PHASE"]


def test_it_takes_from_real_orders():
    assert FedDriver()("real 1 sell 9@100", "a buy $350") == ["a>1 3@100"]


def test_it_is_cut_to_the_buy_lot_and_the_amount_meets_the_minimum(driver_of):
    driver = driver_of(buy_lot="100", min_notional="2500")
    assert driver("m sell 900@10", "a buy $2499") == ["MIN_NOTIONAL"]
    assert driver("a buy $2500") == ["a>m 200@10"]


def test_the_same_amount_is_a_repeat_whatever_the_book_has_become(driver):
    assert driver(*ASKS, "a buy $310", "a buy $310.0") == []
    assert driver("a buy $311") == driver("a buy 3") == ["DUPLICATE_ORDER_ID"]


def test_fees_come_on_top_and_a_refusal_tells_nothing_of_hidden_orders(driver_of):
    driver = driver_of(funded=True, fees_in_quote=True, taker_fee="0.01")
    driver("deposit a CASH 200", "deposit s GOOD 2", "s sell 2@100 hidden")
    with pytest.raises(RefusalError, match=r"^quoteQuantity 200 CASH comes to more than is avail"):
        driver.events_of("a buy $200")
    assert driver("deposit a CASH 2", "a buy $200") == ["a>s 2@100"]
