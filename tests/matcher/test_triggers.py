"""Take-profit and trailing stops, and a stop whose trigger is amended."""

import itertools

import pytest

from matcher.engine import listing
from matcher.engine.trailing import TrailingStops
from protocol.errors import OperatingError
from protocol.model.instruments import Instrument
from tests.support.engine_driver import EngineDriver
from tests.support.fed_driver import FedDriver

_numbers = itertools.count()


def trade_at(driver, *prices):
    """Gives what the last trade set off."""
    for price in prices:
        number = next(_numbers)
        outcome = driver(f"m{number} sell 1@{price} user=m", f"t{number} buy 1@{price} user=m")
        assert price == prices[-1] or len(outcome) == 1, f"{price} set off {outcome}"
    return outcome[1:]


def new_tick(driver, tick):
    listing.configure(driver.core.engine, [Instrument("X", "GOOD", "CASH", tick, "1")])
    driver.store.take_events()


@pytest.mark.parametrize(("side", "prices"), [("sell", (90, 99, 100)), ("buy", (110, 101, 100))])
def test_a_take_profit_waits_for_the_price_to_move_its_way(driver, side, prices):
    driver(f"a {side} 5 take=100")
    assert trade_at(driver, *prices) == ["a UNFILLED 5"]


@pytest.mark.parametrize(("side", "prices"), [("sell", (120, 109, 108)), ("buy", (80, 87, 88))])
def test_a_trailing_stop_fires_at_its_distance_from_the_best_price(driver, side, prices):
    trade_at(driver, 100)
    driver(f"a {side} 5 trail=1000")
    assert trade_at(driver, *prices) == ["a UNFILLED 5"]


def test_it_trails_from_its_entry_or_else_from_the_first_trade(driver):
    driver("early sell 5 trail=1000")
    trade_at(driver, 100, 95)
    driver("late sell 5 trail=1000")
    assert trade_at(driver, 90) == ["early UNFILLED 5"]
    assert trade_at(driver, 86, 85) == ["late UNFILLED 5"]


@pytest.mark.parametrize(
    ("trigger", "prices"), [("take=110", (100, 80, 110, 99)), ("stop=90", (120, 91, 90, 82, 81))]
)
def test_with_a_stop_price_it_trails_only_once_that_is_reached(driver, trigger, prices):
    driver(f"a sell 5 {trigger} trail=1000")
    assert trade_at(driver, *prices) == ["a UNFILLED 5"]


def test_the_price_of_an_auction_counts_once_trading_goes_on(driver):
    trade_at(driver, 100)
    driver("phase CALL_AUCTION", "a sell 5 trail=500", "s sell 1@120", "b buy 1@120")
    assert driver("phase CONTINUOUS") == ["b>s 1@120"]
    assert trade_at(driver, 115, 114) == ["a UNFILLED 5"]


def test_real_trades_move_it_and_set_it_off():
    driver = FedDriver(restoring=True)
    driver("a sell 2 trail=1000", "real 1 sell 1@110", "real 2 buy 0 1:1@110", "real 3 buy 9@99")
    assert driver("real 4 sell 0 3:1@99") == ["4>3 1@99", "a>3 2@99"]


def test_a_trade_does_not_visit_each_trailing_stop(monkeypatch):
    driver, joins = EngineDriver(), []
    for number in range(200):
        for line in f"s{number} sell 1@{5000 - number}", f"b{number} buy 1":
            driver.events_of(line)
        driver.events_of(f"a{number} sell 1 trail={5000 + number}")
    join = TrailingStops._join
    monkeypatch.setattr(TrailingStops, "_join", lambda *each: joins.append(join(*each)))
    for number in range(400):
        for line in f"S{number} sell 1@{4800 + number}", f"B{number} buy 1":
            driver.events_of(line)
    assert len(joins) < 200
    assert trade_at(driver, 2600, 2599) == ["a0 UNFILLED 1"]


def test_an_amended_trigger_replaces_the_old_one_and_may_fire_at_once(driver):
    trade_at(driver, 100)
    driver("a sell 5 stop=95", "b sell 5 stop=90", "amend a stop=90")
    assert trade_at(driver, 95, 90) == ["b UNFILLED 5", "a UNFILLED 5"]
    assert driver("c sell 5 stop=80", "amend c stop=90") == ["c UNFILLED 5"]


def test_an_amend_keeps_the_best_price_unless_it_moves_the_trigger(driver):
    trade_at(driver, 100)
    driver("a sell 5 trail=1000", "b sell 5 trail=1000")
    trade_at(driver, 120, 110)
    driver("amend a 6", "amend b stop=110")
    assert trade_at(driver, 108) == ["a UNFILLED 6"]
    assert trade_at(driver, 100, 99) == ["b UNFILLED 5"]


def test_an_amended_trigger_is_paid_for_and_its_order_is_still_known_again(driver_of):
    driver = driver_of(funded=True)
    driver("deposit a CASH 1000", "a buy 5 stop=100")
    assert driver("amend a stop=201") == ["INSUFFICIENT_FUNDS"]
    driver("amend a stop=200")
    assert driver.funds("a", "CASH") == ("1000", "1000")
    assert driver("a buy 5 stop=100") == []
    assert driver("a buy 5 stop=200") == driver("a buy 5 take=100") == ["DUPLICATE_ORDER_ID"]


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("a sell 5 take", "MISSING_FIELD"),
        ("a sell 5 trail=10000", "INVALID_FIELD"),
        ("amend plain stop=5", "INVALID_FIELD"),
        ("amend stop stop=0.5", "INVALID_PRICE"),
    ],
)
def test_a_bad_trigger_is_refused(driver, line, code):
    assert driver("plain buy 1@1", "stop buy 1 stop=9", line) == [code]


@pytest.mark.parametrize(("side", "prices"), [("sell", (95, 90)), ("buy", (115, 120))])
def test_a_new_tick_rounds_the_best_price_so_that_it_fires_no_sooner(driver, side, prices):
    trade_at(driver, 103)
    driver(f"a {side} 5 trail={700 if side == 'sell' else 1000}")
    new_tick(driver, "5")
    assert trade_at(driver, *prices) == ["a UNFILLED 5"]


def test_only_the_present_trigger_must_fit_a_new_tick(driver):
    driver("a sell 5 stop=93", "amend a stop=90")
    new_tick(driver, "5")
    assert driver("a sell 5 stop=93") == []
    assert trade_at(driver, 95, 90) == ["a UNFILLED 5"]
    driver("b sell 5 stop=80", "amend b stop=85")
    with pytest.raises(OperatingError, match="stopPrice 85 is not a multiple of 10"):
        new_tick(driver, "10")
