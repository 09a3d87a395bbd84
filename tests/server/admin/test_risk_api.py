"""The Kill Switch from outside: the wire, the admin API, notifications and the audit trail."""

import asyncio
import json
import socket
from contextlib import asynccontextmanager

import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer
from structlog.testing import capture_logs

from crossbook.clients import FixClient, FliteClient, Ouch42Client, Ouch50Client, RashClient
from crossbook.server.monitoring import notices
from tests.venue import port, running, until

from .test_access import ALFA, BANK, BRVO, OPEN, RIVAL

MPID = "/v1/mpids/ALFA"
# Each protocol's reject for a triggered switch, as docs/rules/risk.md gives it.
PROTOCOLS = {
    "ouch42": (Ouch42Client, "a"),
    "ouch50": (Ouch50Client, 0x20),
    "rash": (RashClient, "y"),
    "flite": (FliteClient, "a"),
    "fix": (FixClient, "y"),
}


def config(alfa="", bank=""):
    """With more keys for ALFA, whose Gross Notional level is $1,000, and its clearing member."""
    alfa = f'mpid = "ALFA", risk = {{ gross_notional = "1000" }}, {alfa}'
    return OPEN.replace('mpid = "ALFA",', alfa).replace('name = "bank",', f'name = "bank", {bank}')


async def buy(venue, shares):
    """Rest a bid at $10."""
    async with Ouch42Client(*venue.login("alfa")) as client:
        await client.enter("buy", shares, "AAPL", "10.00")
        await client.expect("accepted")


async def listed(venue, token=None, query=""):
    return (await venue.call("GET", f"/v1/notifications{query}", token=token))["notifications"]


def percents(views):
    return [view["percent"] for view in views]


@asynccontextmanager
async def stream(venue, token, query="", headers=None):
    """Gives a function that returns the next notification, or None at the end."""
    headers = {"Authorization": f"Bearer {token}", **(headers or {})}
    url = f"{venue.admin}/v1/notifications/stream{query}"
    async with venue.http.get(url, headers=headers) as reply:

        async def next_view():
            async with asyncio.timeout(10):
                async for line in reply.content:
                    if line.startswith(b"data: "):
                        return json.loads(line[6:])
            return None

        yield next_view


@asynccontextmanager
async def webhook(answer):
    """Gives the config's key, and the bodies received. `answer` is awaited for each status."""
    received = []

    async def handle(request):
        received.append(await request.json())
        return web.Response(status=await answer(len(received)), headers={"Location": "/moved"})

    async with RawTestServer(handle) as server:
        yield f'webhook = "{server.make_url("/hook")}",', received


async def accept(count):
    return 204


def lost(logs):
    return [line["cause"] for line in logs if line["event"] == "webhook notification lost"]


@pytest.mark.parametrize("protocol", PROTOCOLS)
async def test_a_breach_cancels_on_every_port_and_refuses_entry_until_reactivation(protocol):
    kind, reason = PROTOCOLS[protocol]
    async with (
        running(config() + port("other", protocol, ("ALFA", "BRVO"))) as venue,
        Ouch42Client(*venue.login("alfa")) as first,
        kind(*venue.login("other")) as second,
    ):
        await first.enter("buy", 50, "AAPL", "10.00")
        await first.expect("accepted")
        await second.enter("buy", 51, "AAPL", "10.00")
        await second.expect("accepted")
        await second.expect("canceled", shares=51, reason="S")
        await first.expect("canceled", shares=50, reason="S")
        await second.enter("buy", 1, "AAPL", "10.00", id="7")
        await second.expect("rejected", reason=reason)
        assert (await venue.call("GET", "/v1/ports/other/orders/7"))["history"][0]["rule"] == (
            "6130(e)"
        )
        await second.enter("buy", 1, "AAPL", "10.00", mpid="BRVO")
        await second.expect("accepted")
        assert (await venue.call("POST", f"{MPID}/reactivate", token=ALFA))["killed"] is False
        await second.enter("buy", 1, "AAPL", "10.00")
        await second.expect("accepted")


async def test_settings_left_out_stay_and_null_removes_a_limit():
    async with running(config()) as venue:
        await buy(venue, 10)
        change = {"gross_executed": "500.50", "max_order_shares": 7, "iso_allowed": False}
        await venue.call("PUT", f"{MPID}/risk", change, token=ALFA)
        await venue.call("PUT", f"{MPID}/risk", {"max_routed_order_shares": None}, token=ALFA)
        assert await venue.call("GET", f"{MPID}/risk", token=BANK) == {  # Rule 6200
            "mpid": "ALFA",
            "gross_executed": "500.50",
            "gross_notional": "1000.00",
            "max_order_notional": None,
            "max_order_shares": 7,
            "max_routed_order_shares": None,
            "iso_allowed": False,
            "duplication_control": False,
            "exposure": {"gross_executed": "0.00", "gross_notional": "100.00"},
            "open_orders": 1,
            "killed": False,
            "designated_clearing_member": None,
        }


async def test_designation_hands_over_the_two_levels_and_nothing_else():
    level, setting = {"gross_notional": "9"}, {"max_order_shares": 9}
    async with running(config("clearing_member_sets_risk = true,")) as venue:
        for token, own, others in ((ALFA, setting, level), (BANK, level, setting)):
            await venue.call("PUT", f"{MPID}/risk", own, token=token)
            for body in (others, own | others, dict.fromkeys(others)):
                await venue.call("PUT", f"{MPID}/risk", body, 403, token)
        revoked = await venue.call("DELETE", f"{MPID}/designation", token=ALFA)
        assert (revoked["designated_clearing_member"], revoked["gross_notional"]) == (None, "9.00")
        await venue.call("PUT", f"{MPID}/risk", level, 403, BANK)
        await venue.call("PUT", f"{MPID}/risk", level, 200, ALFA)


async def test_notifications_are_listed_for_the_participant_and_the_designated_clearing_member():
    async with running(config()) as venue:
        await buy(venue, 51)
        await venue.call("PUT", f"{MPID}/designation", token=ALFA)
        await buy(venue, 50)
        views = await listed(venue, ALFA)
        assert percents(views) == [50, 75, 85, 90, 95, 100]
        assert views[-1] == {
            "id": 6,
            "date": "2026-03-02",
            "time": "10:00:00",
            "mpid": "ALFA",
            "clearing_member": "bank",
            "kind": "breach",
            "exposure": "gross_notional",
            "percent": 100,
            "value": "1010.00",
            "level": "1000.00",
            "orders_canceled": 2,
            "orders_open": 0,
            "rule": "6130(e)",
        }
        assert await listed(venue) == views
        assert await listed(venue, BANK) == views[1:]
        assert await listed(venue, ALFA, "?after=4") == views[4:]
        assert await listed(venue, BRVO) == await listed(venue, RIVAL) == []


async def test_notifications_are_streamed_from_now_or_from_an_id_until_a_reset():
    async with running(config()) as venue:
        await buy(venue, 76)
        async with (
            stream(venue, ALFA) as from_now,
            stream(venue, ALFA, "?after=0") as from_start,
            stream(venue, ALFA, "?after=0", {"Last-Event-ID": "1"}) as resumed,
            stream(venue, BANK, "?after=0") as undesignated,
            stream(venue, BRVO, "?after=0") as other_firm,
        ):
            await buy(venue, 10)
            views = await listed(venue)
            for next_view, skipped in ((from_start, 0), (resumed, 1), (from_now, 2)):
                assert [await next_view() for _ in views[skipped:]] == views[skipped:]
            await venue.call("POST", "/v1/reset")
            assert [await x() for x in (from_now, undesignated, other_firm)] == [None] * 3
        assert await listed(venue) == []


async def test_notifications_are_logged():
    with capture_logs() as logs:
        async with running(config()) as venue:
            await buy(venue, 51)
            await venue.call("POST", f"{MPID}/trip")
    approach, trip = [line for line in logs if line.get("mpid") == "ALFA"]
    assert (approach["event"], approach["percent"]) == ("risk level approached", 50)
    assert (approach["value"], approach["limit"]) == ("510.00", "1000.00")
    assert (trip["event"], trip["kind"]) == ("kill switch triggered", "tripped")
    assert (trip["orders_canceled"], trip["orders_open"]) == (1, 0)


async def test_webhooks_get_what_the_list_holds_in_order():
    async with (
        webhook(accept) as (alfa, to_alfa),
        webhook(accept) as (bank, to_bank),
        running(config(alfa, bank)) as venue,
    ):
        await buy(venue, 51)
        await venue.call("PUT", f"{MPID}/designation")
        await buy(venue, 50)
        await until(lambda: (len(to_alfa), len(to_bank)) == (6, 5))
        assert (to_alfa, to_bank) == (await listed(venue, ALFA), await listed(venue, BANK))


async def test_a_webhook_that_never_answers_holds_up_nobody(monkeypatch):
    monkeypatch.setattr(notices, "WEBHOOK_BACKLOG", 4)
    monkeypatch.setattr(notices, "WEBHOOK_SECONDS", 1000)
    release = asyncio.Event()

    async def hang(count):
        await release.wait()
        return 204

    async with webhook(hang) as (alfa, to_alfa), webhook(accept) as (bank, to_bank):
        with capture_logs() as logs:
            async with running(config(f"{alfa} clearing_member_sets_risk = true,", bank)) as venue:
                for count, shares in enumerate((51, 25, 10, 5, 5, 5), 1):
                    await buy(venue, shares)
                    await until(lambda count=count: to_alfa and len(to_bank) == count)
                assert percents(to_alfa) == [50]
        release.set()
    assert lost(logs) == ["4 notifications are already waiting", *["the venue is stopping"] * 5]


@pytest.mark.parametrize("status", [500, 307])
async def test_a_failing_webhook_is_tried_three_times_and_then_gets_the_next(status):
    async def recover(count):
        return status if count <= 4 else 200

    with capture_logs() as logs:
        async with webhook(recover) as (alfa, received), running(config(alfa)) as venue:
            await buy(venue, 86)
            await until(lambda: len(received) == 6, 30)
            assert lost(logs) == [f"HTTP {status}"]
    assert percents(received) == [50, 50, 50, 75, 75, 85]


@pytest.mark.parametrize(
    ("listens", "cause"), [(False, "ClientConnectorError"), (True, "TimeoutError")]
)
async def test_an_absent_or_silent_webhook_is_logged_and_trading_goes_on(
    monkeypatch, listens, cause
):
    with socket.socket() as holder, capture_logs() as logs:
        holder.bind(("127.0.0.1", 0))
        if listens:
            holder.listen()
            monkeypatch.setattr(notices, "WEBHOOK_SECONDS", 0.05)
        alfa = f'webhook = "http://127.0.0.1:{holder.getsockname()[1]}",'
        async with running(config(alfa)) as venue:
            await buy(venue, 51)
            await buy(venue, 1)
            await until(lambda: lost(logs), 30)
    assert lost(logs) == [cause]


async def test_the_audit_trail_and_risk_state_outlive_a_restart_and_the_day(tmp_path):
    async def state(venue):
        paths = (f"{MPID}/audit", f"{MPID}/risk", "/v1/notifications")
        return [await venue.call("GET", path, token=ALFA) for path in paths]

    async with running(config(), tmp_path) as venue:
        await venue.call("PUT", f"{MPID}/designation", token=ALFA)
        await venue.call("PUT", f"{MPID}/risk", {"gross_notional": "1"}, 403, ALFA)
        await venue.call("PUT", f"{MPID}/risk", {"gross_notional": "2000"}, token=BANK)
        await venue.call("POST", "/v1/clock", {"to": "10:30"})
        await venue.call("POST", f"{MPID}/reactivate", status=409, token=BANK)
        await venue.call("POST", f"{MPID}/trip")
        await venue.call("POST", f"{MPID}/reactivate", token=BANK)
        await venue.call("DELETE", f"{MPID}/designation", token=ALFA)
        await venue.call("POST", "/v1/mpids/BRVO/trip")
        await buy(venue, 201)
        before = await state(venue)
    change = {"gross_notional": {"from": "1000.00", "to": "2000.00"}}
    assert [(x["time"], x["by"], x["action"], x["changes"]) for x in before[0]["audit"]] == [
        ("10:00:00", "participant ALFA,ALF2", "designate", {"clearing_member": "bank"}),
        ("10:00:00", "clearing_member bank", "set_risk", change),
        ("10:30:00", "operator", "trip", {}),
        ("10:30:00", "clearing_member bank", "reactivate", {}),
        ("10:30:00", "participant ALFA,ALF2", "revoke", {"clearing_member": "bank"}),
    ]
    assert before[1]["killed"]
    for _ in ("from the snapshot", "from the journal alone"):
        async with webhook(accept) as (alfa, received), running(config(alfa), tmp_path) as venue:
            assert await state(venue) == before
        assert received == []
        (tmp_path / "snapshot").unlink(missing_ok=True)
    async with running(config(), tmp_path) as venue:
        await venue.call("POST", "/v1/clock", {"advance": 86_400})
    async with running(config(), tmp_path) as venue:
        assert await state(venue) == before


@pytest.mark.parametrize(
    ("rules", "rule"), [("filings", "6130(d)"), ("2026", "Equity 6 Section 3")]
)
async def test_a_refusal_cites_the_sessions_rulebook(rules, rule):
    async with running(OPEN.replace("venue = {", f'venue = {{ rules = "{rules}",')) as venue:

        async def refused(path, body, token):
            answer = await venue.call("PUT", MPID + path, body, status=403, token=token)
            assert answer["error"].endswith(f", {rule}")

        await refused("/risk", {"gross_notional": 5}, BANK)
        await refused("/designation", {}, BANK)
        await venue.call("PUT", MPID + "/designation", token=ALFA)
        await refused("/risk", {"gross_notional": 5}, ALFA)
        await refused("/risk", {"iso_allowed": False}, BANK)
