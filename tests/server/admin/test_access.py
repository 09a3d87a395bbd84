"""Who may make which call of the admin API, and that secrets stay secret."""

import hmac
import re
import socket
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from crossbook.clients import LoginRefused, Ouch42Client
from crossbook.server.admin.routing import ROUTES
from tests.venue import port, running, until

OPEN = """
venue = { date = 2026-03-02, clock = "manual", start = "10:00" }
symbols = [{ symbol = "AAPL", prior_close = "10.00" }]
participants = [
    { mpid = "ALFA", token = "hush-alfa", clearing_member = "bank" },
    { mpid = "ALF2", token = "hush-alfa" },
    { mpid = "BRVO", token = "hush-brvo", clearing_member = "rival" },
]
clearing_members = [
    { name = "bank", token = "hush-bank" },
    { name = "rival", token = "hush-rival" },
]
""" + port("alfa", "ouch42")
GUARDED = OPEN + '[admin]\ntoken = "hush-operator"\n'
OPERATOR, ALFA, BRVO, BANK, RIVAL = (
    f"hush-{name}" for name in ("operator", "alfa", "brvo", "bank", "rival")
)

# Every call that is in none of these four is the operator's alone.
PUBLIC = {"GET /", "GET /console/{file}", "GET /healthz", "GET /openapi.json"}
LISTS = {"GET /v1/mpids", "GET /v1/orders", "GET /v1/notifications", "GET /v1/notifications/stream"}
DISSEMINATED = {"GET /v1/imbalance-snapshots", "GET /v1/symbols/{symbol}/imbalance"}
# Whether it is open to the participant and to its clearing member: before, then after designation.
OWN_MPID = {
    "GET /v1/mpids/{mpid}/risk": ("yes yes", "yes yes"),
    "GET /v1/mpids/{mpid}/audit": ("yes yes", "yes yes"),
    "GET /v1/mpids/{mpid}/fees": ("yes yes", "yes yes"),
    "GET /v1/mpids/{mpid}/report": ("yes yes", "yes yes"),
    "PUT /v1/mpids/{mpid}/risk": ("yes no", "no yes"),
    "POST /v1/mpids/{mpid}/reactivate": ("yes no", "yes yes"),
    "PUT /v1/mpids/{mpid}/designation": ("yes no", "yes no"),
    "DELETE /v1/mpids/{mpid}/designation": ("yes no", "yes no"),
}
CALLS = {f"{route.method} {route.path}": route for route in ROUTES}
EXAMPLES = {"mpid": "ALFA", "symbol": "AAPL", "name": "alfa", "month": "2026-03"}


def example_path(route, examples=EXAMPLES):
    return re.sub(r"\{(\w+)[^}]*\}", lambda found: examples.get(found[1], "1"), route.path)


def fingerprint(venue):
    """Every change to the market goes through the journal, and faults are the rest."""
    session, endpoints = venue.server.venue.session, venue.server.listeners.endpoints
    return session.name, session.journal.size, [repr(each.faults) for each in endpoints.values()]


async def status_of(venue, call, token=None, **headers):
    """A refusal of access must be JSON and change nothing."""
    route, before = CALLS[call], fingerprint(venue)
    body = {"gross_notional": "5"} if call == "PUT /v1/mpids/{mpid}/risk" else {}
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    headers |= {"Authorization": f"Bearer {token}"} if token else {}
    url = venue.admin + example_path(route)
    async with venue.http.request(route.method, url, json=body, headers=headers) as reply:
        assert reply.status < 500
        assert not any(name.lower().startswith("access-control") for name in reply.headers)
        assert reply.headers["X-Frame-Options"] == "DENY"
        if reply.status in (401, 403):
            assert list(await reply.json()) == ["error"]
            assert fingerprint(venue) == before
        return reply.status


def expected(call, token, designated):
    if call in PUBLIC or token == OPERATOR:
        return "admitted"
    if token not in (ALFA, BRVO, BANK, RIVAL):
        return 401
    if call in OWN_MPID and token in (ALFA, BANK):
        return "admitted" if OWN_MPID[call][designated].split()[token == BANK] == "yes" else 403
    return "admitted" if call in LISTS | DISSEMINATED else 403


def test_the_table_names_only_calls_that_exist():
    assert {*PUBLIC, *LISTS, *DISSEMINATED, *OWN_MPID} <= CALLS.keys()


@pytest.mark.parametrize("designated", [False, True], ids=["undesignated", "designated"])
@pytest.mark.parametrize(
    "token", [None, "wrong", OPERATOR[:-1], OPERATOR + "x", OPERATOR, ALFA, BRVO, BANK, RIVAL]
)
async def test_every_role_against_every_call(token, designated):
    found = {}
    async with running(GUARDED) as venue:
        for call in CALLS:
            if designated:
                await venue.call("PUT", "/v1/mpids/ALFA/designation", token=OPERATOR)
            elif venue.server.venue.state.accounts["ALFA"].clearing_member:
                await venue.call("DELETE", "/v1/mpids/ALFA/designation", token=OPERATOR)
            status = await status_of(venue, call, token)
            found[call] = status if status in (401, 403) else "admitted"
    assert found == {call: expected(call, token, designated) for call in CALLS}


async def test_without_an_operators_token_no_token_is_the_operator_and_others_keep_their_roles():
    async with running(OPEN) as venue:
        for token, status in ((None, 200), ("wrong", 401), (ALFA, 403)):
            assert await status_of(venue, "POST /v1/reset", token) == status


async def test_a_token_reaches_its_own_mpids_and_cannot_tell_which_others_exist():
    async with running(GUARDED) as venue:
        for token, mpids in ((ALFA, ["ALFA", "ALF2"]), (BANK, ["ALFA"]), (RIVAL, ["BRVO"])):
            listed = (await venue.call("GET", "/v1/mpids", token=token))["mpids"]
            assert [each["mpid"] for each in listed] == mpids
        await venue.call("GET", "/v1/mpids/alf2/risk", token=ALFA)
        for mpid in ("BRVO", "brvo", "NONE", "ALFA,ALF2", "ALFA%2F..%2FBRVO"):
            await venue.call("GET", f"/v1/mpids/{mpid}/risk", status=403, token=ALFA)


@pytest.mark.parametrize(
    ("header", "status"),
    [("bearer  {}", 200), ("{}", 401), ("Basic {}", 401), ("Bearer", 401), ("Bearer {}é", 401)],
)
async def test_the_token_comes_as_a_bearer_token(header, status):
    async with running(GUARDED) as venue:
        header = header.format(OPERATOR)
        assert await status_of(venue, "GET /v1/clock", Authorization=header) == status


async def test_every_token_is_compared_in_constant_time_whichever_matches(monkeypatch):
    compared, compare = [], hmac.compare_digest
    monkeypatch.setattr(hmac, "compare_digest", lambda a, b: compared.append(b) or compare(a, b))
    async with running(GUARDED) as venue:
        for token in (OPERATOR, RIVAL, "wrong"):
            compared.clear()
            await status_of(venue, "GET /v1/mpids", token)
            assert sorted(map(bytes.decode, compared)) == [ALFA, ALFA, BANK, BRVO, OPERATOR, RIVAL]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
        {"Sec_Fetch_Site": "same-site"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "localhost.other.example", "Sec_Fetch_Site": "same-origin"},
        {"Host": "127.0.0.1.other.example:80"},
        {"Host": "[::1"},
    ],
    ids=str,
)
async def test_another_sites_page_or_a_rebound_name_cannot_make_any_call(headers):
    async with running(OPEN) as venue:
        for call in CALLS.keys() - PUBLIC:
            assert await status_of(venue, call, **headers) == 403, call


async def test_the_venues_own_page_can_call_and_any_name_can_with_a_token():
    async with running(OPEN) as venue:
        for host in (venue.admin.removeprefix("http://"), "localhost:8080", "[::1]:80"):
            headers = {"Host": host, "Origin": f"http://{host}", "Sec_Fetch_Site": "same-origin"}
            assert await status_of(venue, "POST /v1/reset", **headers) == 200
    async with running(GUARDED) as venue:
        assert await status_of(venue, "POST /v1/reset", OPERATOR, Host="venue.example") == 200
        assert await status_of(venue, "POST /v1/reset", Host="venue.example") == 401


async def test_every_member_reads_the_imbalance_that_was_disseminated():
    async with running(GUARDED) as venue, Ouch42Client(*venue.login("alfa")) as client:
        await client.enter("buy", 50_000, "AAPL", None, tif="ioc", cross="close")
        await client.expect("accepted")
        await venue.call("POST", "/v1/clock", {"to": "15:59:59"}, token=OPERATOR)
        for path in ("/v1/imbalance-snapshots", "/v1/symbols/AAPL/imbalance"):
            whole = await venue.call("GET", path, token=OPERATOR)
            assert "AAPL" in str(whole)
            for token in (BRVO, BANK):
                assert await venue.call("GET", path, token=token) == whole


async def test_a_port_trades_only_its_own_mpids():
    async with running(OPEN) as venue, Ouch42Client(*venue.login("alfa")) as client:
        await client.enter("buy", 100, "AAPL", "10.00", mpid="BRVO")
        await client.expect("rejected", reason="L")


async def test_no_secret_reaches_an_answer_a_log_line_or_the_data_directory(tmp_path, deaf_port):
    hook = f'webhook = "http://127.0.0.1:{deaf_port}/hush-hook"'
    config = GUARDED.replace('"secret"', '"hush-word"').replace('"ALFA",', f'"ALFA", {hook},', 1)
    said = []
    with capture_logs() as logs:
        async with running(config, tmp_path) as venue:
            host, number, username, password = venue.login("alfa")
            with pytest.raises(LoginRefused):
                await Ouch42Client(host, number, username, "hush-wrong").connect()
            async with Ouch42Client(host, number, username, password) as client:
                await client.enter("buy", 100, "AAPL", "10.00", id="1")
                await client.expect("accepted")
            await venue.call("PUT", "/v1/mpids/ALFA/risk", {"gross_notional": "1900"}, token=ALFA)
            await until(lambda: any("webhook" in line["event"] for line in logs))
            for call in sorted(CALLS):  # the GETs come before the reset
                said += [await answer_to(venue, call, x) for x in (OPERATOR, ALFA, "hush-wrong")]
    said += [repr(logs).encode(), *contents(tmp_path)]
    assert [each for each in said if b"hush-" in each.lower()] == []


@pytest.fixture
def deaf_port():
    """A port of ours on which nothing listens."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


async def answer_to(venue, call, token):
    route, headers = CALLS[call], {"Authorization": f"Bearer {token}"}
    url = venue.admin + example_path(route)
    async with venue.http.request(route.method, url, headers=headers) as reply:
        endless = reply.content_type == "text/event-stream"
        return await (reply.content.readany() if endless else reply.read())


def contents(folder):
    return [each.read_bytes() for each in folder.iterdir()]


async def test_the_openapi_page_has_every_call_with_its_access_and_its_keys():
    async with running(OPEN) as venue:
        page = await venue.call("GET", "/openapi.json")
    access = dict.fromkeys(PUBLIC, "anyone")
    access |= dict.fromkeys(
        [*LISTS, *DISSEMINATED, *OWN_MPID],
        "the operator, or a participant or clearing member for its own MPIDs",
    )
    for call, route in CALLS.items():
        described = page["paths"][route.path][route.method.lower()]
        assert described["description"] == f"Open to {access.get(call, 'the operator')}.", call
        assert {each["name"] for each in described["parameters"]} >= set(route.query), call
        if route.body:
            body = page["components"]["schemas"][route.body.__name__]
            assert set(body["properties"]) == set(route.body.__struct_fields__), call


def test_the_manual_points_to_every_group_of_calls():
    manual = (Path(__file__).parents[3] / "docs/reference/admin-api.md").read_text()
    groups = {route.path.split("/")[2] for route in ROUTES if route.path.startswith("/v1/")}
    assert [each for each in groups if not re.search(f"(`|/v1/){each}[`/]", manual)] == []
