"""Being the other side by hand, in a real Chromium."""

import re

import pytest
from playwright.async_api import expect

from crossbook.clients.factory import order_client
from crossbook.engine.kinds import OrderType, Peg
from crossbook.engine.terms import Attributes
from crossbook.server.admin.ticket import Ticket
from tests.server.console.pages import console, enter, press
from tests.venue import BASE, port, running, until

pytestmark = pytest.mark.asyncio(loop_scope="module")

CONFIG = BASE + port("ouch42", "ouch42") + port("fix", "fix")


def firm(page, mpid):
    return page.locator(".account", has_text=mpid)


async def test_a_client_is_filled_by_hand_and_a_break_changes_its_position(browser):
    async with (
        running(CONFIG) as venue,
        order_client("ouch42", *venue.login("ouch42")) as client,
        console(browser, venue) as page,
    ):
        await venue.call("PUT", "/v1/symbols/AAPL/away-quote", {"bid": "10.90", "ask": "11.10"})
        await enter(client, "buy", 100, "AAPL", "10.98", id="ONE")
        await expect(page.locator("#bid-rows .member")).to_have_text("ALFA first")
        await page.locator("#bid-rows .level", has_text="10.98").click()
        await expect(page.get_by_label("Price", exact=True)).to_have_value("10.98")
        await page.get_by_label("Firm").select_option("BRVO")
        await page.get_by_label("Side").select_option("sell")
        await press(page, "Send")
        fill = await client.receive(5)
        assert (fill.kind, fill.id, fill.shares, str(fill.price)) == (
            "executed",
            "ONE",
            100,
            "10.98",
        )
        await expect(page.locator("#ticket-result")).to_contain_text("T1 executed 100 at 10.98")

        await enter(client, "buy", 500, "AAPL", "10.96", id="<b>TWO</b>")
        await page.get_by_label("Shares to fill").fill("200")
        await press(page, "Fill <b>TWO</b>")
        fill = await client.receive(5)
        assert (fill.kind, fill.shares, fill.leaves) == ("executed", 200, 300)
        await expect(page.locator("#order-rows .terms")).to_have_text(
            "ALFA<b>TWO</b>buy 300 @ 10.96first"
        )
        # Marked at 11.03: 100 x 0.05 and 200 x 0.07, and a credit of $0.0015 a share.
        await expect(firm(page, "ALFA").locator(".holdings > *")).to_have_text(
            ["AAPL +300", "+$19.45", "0 rej"]
        )

        await page.locator("#trade-rows tr", has_text="10.96").click()
        await press(page, "Break it")
        assert (await client.receive(5)).kind == "broken"
        await expect(firm(page, "ALFA").locator(".position")).to_have_text("AAPL +100")
        await expect(firm(page, "BRVO").locator(".position")).to_have_text("AAPL \N{MINUS SIGN}100")

        await page.locator("#order-rows .terms").click()
        await expect(page.locator("#order-story li")).to_contain_text(["executed 200 at 10.96"])
        await press(page, "Cancel <b>TWO</b>")
        assert (await client.receive(5)).kind == "canceled"
        await expect(page.locator("#orders-empty")).to_have_text("No member has an order in AAPL.")
        assert await page.evaluate("document.documentElement.scrollHeight") == 900
        assert await page.evaluate("document.documentElement.scrollWidth") == 1440


async def test_the_keyboard_is_enough_and_a_reject_shows_its_rule(browser):
    config = CONFIG.replace("[venue]", '[venue]\nrules = "2026"')
    async with running(config) as venue, console(browser, venue, ["400"]) as page:
        await expect(page.locator("#rules")).to_have_text("2026 rules")
        await venue.call("PUT", "/v1/symbols/AAPL/away-quote", {"bid": "10.90", "ask": "11.10"})
        await expect(page.locator("#ticket-symbol")).to_have_text("AAPL")
        price, result = page.get_by_label("Price", exact=True), page.locator("#ticket-result")
        for typed, answer in [
            ("13.00", re.compile(r"4757\(c\).*T1 rejected")),
            ("<i>", re.compile("price: expected a number.*<i>")),
            ("10.95", re.compile("T2 accepted")),
        ]:
            await price.fill(typed)
            await page.keyboard.press("Enter")
            await expect(result).to_have_text(answer)
        await expect(firm(page, "ALFA").locator(".rejects")).to_have_text("1 rej")

        await page.locator("#ticket-more").press("Enter")
        await page.keyboard.press("Tab")
        await page.keyboard.type("Mid")
        await page.keyboard.press("Escape")
        await expect(page.locator("#ticket-more")).to_have_text("More (1)")
        await price.fill("")
        await page.keyboard.press("Enter")
        await expect(page.locator("#order-rows .terms")).to_contain_text(["@ 11.025", "@ 10.95"])

        await page.get_by_label("Shares to fill").focus()
        for key in ("Tab", "ArrowDown", "Tab", "Enter"):
            await page.keyboard.press(key)
        await expect(page.locator("#trade-rows tr")).to_contain_text(["10.95"])
        await page.locator("#trade-rows button").press("Enter")
        await page.get_by_role("button", name="Break it").press("Enter")
        await expect(page.locator("#trade-rows tr")).to_contain_text(["broken"])


async def test_the_ticket_has_every_type_and_key_and_sends_reserve_and_discretion(browser):
    async with running(CONFIG) as venue, console(browser, venue) as page:
        names = await page.locator("#ticket [name]").evaluate_all("all => all.map(x => x.name)")
        assert {*names, "symbol"} == set(Ticket.__struct_fields__)
        types = page.locator("[name=type] option")
        assert await types.evaluate_all("all => all.map(x => x.value)") == list(OrderType)

        await venue.call("PUT", "/v1/symbols/AAPL/away-quote", {"bid": "10.90", "ask": "11.10"})
        await expect(page.locator("#ticket-symbol")).to_have_text("AAPL")
        await page.get_by_label("Shares", exact=True).fill("5000")
        await page.get_by_label("Price", exact=True).fill("10.80")
        await press(page, "More…")
        await page.get_by_label("Shares to display").fill("600")
        await page.get_by_label("Random range").fill("500")
        await page.get_by_label("Discretion peg").select_option("primary")
        await page.get_by_label("Discretion offset").fill("-0.01")
        await page.keyboard.press("Enter")
        await expect(page.locator("#ticket-result")).to_contain_text("T1 accepted")
        (order,) = venue.server.venue.state.orders.values()
        assert order.terms.attributes == Attributes(
            display_shares=600, random_range=500, discretion_peg=Peg.PRIMARY, discretion_offset=-100
        )


async def test_a_ports_faults_are_set_and_ended(browser):
    async with running(CONFIG) as venue, console(browser, venue) as page:
        endpoint = venue.server.listeners.endpoints["fix"]
        await page.locator("#port-rows button", has_text="fix").click()
        await expect(page.locator("#port-detail")).to_contain_text("fix :")
        await press(page, "Faults…")
        await page.get_by_label("FIX messages to lose").fill("2")
        await page.get_by_label("Orders to reject").fill("3")
        await page.get_by_label("Send heartbeats").uncheck()
        await press(page, "Apply")
        await expect(page.locator("#port-detail")).to_contain_text(
            "heartbeats false · sequence gap 2 · reject next 3"
        )
        await press(page, "Faults…")
        await press(page, "End all")
        await until(lambda: endpoint.faults.heartbeats and not endpoint.faults.sequence_gap)


async def test_an_operational_halt_is_shown_and_ended(browser):
    async with running(CONFIG) as venue, console(browser, venue) as page:
        await expect(page.locator("#rules")).to_have_text("Filings")
        await venue.call("PUT", "/v1/symbols/AAPL/operational-halt", {})
        await expect(page.locator("#halt-rows button")).to_have_text("AAPLoperational halt")
        await expect(page.locator("#flags")).to_have_text("Operational halt")
        await press(page, "Resume")
        await expect(page.locator("#halt-note")).to_have_text("No symbol is halted.")


async def test_the_report_opens_or_with_a_token_is_saved(browser):
    async with running(CONFIG) as venue, console(browser, venue, ["favicon", "404"]) as page:
        async with page.context.expect_page() as opened:
            await page.get_by_role("link", name="Report of BRVO").click()
        await expect((await opened.value).locator("body")).to_contain_text("BRVO")
    script = "sessionStorage.setItem('crossbook.token', 'hush')"
    async with (
        running(CONFIG + '[admin]\ntoken = "hush"\n') as venue,
        console(browser, venue, script=script) as page,
    ):
        async with page.expect_download() as saved:
            await page.get_by_role("link", name="Report of BRVO").click()
        assert "BRVO" in (await (await saved.value).path()).read_text()


async def test_a_click_or_a_key_reaches_only_what_it_was_aimed_at(browser):
    async with running(CONFIG) as venue, console(browser, venue) as page:
        order = {"mpid": "BRVO", "symbol": "AAPL", "side": "sell", "shares": 40, "price": "11.00"}
        await venue.call("POST", "/v1/orders", order)
        await page.get_by_role("button", name="Cancel T1").hover()
        await venue.call("POST", "/v1/orders", order)
        await expect(page.locator("#ask-rows .member")).to_have_text("BRVO first +1")
        await page.mouse.down()
        await page.mouse.up()
        await expect(page.locator("#order-rows .gone .name")).to_have_text("T1")

        await page.get_by_label("Price", exact=True).fill("11.00")
        await page.get_by_label("Time in force").select_option("ioc")
        await page.locator("#send").dblclick()
        await expect(page.locator("#ticket-result")).to_contain_text("T3 40 executed in all; canc")
        for name in ("T4", "T5"):
            assert (await venue.call("POST", "/v1/orders", order))["client_id"] == name
        await page.get_by_role("button", name="Cancel T5").press("Enter")
        await expect(page.locator("#order-rows .terms", has_text="T4")).to_be_focused()

        await page.locator("#trade-rows tr").click()
        await expect(page.locator("#break-dialog")).to_be_visible()
        await venue.call("POST", "/v1/reset")
        await expect(page.locator("#break-dialog")).to_be_hidden()
        await expect(page.locator("#ticket-result")).to_be_empty()
