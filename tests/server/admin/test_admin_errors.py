"""A refusal of the admin API is a 4xx with {"error": ...}, and changes nothing."""

import asyncio
import json
from random import Random
from urllib.parse import quote

import pytest
from yarl import URL

from crossbook.clients import Ouch42Client
from tests.protocols.samples import damage
from tests.venue import running

from .test_access import CALLS, EXAMPLES, OPEN, example_path, fingerprint

RISK = "/v1/mpids/ALFA/risk"


async def send(venue, method, target, body=b"", headers=None):
    """The status, and the error if it is a refusal."""
    before, url = fingerprint(venue), URL(venue.admin + target, encoded=True)
    async with venue.http.request(method, url, data=body, headers=headers) as reply:
        if reply.status == 200:
            return 200, None
        answer, request = await reply.json(), f"{method} {target[:200]} {body!r:.200}"
    assert 400 <= reply.status < 500, request
    assert list(answer) == ["error"], request
    assert fingerprint(venue) == before, request
    return reply.status, answer["error"]


@pytest.mark.parametrize(
    ("call", "body", "status", "cause"),
    [
        ("GET /v1/nothing", "", 404, "/v1/nothing"),
        ("DELETE /v1/clock", "", 405, "takes GET,POST"),
        ("GET /v1/mpids/NONE/risk", "", 404, "unknown MPID 'NONE'"),
        ("GET /v1/symbols/NONE/book", "", 404, "unknown symbol 'NONE'"),
        ("GET /v1/ports/none", "", 404, "unknown port 'none'"),
        ("GET /v1/notifications?afer=1", "", 400, "did you mean 'after'?"),
        ("GET /v1/notifications?after=-1", "", 400, "after must be a whole number"),
        ("GET /v1/notifications/stream?after=x", "", 400, "after must be a whole number"),
        (f"PUT {RISK}", "gross_notional=5", 400, "not JSON"),
        (f"PUT {RISK}", "[]", 400, "expected a table of keys"),
        (f"PUT {RISK}", '{"gross_notinal": 5}', 400, "did you mean 'gross_notional'?"),
        (f"PUT {RISK}", '{"gross_executed": 5, "gross_notional": 0}', 400, "gross_notional: must"),
        (f"PUT {RISK}", '{"gross_notional": "1,000"}', 400, "no separators"),
        (f"PUT {RISK}", '{"gross_notional": 0.00001}', 400, "more than 4 decimals"),
        (f"PUT {RISK}", '{"iso_allowed": null}', 400, "iso_allowed: expected true or false"),
        ("POST /v1/mpids/ALFA/reactivate", "", 409, "ALFA is active"),
        ("DELETE /v1/mpids/ALFA/designation", "", 409, "has designated no clearing member"),
        ("PUT /v1/mpids/ALF2/designation", "", 409, "clears for itself"),
        ("PUT /v1/mpids/ALFA/designation", '{"clearing_member": "rival"}', 409, "cleared by bank"),
        ("POST /v1/clock", '{"to": "9:00", "speed": 2}', 409, "never goes backwards"),
        ("POST /v1/reset", '{"now": true}', 400, "takes no keys"),
        ("PUT /v1/symbols/AAPL/away-quote", '{"bid": 9, "ask": 9.001}', 409, "not a permitted"),
    ],
)
async def test_a_refusal_names_its_cause(call, body, status, cause):
    async with running(OPEN) as venue:
        answer = await send(venue, *call.split(), body.encode())
    assert answer[0] == status
    assert cause in answer[1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
async def test_a_body_may_be_in_any_unicode_encoding_with_dollars_as_numbers(encoding):
    async with running(OPEN) as venue:
        await send(venue, "PUT", RISK, '{"gross_notional": 1000.0003}'.encode(encoding))
        assert (await venue.call("GET", RISK))["gross_notional"] == "1000.0003"


async def in_chunks(body):
    for at in range(0, len(body), 7):
        yield body[at : at + 7]


@pytest.mark.parametrize("framed", [bytes, in_chunks])
async def test_a_body_at_the_size_limit_and_past_it(framed):
    refusal = (413, "the body is over limits.request_bytes, 100")
    async with running(OPEN + "[limits]\nrequest_bytes = 100") as venue:
        for size, answer in ((100, (200, None)), (101, refusal), (5000, refusal)):
            assert await send(venue, "PUT", RISK, framed(b"{}".ljust(size))) == answer


async def test_a_body_that_is_not_compressed_as_it_claims():
    headers = {"Content-Encoding": "gzip"}
    async with running(OPEN) as venue:
        assert (await send(venue, "PUT", RISK, b'{"gross_notional": 5}', headers))[0] == 400


async def test_a_request_that_is_cut_short_changes_nothing(caplog):
    async with running(OPEN) as venue:
        before, address = fingerprint(venue), URL(venue.admin)
        reader, writer = await asyncio.open_connection(address.host, address.port)
        head = f"PUT {RISK} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\n"
        writer.write(head.encode() + b'{"gross_notional": 5}')
        writer.write_eof()
        await reader.read()
        writer.close()
        await venue.call("GET", "/healthz")
        assert fingerprint(venue) == before
    assert caplog.records == []


VALUES = [
    *("null", "true", "false", "0", "1", "-1", "100", "0.5", "1e15", "1e17", "1e400", "1e-400"),
    *("1e" + "9" * 30, "9" * 15, "9" * 19, "9" * 5000, "[]", "{}", '[{"a": 1}]', "[" * 5000),
    *('""', '" "', '"10.00"', '"10.001"', '"199999.99"', '"99999999999999"', '"15:50"', '"AAPL"'),
    *('"sell"', '"bank"', '"duplicate"', '"0001-01-01"', '"9999-12-31"', '"2026-03-03"', '"NaN"'),
    *('"\\ud800"', '"\\u0000"', '"é\\n"', '"{0}%s"', f'"{"x" * 5000}"'),
]
WORDS = [
    *(
        b"",
        b" ",
        b"0",
        b"-1",
        b"1.5",
        b"9" * 18,
        b"9" * 5000,
        b"\x00",
        b"\xff\xfe",
        b"\r\n",
        b"a/b",
    ),
    *("²٣ß".encode(), b"\xed\xa0\x80", b"{x}%s", b"0000-01", b"9999-12-31", b"0001-01-01", b"csv"),
]


def garbage_body(route, rng):
    keys = list(route.body.__struct_fields__) if route.body else []
    keys = rng.sample(keys, rng.randint(0, min(len(keys), 2))) if rng.random() < 0.9 else ["é\n"]
    pairs = [f"{json.dumps(key)}: {rng.choice(VALUES)}" for key in keys]
    body = ("{" + ", ".join(pairs) + "}").encode()
    return rng.choice([*[body] * 7, damage(body, rng), rng.choice(VALUES).encode()])


def garbage_target(route, rng):
    def word():
        return quote(rng.choice(WORDS), safe="")

    spoiled = [name for name in (*EXAMPLES, "client_id", "match_number") if rng.random() < 0.15]
    path = example_path(route, EXAMPLES | {name: word() for name in spoiled})
    if rng.random() > (0.8 if route.query else 0.05):
        return path
    return f"{path}?{rng.choice([*route.query * 4, word()])}={word()}"


async def throw_garbage(call, seed, times):
    route, rng = CALLS[call], Random(f"{call} {seed}")
    async with running(OPEN) as venue:
        async with Ouch42Client(*venue.login("alfa")) as client:
            await client.enter("buy", 300, "AAPL", "10.00", id="1")
            await client.enter("sell", 100, "AAPL", "10.00")
            for kind in ("accepted", "accepted", "executed", "executed"):
                await client.expect(kind)
        for _ in range(times):
            target = garbage_target(route, rng)[:8000]  # a longer line is not read as HTTP
            status, error = await send(venue, route.method, target, garbage_body(route, rng))
            assert status != 409 or route.conflict, f"declare the conflict: {error}"
            if venue.server.venue.clock.speed:  # a running clock would move the fingerprint
                await venue.call("POST", "/v1/clock", {"speed": 0})
        await venue.call("POST", "/v1/clock", {"advance": 86_400})


@pytest.mark.parametrize("call", CALLS)
async def test_garbage_is_taken_or_refused_but_never_fails(call, caplog):
    await throw_garbage(call, 0, 60 if CALLS[call].body else 25)
    assert caplog.records == []
