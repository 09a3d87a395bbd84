"""The console in a real Chromium."""

import asyncio
import re

import pytest
from playwright.async_api import expect

from crossbook.clients.factory import order_client
from tests.server.console.pages import console, enter, press
from tests.server.gateways.ouch.ouch42_bytes import cancel
from tests.server.links.soup_peer import connected
from tests.venue import BASE, port, running

pytestmark = pytest.mark.asyncio(loop_scope="module")

PROTOCOLS = ("ouch42", "ouch50", "rash", "fix")
CONFIG = BASE + "".join(port(name, name) for name in PROTOCOLS)
AAPL = "/v1/symbols/AAPL"


async def test_the_book_trades_and_an_orders_story_follow_the_venue(browser):
    async with (
        running(CONFIG) as venue,
        order_client("ouch42", *venue.login("ouch42")) as client,
        console(browser, venue) as page,
    ):
        await expect(page.locator("#trade-note")).to_have_text("No trades in AAPL yet.")
        await venue.call("PUT", AAPL + "/away-quote", {"bid": "10.90", "ask": "11.00"})
        await venue.call("PUT", AAPL + "/luld", {"lower": "10.45", "upper": "11.55"})
        await enter(client, "buy", 1300, "AAPL", "11.00", id="LOCKS")
        await enter(client, "buy", 400, "AAPL", "10.99", type="non_displayed")
        await enter(client, "buy", 200, "AAPL", "10.99")
        # 4702(b)(1): an order that would lock the away offer is displayed a cent behind it.
        await expect(page.locator("#bid-rows .level td")).to_have_text(
            [
                *("", "11.00", "", "1,300", "", "ALFA first"),
                *("NBB", "10.99", "200", "(1,300)", "400", "ALFA first +1"),
                *("", "10.90", "", "", "", "away"),
            ]
        )
        await expect(page.locator("#ask-rows .level")).to_have_text("NBO11.00away")
        await expect(page.locator(".band")).to_have_text(["11.55upper band", "10.45lower band"])

        await page.locator("#message-rows button", has_text="LOCKS").first.click()
        steps = page.locator("#order-story li")
        await expect(steps).to_contain_text(["ranked 11.00, displayed 10.99"])
        await expect(steps.locator(".rule")).to_contain_text(["4702(b)(1)"])

        await enter(client, "sell", 100, "AAPL", "11.00")
        await expect(page.locator("#trade-rows td")).to_have_text(["10:00:00", "11.00", "100", ""])
        await expect(page.locator("#price-plot .tag + text")).to_have_text("11.00")
        await expect(steps).to_contain_text(["ranked 11.00", "executed 100 at 11.00"])

        await page.keyboard.press("/")
        await page.keyboard.type("pe\n")
        await expect(page.locator("#trade-note")).to_have_text("No trades in PENY yet.")


async def test_an_ignored_request_is_listed_as_text(browser):
    async with (
        running(CONFIG) as venue,
        connected(venue, "ouch42", 0) as client,
        console(browser, venue) as page,
    ):
        await client.send(cancel("<b>GONE</b>"))
        await expect(page.locator("#message-rows button").first).to_contain_text(
            re.compile("ignored.*<b>GONE</b>.*cancel.*no open order has this id")
        )


async def test_the_clocks_controls_lead_through_the_close_and_back(browser):
    async with (
        running(CONFIG) as venue,
        order_client("ouch42", *venue.login("ouch42")) as client,
        console(browser, venue, ["409"]) as page,
    ):
        await enter(client, "buy", 100, "AAPL", "10.99")
        await enter(client, "sell", 1000, "AAPL", "11.01")
        await enter(client, "buy", 500, "AAPL", None, cross="close")
        await enter(client, "sell", 200, "AAPL", None, cross="close")
        await enter(client, "sell", 300, "AAPL", "11.05", cross="close")
        await press(page, "Run")
        await expect(page.locator("#run")).to_have_text("Pause")
        async with page.expect_response(lambda reply: reply.request.method == "POST"):
            await page.get_by_label("Speed").select_option("60")
        assert venue.server.venue.clock.speed == 60
        await press(page, "Pause")
        await press(page, "To 15:49")
        await expect(page.locator("#countdown")).to_have_text("close in 11:00 · paused")

        await page.get_by_label("Time to jump to").fill("09:00")
        await press(page, "Jump")
        await expect(page.locator("#refusal")).to_contain_text("15:49:00 and never goes backwards")

        # 4754(a)(7): the reference price is the midpoint, since every price in the quote pairs 200.
        await press(page, "To the close")
        await expect(page.locator("#imbalance-figures dd")).to_have_text(
            ["200", "300 buy", "11.00", "11.01", "11.05", "500 @ 11.01"]
        )
        await expect(page.locator("#phase")).to_have_text("Post-market")
        await expect(page.locator("#refusal")).to_be_hidden()
        # The reference price runs from 15:50 to the close, and the others from 15:55.
        box = "line => { const { x, y, width } = line.getBBox(); return [x, x + width, y] }"
        reference, near, far = [
            await page.locator(f"#imbalance-plot .{name}").evaluate(box)
            for name in ("reference", "near", "far")
        ]
        halfway = pytest.approx([(reference[0] + reference[1]) / 2, reference[1]])
        assert near[:2] == halfway
        assert far[:2] == halfway
        assert far[2] < near[2] < reference[2]

        session = venue.server.venue.session
        await press(page, "Reset")
        await press(page, "Cancel")
        await press(page, "Reset")
        assert venue.server.venue.session is session
        await press(page, "Reset the venue")
        await expect(page.locator("#imbalance-plot")).to_contain_text("go out from 15:50")
        await expect(page.locator("#time")).to_have_text("10:00:00")
        await expect(page.locator("#message-rows")).not_to_contain_text("enter order")


async def test_halts_and_the_kill_switch_in_a_narrow_window_on_a_half_day(browser):
    async with (
        running(CONFIG.replace("[venue]", '[venue]\nclose = "13:00:00"')) as venue,
        order_client("ouch42", *venue.login("ouch42")) as client,
    ):
        await venue.call("PUT", "/v1/mpids/ALFA/risk", {"gross_notional": "2000"})
        await enter(client, "buy", 100, "AAPL", "11.00")
        async with console(browser, venue, width=1024) as page:
            await expect(page.locator(".gauge").nth(1)).to_have_text("Notional$1.1K of $2K 55%")
            await expect(page.locator("#to-imbalances")).to_have_text("To 12:49")
            assert await page.evaluate("document.documentElement.scrollWidth") <= 1024
            await page.get_by_label("Halt code").fill("t12")
            for control, listed in (("Halt", "T12halted"), ("Quote-only", "T3to 10:05:00")):
                await press(page, control)
                await expect(page.locator("#halt-rows")).to_have_text("AAPL" + listed)
            await press(page, "Resume")
            await expect(page.locator("#flags")).to_have_text("Trading")

            await page.get_by_label("Trip ALFA").press("Enter")
            await expect(page.get_by_label("Reactivate ALFA")).to_be_focused()
            assert (await venue.call("GET", "/v1/mpids/ALFA/risk"))["killed"]
            await page.keyboard.press("Enter")
            await expect(page.get_by_label("Trip ALFA")).to_be_focused()
            assert not (await venue.call("GET", "/v1/mpids/ALFA/risk"))["killed"]


async def test_each_protocols_messages_are_readable_and_a_clients_text_stays_text(browser):
    hostile = "<img src=x onerror=alert(1)>"
    ids = {"ouch42": "<img src=x>/?#", "ouch50": "7", "rash": "..", "fix": hostile}
    async with running(CONFIG) as venue:
        await venue.call("POST", "/v1/clock", {"to": "10:01:02.345"})
        for name in PROTOCOLS:
            async with order_client(name, *venue.login(name)) as client:
                await enter(client, "buy", 1200, "PENY", "0.4999", id=ids[name])
        async with console(browser, venue, ["404"]) as page:
            for name in PROTOCOLS:
                await page.locator("#port-rows button", has_text=name).press("Enter")
                accepted = "new" if name == "fix" else "accepted"
                text = f"10:01:02.345out{accepted}{ids[name]}buy 1,200 PENY @ 0.4999"
                await page.locator("#message-rows button", has_text=text).click()
                await expect(page.locator("#order-story")).to_contain_text(f"{ids[name]} · ALFA")
            await page.locator("#order-id").fill(hostile + "!")
            await press(page, "Look up")
            await expect(page.locator("#order-story")).to_contain_text(f"no order '{hostile}!'")
            assert await page.locator("main img").count() == 0


async def test_a_burst_is_cut_short_and_can_be_held_or_read_in_full(browser):
    async with (
        running(CONFIG) as venue,
        order_client("ouch42", *venue.login("ouch42")) as client,
        console(browser, venue) as page,
    ):
        entered = page.locator("#message-rows button", has_text="enter order")
        await expect(page.locator("#message-rows")).to_contain_text("login")
        await page.get_by_label("Hold").check()
        for _ in range(2):  # whatever poll was under way has ended
            await page.wait_for_event("request", lambda request: request.url.endswith("/clock"))
        for number in range(40):
            await enter(client, "buy", 100, "AAPL", "10.00", id=f"N{number}")
        await expect(page.locator("#port-rows button").first).to_contain_text("ouch4240")
        assert await entered.count() == 0
        await page.get_by_label("Hold").uncheck()
        await expect(page.locator("#message-rows .gap")).to_have_text(re.compile(r"5\d skipped"))
        await press(page, "Latest 500")
        await expect(entered).to_have_count(40)
        await entered.first.focus()
        await page.keyboard.press("ArrowDown")
        await expect(page.locator(":focus")).to_contain_text("acceptedN38")


async def test_the_token_is_asked_for_and_kept_in_the_tab_alone(browser):
    token = "hush<img src=x onerror=alert(1)>"
    config = CONFIG.replace('mpid = "BRVO"', 'mpid = "BRVO"\ntoken = "hush-brvo"')
    async with (
        running(config + f'[admin]\ntoken = "{token}"') as venue,
        console(browser, venue, ["401", "403"]) as page,
    ):
        field = page.locator("#token")
        for given, answer in (("hush", "not one of this venue's"), ("hush-brvo", "operator's")):
            await field.fill(given)
            await field.press("Enter")
            await expect(page.locator("#token-why")).to_contain_text(answer)
        await expect(field).to_be_visible()  # the dialog opens again after the next poll
        await field.press("Escape")
        await press(page, "Enter token")
        await field.fill(token)
        await field.press("Enter")
        await expect(page.locator("#link")).to_have_text("Live")
        await page.reload()
        await expect(page.locator("#link")).to_have_text("Live")
        kept = "[Object.values(sessionStorage), localStorage.length, document.cookie]"
        assert await page.evaluate(kept) == [[token], 0, ""]
        assert "hush" not in page.url + await page.content()
        await press(page, "Forget token")
        await expect(field).to_be_visible()


COUNT_CALLS = """
const plainFetch = fetch;
window.calls = 0;
window.fetch = (...given) => (window.calls++, plainFetch(...given));
"""
HIDE = """hidden => {
    Object.defineProperty(document, "hidden", { value: hidden, configurable: true });
    document.dispatchEvent(new Event("visibilitychange"));
    return calls;
}"""


async def test_polls_never_overlap_and_stop_in_a_hidden_tab(browser):
    async with running(CONFIG) as venue, console(browser, venue, script=COUNT_CALLS) as page:
        await page.clock.install()
        await expect(page.locator("#link")).to_have_text("Live")
        held = asyncio.Queue()
        await page.route("**/activity?*", held.put, times=1)  # a poll's last call
        route = await held.get()
        calls = await page.evaluate("calls")
        await page.get_by_label("Find a symbol").fill("P")
        await page.clock.run_for(10_000)
        await expect(page.locator("#trouble")).to_contain_text("busy or not answering")
        assert await page.evaluate(HIDE, True) == calls

        await route.continue_()
        await expect(page.locator("#link")).to_have_text("Live")
        await page.clock.run_for(60_000)
        assert await page.evaluate("calls") == calls
        assert await page.evaluate(HIDE, False) == calls + 1


async def test_the_page_says_when_the_venue_has_gone_and_finds_it_again(browser):
    first = running(CONFIG)
    venue = await first.__aenter__()
    async with console(browser, venue, ["net::ERR_"]) as page:
        try:
            await expect(page.locator("#link")).to_have_text("Live")
        finally:
            await first.__aexit__(None, None, None)
        await expect(page.locator("#trouble")).to_contain_text("The venue is unreachable")
        await press(page, "Halt")
        await expect(page.locator("#refusal")).to_contain_text("The halt of AAPL got no answer")
        listen = venue.admin.removeprefix("http://")
        async with running(f'admin.listen = "{listen}"\n' + BASE.replace("AAPL", "MSFT")):
            await expect(page.locator("#symbol")).to_have_text("MSFT")
            await expect(page.locator("#trouble")).to_be_hidden()
            await expect(page.locator("#port-note")).to_have_text("The config lists no ports.")


async def test_a_bad_day_is_started_and_a_long_jump_stopped(browser):
    config = CONFIG + '[market]\nmodel = "reactive"\nactivity = 0.1\n'
    async with running(config) as venue, console(browser, venue, ["409"]) as page:
        await expect(page.locator("#symbol")).to_have_text("AAPL")
        await press(page, "Bad day…")
        await page.get_by_label("Event", exact=True).select_option("halt")
        await press(page, "Start it")
        await expect(page.locator("#halt-rows button")).to_have_text(["AAPLT1halted"])

        far = {"date": "2027-03-01", "to": "10:00"}
        jump = asyncio.create_task(venue.call("POST", "/v1/clock", far, 409))
        await expect(page.locator("#jump-text")).to_contain_text("2027-03-01 10:00:00")
        await press(page, "Stop")
        assert "stopped" in (await jump)["error"]
        await expect(page.locator("#jumping")).to_be_hidden()


async def test_the_consolidated_feed_is_read_in_its_own_units(browser):
    async with running(BASE + port("sip", "utp")) as venue, console(browser, venue) as page:
        await venue.call("PUT", AAPL + "/away-quote", {"bid": "10.98", "ask": "11.02"})
        await venue.call("PUT", "/v1/symbols/PENY/away-quote", {"bid": "0.4999", "ask": "2500"})
        await venue.call("PUT", AAPL + "/luld", {"lower": "10.45", "upper": "11.55"})
        ticket = {"mpid": "ALFA", "symbol": "AAPL", "side": "buy", "shares": 100, "price": "10.99"}
        await venue.call("POST", "/v1/orders", ticket)
        await venue.call("POST", "/v1/ports/*console/orders/T1/fill", {"shares": 40})
        for pattern in (
            r"^10:00:00\.000outquote shortAAPL.* bid_price=10\.98 .* ask_price=11\.02 ",
            r"quote longPENY.* bid_price=0\.4999 .* ask_price=2500\.00 ",
            r"price bandAAPL.* lower_band=10\.45 upper_band=11\.55",
            r"quote shortAAPL.* nbbo=\(.*bid_price=10\.99 .*ask_price=11\.02 ",
            r"trade short40 AAPL @ 10\.99",
        ):
            await expect(page.locator("#message-rows button")).to_contain_text(
                [re.compile(pattern)]
            )


async def test_the_opens_early_indicators_are_inside_the_plot(browser):
    config = CONFIG.replace("[venue]", '[venue]\nrules = "2026"').replace("10:00:00", "09:20:00")
    async with running(config) as venue, console(browser, venue) as page:
        await venue.call("PUT", AAPL + "/away-quote", {"bid": "10.98", "ask": "11.02"})
        ticket = {"mpid": "ALFA", "symbol": "AAPL", "shares": 100}
        for side, price in (("buy", "10.99"), ("sell", "11.01")):
            await venue.call("POST", "/v1/orders", ticket | {"side": side, "cross": "open"})
            await venue.call("POST", "/v1/orders", ticket | {"side": side, "price": price})
        await venue.call("POST", "/v1/clock", {"to": "09:30"})
        await expect(page.locator("#imbalance-figures")).to_contain_text("Crossed at 09:30:00")
        assert await page.locator("#imbalance-plot .reference").evaluate("x => x.getBBox().x") > 0
