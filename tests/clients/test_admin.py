"""The admin client against a real venue."""

import datetime
import socket
from decimal import Decimal

import pytest

from crossbook.clients import AdminClient, AdminError, Ouch42Client
from tests.venue import BASE, port, running

CONFIG = BASE + port("alfa", "ouch42") + port("brvo", "ouch42", ["BRVO"])


@pytest.fixture
async def venue():
    async with running(CONFIG) as venue:
        yield venue


@pytest.fixture
async def admin(venue):
    async with AdminClient(venue.admin + "/") as admin:
        yield admin


@pytest.fixture
async def alfa(venue):
    async with Ouch42Client(*venue.login("alfa")) as client:
        yield client


async def test_the_clock_moves_and_resets(admin):
    assert (await admin.set_clock("10:30:00"))["time"].startswith("10:30:00")
    assert (await admin.advance(2.5))["time"].startswith("10:30:02.5")
    assert (await admin.advance(Decimal("0.25")))["time"].startswith("10:30:02.75")
    later = await admin.set_clock(datetime.time(9, 45), datetime.date(2026, 3, 3))
    assert (later["date"], later["time"][:8]) == ("2026-03-03", "09:45:00")
    assert (await admin.set_speed(2))["clock"] == "running"
    await admin.reset()
    assert (await admin.clock())["date"] == "2026-03-02"


async def test_quotes_bands_and_halts(admin):
    await admin.set_away_quote("AAPL", Decimal("1.1E+1"), "11.06", ask_size=300)
    await admin.set_bands("AAPL", "10.45", Decimal("11.55"))
    symbol = await admin.symbol("aapl")
    assert symbol["away_quote"] == {
        "bid": "11.00",
        "ask": "11.06",
        "bid_size": None,
        "ask_size": 300,
    }
    assert (symbol["luld"]["lower"], symbol["luld"]["upper"]) == ("10.45", "11.55")
    assert (await admin.set_away_quote("AAPL", None, "11.06"))["nbbo"]["bid"] is None
    assert (await admin.halt("AAPL", "T12"))["halt_code"] == "T12"
    assert (await admin.quote_only("AAPL", 60))["reopen_time"].startswith("10:01:00")
    assert (await admin.resume("AAPL"))["state"] == "trading"
    assert (await admin.pause("AAPL"))["state"] == "paused"
    with pytest.raises(TypeError, match="Decimal or a string"):
        await admin.set_away_quote("AAPL", 11.1, None)


@pytest.mark.parametrize("token", ["A1", "a/b?c#d", "..", ".", "50% &+", "%41", "{x}"])
async def test_any_order_id_reaches_its_order(admin, alfa, token):
    await alfa.enter("buy", 100, "AAPL", "11.00", id=token)
    await alfa.expect("accepted")
    assert (await admin.order("alfa", token))["client_id"] == token


async def test_a_fill_its_break_and_the_book(admin, alfa):
    order = await alfa.enter("buy", 300, "AAPL", "11.00")
    await alfa.expect("accepted")
    await admin.fill("alfa", order, 100)
    fill = await alfa.expect("executed", shares=100)
    assert (await admin.book("AAPL"))["bids"] == [
        {"price": "11.00", "display_price": "11.00", "shares": 200}
    ]
    await admin.break_trade(fill.match_number, "consent")
    await alfa.expect("broken")
    kinds = [each["kind"] for each in (await admin.activity("alfa", limit=3))["activity"]]
    assert kinds == ["sent"] * 3


async def test_the_imbalance(admin, alfa):
    await alfa.enter("buy", 300, "AAPL", None, cross="close")
    await alfa.expect("accepted")
    await admin.set_clock("15:50:00")
    assert (await admin.imbalance("AAPL"))["cross"] == "close"


async def test_risk_settings_and_the_kill_switch(admin):
    await admin.set_risk("ALFA", gross_executed=Decimal(5000), duplication_control=True)
    await admin.set_risk("ALFA", gross_notional="9000")
    risk = await admin.set_risk("ALFA", gross_executed=None)
    assert (risk["gross_executed"], risk["gross_notional"]) == (None, "9000.00")
    assert (await admin.trip("ALFA"))["killed"]
    await admin.reactivate("ALFA")
    assert not (await admin.risk("ALFA"))["killed"]


async def test_ports_and_faults(admin, alfa):
    assert [each["name"] for each in await admin.ports()] == ["alfa", "brvo"]
    assert (await admin.set_faults("brvo", reject_next=2))["faults"]["reject_next"] == 2
    await admin.clear_faults("brvo")
    assert (await admin.port("brvo"))["faults"]["reject_next"] == 0
    assert (await admin.port("alfa"))["connections"] == 1
    assert (await admin.disconnect("alfa"))["connections"] == 0


async def test_a_refusal_has_the_venues_words_and_status(admin):
    with pytest.raises(AdminError, match="MSFT") as refusal:
        await admin.book("MSFT")
    assert refusal.value.status == 404
    with pytest.raises(AdminError) as refusal:
        await admin.set_clock("09:00:00")
    assert refusal.value.status == 409
    assert "crossbook_" in await admin.call("GET", "/metrics")


async def test_the_token_is_sent_and_no_proxy_is_used(monkeypatch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        closed = f"http://127.0.0.1:{unused.getsockname()[1]}"
        monkeypatch.setenv("HTTP_PROXY", closed)
        monkeypatch.setenv("http_proxy", closed)
        async with running(CONFIG + '[admin]\ntoken = "a-long-enough-token"\n') as venue:
            async with AdminClient(venue.admin, "a-long-enough-token") as admin:
                assert (await admin.clock())["date"] == "2026-03-02"
            for url, status in ((venue.admin, 401), (closed, 0)):
                async with AdminClient(url) as admin:
                    with pytest.raises(AdminError) as refusal:
                        await admin.clock()
                assert refusal.value.status == status


@pytest.mark.parametrize("url", ["localhost:9000", "", "ftp://localhost", "http://"])
def test_a_bad_url_is_refused_at_once(url):
    with pytest.raises(ValueError, match="not an admin URL"):
        AdminClient(url)
