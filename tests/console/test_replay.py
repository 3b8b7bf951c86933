import json
import re

from playwright.sync_api import expect

from protocol.model.access import digest
from tests.console.screen import ANY
from tests.support import data
from tests.support.exchange import get, post, wait_until

TICKS, SYMBOL = data.ROOT / "examples/ticks", "009999.SZ"
ROLES = {"trader": 'users = ["ann"]', "feed": ""}
TOKENS = "".join(
    f'[[access.token]]\nname = "{role}"\nrole = "{role}"\nsha256 = "{digest(role)}"\n{more}\n'
    for role, more in ROLES.items()
)


def run_to(screen, time):
    screen.page.get_by_label("Run to").fill(time)
    screen.page.get_by_role("button", name="Go", exact=True).click()


def test_the_offered_day_is_played_paused_joined_and_restarted(screen, idle):
    wire = idle.start("up", arguments=["--replay", TICKS]).connect()
    page = screen.open(idle).ready().page
    screen.shows("#replay-state", "Recorded day")
    assert wire.ask("QUERY_BOOK", {"symbol": SYMBOL})[0]["code"] == "UNKNOWN_SYMBOL"

    page.get_by_role("button", name="Start replay").click()
    screen.shows("#phase", re.compile("^Call auction"))
    screen.shows("#symbol", SYMBOL)
    page.get_by_role("button", name="Pause").click()
    screen.shows("#replay-state", "Paused")
    run_to(screen, "10:00")
    screen.shows("#replay-clock", "10:00:00")
    screen.shows("#replay-state", "Paused")
    run_to(screen, "9:45")
    screen.shows("#replay-problem", "the replay is already past 9:45")

    screen.shows("#bid", wire.ask("QUERY_BOOK", {"symbol": SYMBOL})[0]["bids"][0]["price"])
    page.get_by_role("button", name="Join the best bid").click()
    page.keyboard.press("Enter")
    screen.shows("#queue-text", re.compile(r"^Buy 100 at [\d.]+: [\d,]+ ahead"))
    [order] = wire.ask("QUERY_OPEN_ORDERS", {"userId": "guest"})[0]["orders"]
    assert order["updateTime"] % 86_400_000 == 2 * 3_600_000  # 10:00 in Shanghai
    joined = page.locator("#queue-text").inner_text()
    page.get_by_label("Speed").select_option("600")
    page.get_by_role("button", name="Play", exact=True).click()
    expect(page.locator("#queue-text")).not_to_have_text(joined)
    page.get_by_label("Speed").select_option("max")
    screen.shows("#replay-state", "Finished")
    screen.lists("fills", [ANY, SYMBOL, "Buy", order["price"], "100", ANY, "Maker", ANY])

    page.get_by_label("Speed").select_option("1")
    page.get_by_role("button", name="Play again").click()
    screen.shows("#replay-clock", re.compile("^09:15"))
    screen.shows("#tape .note", "No trades yet")


def test_an_ingest_obeys_only_the_feed_role_and_only_from_the_gateways_own_site(idle):
    idle.configure(f'{TOKENS}[client]\ntoken = "feed"').start("up")
    port, feed = idle.http["gateway"], {"Authorization": "Bearer feed"}

    def status():
        return json.loads(get(port, "/api/replay", **feed)[1])

    def control(body, at=(port, "/api/replay"), **headers):
        return post(*at, body, **feed | headers)[0]

    assert (status(), control("{}")) == ({"state": "none"}, 503)
    ingest = idle.spawn("ingest", TICKS, "--speed", "1")
    wait_until(lambda: status().get("time", "").startswith("09:15"))
    pause, own_port = '{"paused": true}', (idle.ingest_port, "/replay")
    for at in ((port, "/api/replay"), own_port):
        assert control(pause, at, Authorization="") == 401
        assert control(pause, at, Authorization="Bearer trader") == 403
        assert control(pause, at, Origin="http://other.test") == 403
    assert control(pause, Host="other.test") == 403
    for bad in ("", "[]", '{"speed": 0}', '{"runTo": "25"}', '{"restart": true}', '{"pause": 1}'):
        assert control(bad) == 400, bad
    assert status()["state"] == "playing"

    assert control('{"runTo": "13:30"}') == 200
    wait_until(lambda: status()["state"] == "paused")
    assert status()["time"] == "13:30:00.000"
    assert control('{"paused": false, "speed": "max"}') == 200
    assert ingest.wait(30) == 0


def test_a_page_that_is_behind_skips_to_the_present(screen, venue, proxy):
    """No answer comes, as if it were at the back of a long queue of these."""
    screen.shows("#bid", "99.00")
    proxy.loses = lambda msg_type, data: True
    venue.place("BUY", "7", "100")
    while screen.page.locator("#bid").inner_text() != "100.00":
        assert screen.page.locator("#banner").inner_text() == ""
        proxy.flood("NOVELTY", {}, 50)
    screen.shows("#connection", "Live")


def test_a_flood_of_trades_is_sampled_and_then_followed_again(screen, venue, proxy):
    def requests():
        sent = (each for each in proxy.sent if each["data"].get("channel") == "trades")
        return [each["msgType"] for each in sent]

    def flood():
        """A page that falls behind skips a flood with a new connection, so it may take several."""
        for _ in range(200):
            venue.place("SELL", "1", "100")
        venue.place("BUY", "200")
        return "UNSUBSCRIBE" in requests()

    wait_until(flood)
    venue.place("BUY", "2")
    screen.shows("#tape tr:first-child td", ["101.00", "2", ANY])
    wait_until(lambda: requests()[-1] == "SUBSCRIBE")
    venue.place("BUY", "3")
    screen.shows("#tape tr:first-child td", ["101.00", "3", ANY])
