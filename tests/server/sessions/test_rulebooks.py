"""Which rulebook a venue follows, and where it says so."""

import pytest

from crossbook.clients import UtpClient
from crossbook.config.convert import Invalid
from crossbook.config.loader import parse
from crossbook.server.sessions.replay import Query, replay
from tests.venue import BASE, port, running

FILINGS = BASE + port("alfa", "ouch42")
TODAY = FILINGS.replace("[venue]", '[venue]\nrules = "2026"')
GTC = {"mpid": "ALFA", "symbol": "AAPL", "side": "buy", "shares": 1, "price": 11, "tif": "sgtc"}


async def rules_of(venue):
    clock, report = await venue.call("GET", "/v1/clock"), await venue.call("GET", "/v1/report")
    takes_gtc = (await venue.call("POST", "/v1/orders", GTC))["state"] == "open"
    assert report["rulebook"] == clock["rules"] == ("filings" if takes_gtc else "2026")
    return clock["rules"]


@pytest.mark.parametrize(
    ("first", "then", "names"),
    [(FILINGS, TODAY, ["filings", "2026"]), (TODAY, FILINGS, ["2026", "filings"])],
    ids=["forwards", "back"],
)
async def test_a_session_keeps_its_rulebook_and_the_next_takes_the_configs(
    tmp_path, first, then, names
):
    async with running(first, tmp_path) as venue:
        assert await rules_of(venue) == names[0]
    async with running(then, tmp_path) as venue:
        assert await rules_of(venue) == names[0]
        await venue.call("POST", "/v1/clock", {"date": "2026-03-03", "to": "10:00"})
        assert (await venue.call("GET", "/v1/orders"))["orders"] == []
        assert await rules_of(venue) == names[1]
    assert [each.difference for each in replay(tmp_path, Query((), "", ""), None)] == ["", ""]


@pytest.mark.parametrize(("config", "rule"), [(FILINGS, "6130"), (TODAY, "Equity 6 Section 3")])
async def test_histories_and_notifications_cite_its_numbers(config, rule):
    async with running(config) as venue:
        await venue.call("POST", "/v1/mpids/ALFA/trip")
        order = await venue.call("POST", "/v1/orders", GTC | {"tif": "sday"})
        (notice,) = (await venue.call("GET", "/v1/notifications"))["notifications"]
        assert order["history"][0]["rule"].startswith(rule)
        assert notice["rule"].startswith(rule)


@pytest.mark.parametrize(
    "table",
    [
        '[[symbols]]\nsymbol = "NEW"\nholding_period = "10ms"',
        '[[participants]]\nmpid = "NEW"\naffiliate = "bank"',
        '[[participants]]\nmpid = "NEW"\nrisk = { max_port_rate = 5 }',
        '[[participants]]\nmpid = "NEW"\nanti_internalization = { scope = "any" }',
        '[[ports]]\nname = "new"\nminimum_singly = true',
    ],
)
def test_a_later_key_is_refused_under_the_filings(table):
    assert parse(TODAY + table) != parse(TODAY)
    with pytest.raises(Invalid, match='needs rules = "2026"'):
        parse(FILINGS + table)


async def test_later_risk_checks_are_set_by_the_api_and_outlast_a_restart(tmp_path):
    change = {"restricted_symbols": ["aapl"], "fat_finger_percent": "2.5"}
    async with running(FILINGS) as venue:
        await venue.call("PUT", "/v1/mpids/ALFA/risk", change, 409)
    async with running(TODAY, tmp_path) as venue:
        await venue.call("PUT", "/v1/mpids/ALFA/risk", change)
    async with running(TODAY, tmp_path) as venue:
        risk = await venue.call("GET", "/v1/mpids/ALFA/risk")
        assert (risk["restricted_symbols"], risk["fat_finger_percent"]) == (["AAPL"], "2.50")
        order = await venue.call("POST", "/v1/orders", GTC | {"tif": "sday"})
        assert "restricted" in order["history"][0]["text"]


async def test_an_etp_with_an_odd_lot_cross_has_one_official_close():
    config = TODAY.replace('"11.00"', '"11.00"\netp = true') + port("sip", "utp")
    async with running(config) as venue, UtpClient(*venue.login("sip")) as feed:
        await venue.call("PUT", "/v1/symbols/AAPL/away-quote", {"bid": "10.90", "ask": "11.10"})
        for side in ("buy", "sell"):
            order = {"side": side, "price": "11.05", "tif": "ioc", "cross": "close"}
            await venue.call("POST", "/v1/orders", GTC | order)
        await venue.call("POST", "/v1/clock", {"to": "16:00:01"})
        while "M" not in (message := await feed.receive(5)).get("sale_condition", ""):
            pass
        assert str(message["price"]).rstrip("0") == "11"


async def test_reading_the_report_does_not_change_it():
    reports = []
    for read_between in (False, True):
        async with running(TODAY) as venue:
            for mpid, price in (("ALFA", 11), ("BRVO", 11), ("BRVO", 11.1), ("BRVO", 11.1)):
                side = "sell" if (await venue.call("GET", "/v1/orders"))["orders"] else "buy"
                order = {"mpid": mpid, "side": side, "price": price, "tif": "sday"}
                await venue.call("POST", "/v1/orders", GTC | order)
                if read_between:
                    await venue.call("GET", "/v1/report")
            reports.append(await venue.call("GET", "/v1/report"))
    assert reports[0] == reports[1]
