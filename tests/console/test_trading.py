import time

from playwright.sync_api import expect

from tests.console.screen import ABSENT, ANY


def test_a_newcomer_trades_with_one_click(screen, venue):
    screen.open(venue.exchange, venue.symbol, host="exchange.test").ready()
    assert screen.page.evaluate("isSecureContext") is False
    screen.shows("#value", "101 B")
    screen.page.get_by_role("button", name="Buy A").click()

    screen.shows("#toasts p", f"FilledBuy 1 {venue.symbol} at market: 1 filled at 101.00")
    screen.lists("fills", [ANY, venue.symbol, "Buy", "101.00", "1", "0 A", "Taker", ANY])
    screen.lists("tape", ["101.00", "1", ANY])
    venue.place("SELL", "1")
    position = [venue.symbol, "+1", "1", "101.0000", "0", ABSENT]
    screen.lists("positions", [*position, "99.00", "0", "-2"])
    screen.shows("#pnl", "Total P&L before fees -2 B")


def test_each_resting_order_type_reaches_the_exchange_with_its_terms_alone(screen, venue):
    venue.show(screen)
    plain = {"orderType": "LIMIT", "timeInForce": "GTC"}
    cases = [
        ("Limit", {"price": "90", "quantity": "7"}, {"price": "90.00", "quantity": "7"}),
        ("Limit", {"display": "ICEBERG", "displayQuantity": "2"}, {"displayQuantity": "2"}),
        ("Limit", {"display": "HIDDEN"}, {"hidden": True, "displayQuantity": None}),
        ("Limit", {"display": "ALL", "postOnly": True}, {"postOnly": True, "hidden": None}),
        (
            "Stop limit",
            {"stopPrice": "105", "price": "106"},
            {"orderType": "STOP_LIMIT", "stopPrice": "105.00", "price": "106.00"},
        ),
        ("Stop", {}, {"orderType": "STOP", "stopPrice": "105.00", "price": None, "postOnly": None}),
        (
            "Market",
            {"marketType": "OWN_BEST", "selfTrade": "CANCEL_BOTH"},
            {"orderType": "MARKET", "price": "99.00", "selfTrade": "CANCEL_BOTH"},
        ),
        ("Limit", {"price": "90", "timeInForce": "DAY"}, {"timeInForce": "DAY", "stopPrice": None}),
        ("Limit", {"timeInForce": "GTD", "minutes": "600"}, {"timeInForce": "GTD"}),
    ]
    before_ms = time.time() * 1000
    for count, (order_type, fields, terms) in enumerate(cases, 1):
        screen.order("Buy", order_type, **fields)
        screen.shows("#orders-count", str(count))
        placed = venue.open_orders()[-1]
        assert {key: placed.get(key) for key in plain | terms} == plain | terms
    assert before_ms < placed["expireTime"] - 600 * 60_000 < time.time() * 1000


def test_each_immediate_order_type_says_what_became_of_it(screen, venue):
    for price in range(103, 114):
        venue.place("SELL", "1", str(price))
    venue.show(screen)
    screen.order("Buy", "Limit", price="101", quantity="60", timeInForce="FOK")
    screen.says("Cancelled", "at 101: the book had too little")
    screen.order("Buy", "Limit", timeInForce="IOC")
    screen.says("Rest cancelled", "50 filled at 101.00; the book had too little")
    screen.order("Buy", "Market", timeInForce="GTC", marketType="BEST5_IOC")
    screen.says("Rest cancelled", "at market: 54 filled")
    screen.order("Buy", "Market", marketType="BEST5_LIMIT")
    screen.says("Part filled", "5 filled at 109.00")
    screen.order("Buy", "Market", marketType="OPPOSITE_BEST")
    screen.says("Part filled", "1 filled at 112.00")
    screen.order("Buy", "Limit", price="100.001")
    screen.says("Refused", "price 100.001")


def test_a_clicked_level_is_joined_amended_and_cancelled(screen, venue):
    venue.show(screen)
    page, row = screen.page, [venue.symbol, "Buy", "Limit"]
    page.locator("#bids .level", has_text="98.00").click()
    expect(screen.field("price")).to_have_value("98.00")
    screen.field("quantity").fill("10")
    page.locator("#send").dblclick(delay=100)
    screen.lists("orders", [*row, "98.00", "10", "0", "50", ANY])
    screen.shows(".level.own .price", "98.00")
    venue.place("SELL", "70")
    screen.lists("orders", [*row, "98.00", "10", "0", "30", ANY])

    for label, value, place, cells in (
        ("Total size", "6", "it kept its place", ["98.00", "6", "0", "30"]),
        ("Price", "100", "it went to the back", ["100.00", "6", "0", "First"]),
    ):
        page.locator("#orders").get_by_role("button", name="Amend").click()
        page.locator("#amend").get_by_label(label).fill(value)
        page.keyboard.press("Enter")
        screen.lists("orders", [*row, *cells, ANY])
        screen.says("Amended", place)

    page.locator("#orders").get_by_role("button", name="Cancel").click()
    screen.shows("#orders .note", "No open orders")
    assert venue.open_orders() == []


def test_a_grouped_number_is_read_and_a_refused_amend_keeps_its_dialog(screen, list_venue):
    venue = list_venue()
    venue.show(screen)
    screen.order("Buy", "Limit", price="1,00", quantity="1")
    screen.says("Refused", "price")
    screen.order("Buy", "Limit", price="1,000.00", quantity="2,000")
    screen.shows("#value", "2,000,000 B")
    screen.page.get_by_role("button", name="Amend").click()
    price = screen.page.locator("#amend").get_by_label("Price")
    price.fill("1,000.001")
    price.press("Enter")
    expect(screen.page.locator("#amend-problem")).to_contain_text("Not amended: price 1000.001")
    price.fill("1,000.01")
    price.press("Enter")
    expect(price).to_be_hidden()
    assert [(o["price"], o["quantity"]) for o in venue.open_orders()] == [("1000.01", "2000")]


def test_a_pair_is_shown_and_its_trigger_amended(screen, venue):
    venue.show(screen)
    legs = {
        "first": {"orderId": f"{venue.symbol}-a", "orderType": "LIMIT", "price": "150"},
        "second": {"orderId": f"{venue.symbol}-b", "orderType": "TAKE_PROFIT", "stopPrice": "140"},
    }
    legs["second"]["trailingDelta"] = 250
    venue.ask("PAIR_REQUEST", userId=venue.user, side="SELL", quantity="1", **legs)
    row = screen.page.locator("#orders tr", has_text="Take profit")
    expect(row).to_contain_text(f"trigger 140.00 · trails 2.5% · paired with {venue.symbol}-a")
    row.get_by_role("button", name="Amend").click()
    screen.page.locator("#amend").get_by_label("Trigger").fill("145")
    screen.page.keyboard.press("Enter")
    expect(row).to_contain_text("trigger 145.00")


def test_an_order_far_from_the_market_waits_for_a_second_word(screen, venue):
    venue.place("SELL", "50", "120")
    venue.show(screen)
    page = screen.page
    screen.levels("asks", *[[ANY] * 3] * 3)
    for order_type, fields, warning in (
        ("Limit", {"price": "1010"}, "The price 1,010 is 900.0% above the best ask, 101.00."),
        ("Market", {"quantity": "101"}, "as far as 120.00, which is 18.8% above the best ask"),
    ):
        screen.order("Buy", order_type, **fields)
        expect(page.get_by_role("alertdialog")).to_contain_text(warning)
        page.keyboard.press("Enter")
    screen.order("Buy", "Limit", price="10", quantity="1")
    page.get_by_role("button", name="Send anyway").click()
    screen.lists("log", [ANY, "Accepted", f"Buy 1 {venue.symbol} at 10"])

    page.get_by_role("button", name="Amend").click()
    page.keyboard.type("990\n")
    page.get_by_role("button", name="Back").click()
    expect(page.locator("#amend")).to_be_visible()
    assert [order["price"] for order in venue.open_orders()] == ["10.00"]


def test_a_symbol_that_is_not_listed_is_not_replaced_by_another(screen, shared, list_venue):
    screen.open(shared).ready()
    screen.open(shared, "NOPE")
    for _ in ("as the address changes", "and on loading"):
        expect(screen.page.locator("#unlisted")).to_contain_text("NOPE is not listed")
        expect(screen.page.locator("#send")).to_be_disabled()
        screen.page.reload()
    screen.shows("#phase", "Not listed")
    list_venue("NOPE")
    screen.page.locator("#pick").click()
    screen.shows("#send", "Buy A")
    screen.shows("#unlisted", "")


def test_orders_placed_elsewhere_are_shown_and_all_cancelled(screen, venue):
    venue.show(screen)
    for price in ("90", "91"):
        venue.place("BUY", "1", price, venue.user)
    screen.shows("#orders-count", "2")
    screen.page.get_by_role("button", name="Cancel all").click()
    screen.says("Cancelled 2")
    assert venue.open_orders() == []


def test_trading_by_keyboard_alone(screen, venue):
    screen.open(venue.exchange).ready()
    keys = screen.page.keyboard
    keys.type(f"/{venue.symbol.lower()}\n")
    screen.shows("#bids .price", ["99.00", "98.00"])
    keys.type("s3l")
    for key in ("ArrowUp", "Enter", "ArrowUp", "Enter"):
        keys.press(key)
    screen.lists("orders", [venue.symbol, "Sell", "Limit", "102.01", "3", "0", "First", ANY])
    for key in ("o", "Tab", "Enter"):
        keys.press(key)
    screen.says("Cancelled", f"Sell 3 {venue.symbol} at 102.01")


def test_no_digit_is_lost_to_a_float(screen, list_venue):
    venue = list_venue(tick="0.000000000123", lot="0.000000000007")
    price, quantity = "122999.999999999877", "6999.999999999993"
    venue.show(screen)
    screen.order("Sell", "Limit", price=price, quantity=quantity)
    screen.levels("asks", ["122,999.999999999877", "6,999.999999999993", "6,999.999999999993"])
    screen.shows("#value", "860,999,999.999998278000000000000861 B")


def test_hostile_text_stays_text(screen, list_venue):
    symbol, user, order_id = "<img/src=x>%#", '"><script>throw 1</script>', "<svg onload=alert(1)>"
    venue = list_venue(symbol, user, base="<b>A")
    venue.place("BUY", "1", "5", user, orderId=order_id)
    venue.show(screen)
    screen.lists("orders", [symbol, "Buy", "Limit", "5.00", "1", "0", "First", order_id])
    screen.shows("#send", "Buy <b>A")
    screen.order("Sell", "Limit", price="<i>")
    screen.says("Refused", f"{symbol} at <i>")
    screen.page.locator("#pick").click()
    expect(screen.page.get_by_role("option", name=f"{symbol} <b>A / B")).to_be_visible()


def test_a_phone_can_trade_and_nothing_overflows(screen, list_venue):
    venue = list_venue("W" * 32, base="W" * 16, lot="0.00001")
    venue.place("SELL", "12.34567", "65432.10")
    screen.page.set_viewport_size({"width": 390, "height": 844})
    venue.show(screen)
    screen.page.locator("#asks .level").click()
    screen.field("quantity").fill("13")
    screen.page.locator("#send").click()
    screen.shows("#orders-count", "1")
    screen.order("Sell", "Stop", stopPrice="60,000")
    terms = screen.page.get_by_role("cell", name="Stop · trigger 60,000.00")
    expect(terms).to_be_visible()
    overflow = "node => node.scrollWidth - node.clientWidth"
    for selector in ("html", "#ticket-panel", "#orders", "#bids"):
        assert screen.page.locator(selector).evaluate(overflow) == 0, selector


def test_a_funded_account_shows_what_it_can_spend(screen, idle):
    wire = idle.configure("[accounts]\nfunded = true").start().connect()
    screen.open(idle).ready()
    screen.shows("#available", "0 USDT")
    screen.order("Buy", "Limit", price="100", quantity="2")
    screen.says("Refused", "USDT")
    wire.ask("DEPOSIT", {"userId": "guest", "asset": "USDT", "amount": "1500.5"})
    screen.order("Buy", "Limit")
    screen.shows("#available", "1,300.5 USDT")
    screen.lists("balances", ["USDT", "1,500.5", "200", "1,300.5", ABSENT])
