"""The OpenAPI description against an independent validator, the routes and real answers."""

import json
import re

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import OpenAPIV31SpecValidator

from crossbook.server.admin.routing import ROUTES
from tests.operations.common import client
from tests.server.gateways.ouch.ouch42_bytes import cancel
from tests.server.links.soup_peer import connected
from tests.venue import BASE, port, running, until

CONFIG = (
    BASE.replace('mpid = "ALFA"', 'mpid = "ALFA"\nclearing_member = "bank"').replace(
        "[venue]", '[venue]\nrules = "2026"'
    )
    + '[[clearing_members]]\nname = "bank"\n'
    + "".join(port(name, name) for name in ("ouch42", "ouch50", "flite", "rash", "fix", "drop"))
    + "".join(port(name, name) for name in ("itch", "glimpse"))
)
SYMBOL, ORDER = "/v1/symbols/{symbol}", "/v1/ports/{name}/orders/{client_id}"
MPID = "/v1/mpids/{mpid}"
NAMES = {"symbol": "AAPL", "name": "ouch42", "mpid": "ALFA", "month": "2026-03"}
NAMES |= {"client_id": "rests", "match_number": "3", "file": "index.html"}


def operations(document):
    paths = document["paths"].items()
    return {(method.upper(), path): x for path, item in paths for method, x in item.items()}


class Checked:
    """Makes calls, and holds each request and answer to the description."""

    def __init__(self, venue, document):
        self.venue, self.operations, self.answered = venue, operations(document), set()
        self.components = document["components"]

    def forbid_undescribed_keys(self):
        """The description leaves answers open, so that a new key breaks no client."""
        for schema in self.components["schemas"].values():
            if "properties" in schema:
                schema["additionalProperties"] = False

    def faults(self, content, value):
        schema = content["application/json"]["schema"] | {"components": self.components}
        checker = Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)
        return [f"{each.json_path}: {each.message}" for each in checker.iter_errors(value)]

    async def __call__(self, method, path, body=None, status=200, query=None, **names):
        operation, url = self.operations[method, path], path.format(**NAMES | names)
        if body is not None:
            assert bool(self.faults(operation["requestBody"]["content"], body)) == (status == 400)
        async with self.venue.http.request(
            method, self.venue.admin + url, json=body, params=query
        ) as reply:
            assert reply.status == status, await reply.text()
            content = operation["responses"][str(status) if status in (200, 409) else "4XX"][
                "content"
            ]
            assert reply.content_type in content or "*/*" in content
            if status == 200:
                self.answered.add((method, path))
            if reply.content_type == "application/json":
                assert self.faults(content, await reply.json()) == [], url


@pytest.fixture
async def venue(tmp_path):
    directory = b"R\0\1" + bytes(8) + b"PENY    QN" + (100).to_bytes(4) + b"NCZ PN 2N\0\0\0\0N"
    (tmp_path / "day.itch").write_bytes(len(directory).to_bytes(2) + directory)
    playback = f'[playback]\nfile = {json.dumps(str(tmp_path / "day.itch"))}\nsymbols = ["PENY"]\n'
    market = '[[symbols]]\nsymbol = "MOVES"\nprior_close = 5\n[market]\nmodel = "reactive"\n'
    market += 'symbols = ["MOVES"]\nactivity = 0.01\n'
    async with running(CONFIG + playback + market) as venue:
        yield venue


@pytest.fixture
async def document(venue):
    return await venue.call("GET", "/openapi.json")


async def test_an_ignored_request_is_described(venue, document):
    call = Checked(venue, document)
    call.forbid_undescribed_keys()
    async with connected(venue, "ouch42", 0) as client:
        await client.send(cancel("GONE"))
    assert "unknown_order" in str(await venue.call("GET", "/v1/ports/ouch42/activity"))
    await call("GET", "/v1/ports/{name}/activity")


async def test_it_is_valid_and_has_every_route_as_declared(document):
    OpenAPIV31SpecValidator(document).validate()
    assert not re.search(r"\\[AZ]", json.dumps(document)), "a pattern is in Python's dialect"
    described = operations(document)
    assert described.keys() == {(route.method, route.path) for route in ROUTES}
    for route in ROUTES:
        operation = described[route.method, route.path]
        assert operation["summary"]
        assert operation["responses"]["200"]["content"], f"describe {route.path} in openapi.py"
        assert (
            tuple(x["name"] for x in operation["parameters"] if x["in"] == "query") == route.query
        )
        assert ("requestBody" in operation) == (route.body is not None)


async def test_the_calls_said_to_need_no_token_are_those_that_need_none(document):
    async with running(CONFIG + '[admin]\ntoken = "hush"\n') as guarded:
        for (method, path), operation in operations(document).items():
            async with guarded.http.request(method, guarded.admin + path.format(**NAMES)) as reply:
                assert reply.status == (401 if operation["security"] else 200), path


async def test_every_calls_real_answer_fits(venue, document):
    call = Checked(venue, document)
    call.forbid_undescribed_keys()
    await call("POST", "/v1/symbols", {"symbol": "NEW", "prior_close": 5})
    await call("POST", "/v1/participants", {"mpid": "NEW"})
    await call("POST", "/v1/ports", {"name": "new", "protocol": "fix"})
    await call("DELETE", "/v1/clock/jump")
    await call("POST", "/v1/market/events", {"kind": "gap", "percent": 1})
    await call("DELETE", SYMBOL + "/away-quote", symbol="MOVES")
    await call("GET", SYMBOL + "/imbalances")
    await call("PUT", SYMBOL + "/away-quote", {"bid": "10.90", "ask": 11.1, "bid_size": 100})
    await call("PUT", SYMBOL + "/luld", {"lower": "10.45", "upper": "11.55"})
    await call("PUT", SYMBOL + "/last-sale", {"price": "11.00"})
    await call("PUT", SYMBOL + "/short-sale-restriction", {"restricted": False})
    async with client(venue, "ouch42") as alfa:
        await alfa.enter("buy", 100, "NOPE", "1.00", id="refused")
        await alfa.enter("buy", 900, "AAPL", "10.99", id="rests")
        await alfa.enter("sell", 100, "AAPL", "11.01")
        await alfa.enter("sell", 100, "AAPL", "11.02", type="non_displayed")
        await alfa.enter("buy", 100, "AAPL", None, cross="close", id="closes")
        await alfa.enter("sell", 100, "AAPL", None, cross="close")
        await until(lambda: len(venue.server.venue.state.ports["ouch42"].orders) == 5)
    await call("GET", ORDER, client_id="refused")
    ticket = {"mpid": "brvo", "symbol": "AAPL", "side": "buy", "shares": 1, "price": "10.50"}
    await call("POST", "/v1/orders", ticket)
    await call("POST", ORDER + "/fill", {"shares": 100})
    await call("POST", ORDER + "/fill", {"shares": 100})
    last = venue.server.venue.state.last_match
    await call("POST", "/v1/trades/{match_number}/break", {"reason": "consent"}, match_number=last)
    await call("POST", "/v1/lockstep", {"timeout": 5})
    await call("POST", "/v1/lockstep/end", {"failure": "it is only a test"})
    await call("POST", ORDER + "/cancel", {"shares": 500})
    await call("POST", ORDER + "/correct", {"shares": 60_000, "symbol": "aapl"}, client_id="closes")
    await call("PUT", MPID + "/risk", {"gross_notional": "1000000", "max_order_shares": None})
    await call("PUT", MPID + "/designation", {"clearing_member": "bank"})
    await call("DELETE", MPID + "/designation")
    await call("POST", MPID + "/trip", mpid="BRVO")
    await call("POST", MPID + "/reactivate", {}, mpid="BRVO")
    await call("PUT", "/v1/consolidated-volume/{month}", {"shares": 1_000_000})
    await call("PUT", "/v1/ports/{name}/faults", {"reject_next": 1, "reject_reason": "halted"})
    await call("DELETE", "/v1/ports/{name}/faults")
    await call("POST", "/v1/ports/{name}/disconnect")
    await call("PUT", SYMBOL + "/settings", {"holding_period": "10ms"})
    await call("PUT", SYMBOL + "/operational-halt", {}, symbol="NEW")
    await call("POST", "/v1/circuit-breaker", {"index_close": "5000"})
    await call("POST", SYMBOL + "/pause")
    await call("POST", SYMBOL + "/resume")
    await call("POST", "/v1/clock", {"to": "15:58:00.25"})
    await call("POST", SYMBOL + "/halt", {"code": "T12"}, symbol="PENY")
    await call("POST", SYMBOL + "/quote-only", {"seconds": 600}, symbol="PENY")
    await call("GET", MPID + "/fees", query={"format": "csv"})
    for _ in ("before the close", "after it"):
        for method, path in call.operations:
            if method == "GET":
                await call(method, path)
        await call("POST", "/v1/clock", {"advance": 120})
    await call("POST", "/v1/reset")
    assert call.answered == call.operations.keys()


async def test_what_the_description_forbids_is_refused_in_the_described_way(venue, document):
    call = Checked(venue, document)
    for (method, path), operation in call.operations.items():
        if "requestBody" in operation:
            await call(method, path, {"unknown": 1}, 400)
            if operation["requestBody"]["required"]:
                await call(method, path, {}, 400)
    await call("POST", SYMBOL + "/halt", {"code": "lower"}, 400)
    await call("POST", "/v1/clock", {"speed": -1}, 400)
    await call("POST", ORDER + "/correct", {"symbol": "MUCHTOOLONG"}, 400)
    await call("PUT", SYMBOL + "/last-sale", {"price": True}, 400)
    await call("POST", "/v1/participants", {"mpid": "NEW", "risk": {"unknown": 1}}, 400)
    await call("GET", SYMBOL, status=404, symbol="NOPE")
    await call("POST", "/v1/clock", {"to": "09:00"}, 409)


async def test_query_parameters_take_just_what_is_described(venue, document):
    call, tried = Checked(venue, document), set()
    for (method, path), operation in call.operations.items():
        for parameter in operation["parameters"]:
            name, schema = parameter["name"], parameter["schema"]
            assert parameter["description"]
            if parameter["in"] != "query":
                continue
            statuses = dict.fromkeys(("json", "csv", "html"), 400) if "enum" in schema else {}
            statuses |= dict.fromkeys(schema.get("enum", ()), 200)
            for bound, step in (("minimum", -1), ("maximum", 1)):
                if bound in schema:
                    statuses |= {schema[bound]: 200, schema[bound] + step: 400}
            for value, status in statuses.items():
                await call(method, path, status=status, query={name: value})
                tried.add(name)
    assert tried == {"after", "cross", "format", "levels", "limit"}
