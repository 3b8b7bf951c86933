import pytest


@pytest.fixture
def floor(floor_of):
    floor = floor_of(funded=True, maker_fee="0.001", taker_fee="0.0025")
    floor("deposit b CASH 1000", "deposit s GOOD 100")
    return floor


def test_an_open_order_holds_its_funds(floor):
    assert floor("1 buy 6@100 user=b", "2 buy 6@100 user=b") == ["INSUFFICIENT_FUNDS"]
    assert floor.funds("b", "CASH") == ("1000", "600")
    assert floor("withdraw b CASH 401") == ["INSUFFICIENT_FUNDS"]
    assert floor("cancel 1", "withdraw b CASH 1000") == []


def test_fees_come_out_of_what_is_received_and_are_not_rounded(floor):
    floor("s sell 3@7", "b buy 5@9")
    assert [floor.funds(user, asset) for user in "bs" for asset in ("GOOD", "CASH")] == [
        ("2.9925", "0"),
        ("979", "18"),
        ("97", "0"),
        ("20.979", "0"),
    ]


@pytest.mark.parametrize("terms", ["11@100 FOK", "11 FOK", "11", "11 OPPOSITE_BEST"])
def test_a_buy_that_cannot_be_paid_in_full_does_not_trade(floor, terms):
    assert floor("s sell 20@100", f"b buy {terms}") == ["INSUFFICIENT_FUNDS"]


def test_a_market_buy_needs_only_what_it_will_pay(floor):
    assert floor("s sell 10@100", "b buy 50") == ["b>s 10@100", "b UNFILLED 40"]


def test_an_amend_is_judged_by_the_difference(floor):
    assert floor("b buy 9@100", "amend b 10") == []
    assert floor("amend b @101") == ["INSUFFICIENT_FUNDS"]


def test_a_stop_is_checked_again_when_it_fires(floor):
    floor("deposit t CASH 100", "b buy 10 stop=100", "1 sell 1@100 user=s", "2 sell 10@101 user=s")
    assert floor.funds("b", "CASH") == ("1000", "1000")
    assert floor("t buy 1") == ["t>1 1@100", "b INSUFFICIENT_FUNDS 10"]


def test_nobody_trades_with_nothing(floor):
    assert floor("n sell 1@1") == floor("n buy 1@1") == ["INSUFFICIENT_FUNDS"]


def test_transfers_need_funded_accounts(floor_of):
    assert floor_of()("deposit b CASH 1") == ["NOT_FUNDED"]
