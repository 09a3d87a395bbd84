"""The API's OpenAPI description, made from the routes as they are declared."""

import inspect
import re
from functools import cache
from typing import Any, Final

import msgspec
from aiohttp import web
from msgspec import defstruct, structs

from ... import __version__
from ...config.values import Scalar
from . import answers, report_answers, risk_settings
from .access import Access
from .parameters import Parameter
from .routing import ROUTES, Call, Route, route

Json = dict[str, Any]


def _keys(name: str, **fields: Any) -> type:
    return defstruct(name, list(fields.items()))


# Each JSON answer, with the names of the handlers that give it.
_GIVEN_BY: Final[dict[Any, str]] = {
    answers.Health: "health",
    dict: "read_openapi",
    answers.Clock: "read_clock change_clock stop_jump reset",
    answers.Playback: "read_playback",
    answers.OutOfTurns: "list_out_of_turn",
    _keys("Symbols", symbols=list[str]): "list_symbols",
    answers.SymbolState: "read_symbol set_away_quote report_sale set_bands restrict_short_sales"
    " halt start_quoting pause resume add_symbol release_away_quote halt_operations set_symbol",
    answers.CircuitBreaker: "break_circuit",
    answers.ScheduledEvent: "add_market_event",
    answers.Book: "read_book",
    answers.Depth: "read_depth",
    _keys("Trades", trades=list[answers.Trade]): "read_trades",
    answers.Indicator: "read_imbalance",
    answers.Indicators: "read_imbalances",
    _keys("Snapshots", snapshots=list[answers.Snapshot]): "read_snapshots",
    _keys("Watchlist", count=int, symbols=list[answers.Watched]): "read_watchlist",
    _keys("Halts", count=int, halts=list[answers.Halted]): "read_halts",
    answers.Order: "read_order cancel correct fill enter_order",
    answers.BrokenTrade: "break_trade",
    _keys("Ports", ports=list[answers.Port]): "list_ports",
    answers.Port: "read_port disconnect set_faults clear_faults add_port",
    _keys("Activity", last=int, activity=list[answers.Happening]): "read_activity",
    _keys("Mpids", mpids=list[risk_settings.Risk]): "list_mpids",
    risk_settings.Risk: "read_risk change_risk trip reactivate designate revoke add_participant",
    _keys("Audit", audit=list[answers.AuditEntry]): "read_audit",
    _keys("Notifications", notifications=list[answers.Notification]): "list_notifications",
    answers.Lockstep: "read_lockstep open_lockstep end_lockstep",
    _keys("Orders", orders=list[answers.OpenOrder], next=int | None): "list_orders",
    _keys("LatestOrders", orders=list[answers.OpenOrder], complete=bool): "list_latest_orders",
    answers.Positions: "read_positions",
    report_answers.Report: "read_whole_report",
    report_answers.MemberReport: "read_report",
    answers.Statement: "read_statement",
    answers.MonthVolume: "set_consolidated_volume",
}
_ANSWERS: Final = {name: kind for kind, names in _GIVEN_BY.items() for name in names.split()}
_TEXT_ANSWERS: Final = {
    "metrics": "text/plain",
    "read_console": "text/html",
    "read_console_file": "*/*",
    "read_statement": "text/csv",
    "read_report": "text/html",
    "read_whole_report": "text/html",
    "stream_notifications": "text/event-stream",
}

_ABOUT: Final = """\
JSON over HTTP. Answers give prices and dollars as decimal strings; requests may use numbers too.
Symbols and MPIDs may be in any case, and an empty body stands for {}. A call returns once its
effects have been written to the ports. Where the config has no admin.token, a call with no token
is the operator's."""
_REFUSED: Final = """\
Refused, and nothing has changed. 400: a bad body, value, key or query parameter. 401: a missing or
wrong token. 403: not this caller's call, MPID or setting; or a foreign page or host name. 404: an
unknown symbol, MPID, port, order or trade. 413: a body over limits.request_bytes."""
_IN_PATHS: Final = {
    each.name: each
    for each in (
        Parameter("client_id", "The order's token, UserRefNum or ClOrdID."),
        Parameter("file", "The file's name."),
        Parameter("match_number", "The trade's match number."),
        Parameter("month", "A month such as 2026-03."),
        Parameter("mpid", "A participant's MPID."),
        Parameter("name", "The port's name. Orders entered by hand are on *console."),
        Parameter("symbol", "A symbol that is traded here."),
    )
}
# Parameters whose handlers parse the text.
_FORMS: Final[dict[str, Json]] = {
    "date": {"format": "date"},
    "match_number": {"type": "integer", "minimum": 0},
    "month": {"pattern": "^[0-9]{4}-(0[1-9]|1[0-2])$"},
}


@route("GET", "/openapi.json", access=Access.PUBLIC)
async def read_openapi(call: Call) -> web.Response:
    """This description. It is the same for every venue."""
    return web.Response(body=_encoded(), content_type="application/json")


@cache
def _encoded() -> bytes:
    bodies = dict.fromkeys(each.body for each in ROUTES if each.body)
    kinds = [answers.Refusal, *bodies, *_GIVEN_BY]
    references, components = msgspec.json.schema_components(
        kinds, schema_hook=_scalar, ref_template="#/components/schemas/{name}"
    )
    _, in_bodies = msgspec.json.schema_components(bodies, schema_hook=_scalar)
    for name, schema in in_bodies.items():  # answers stay open, so that a new key breaks no client
        if "properties" in schema:
            components[name]["additionalProperties"] = False
    schemas = dict(zip(kinds, references, strict=True))
    paths: dict[str, Json] = {}
    for each in ROUTES:
        paths.setdefault(each.path, {})[each.method.lower()] = _operation(each, schemas)
    document = {
        "openapi": "3.1.0",
        "info": {"title": "Crossbook admin API", "version": __version__, "description": _ABOUT},
        "paths": paths,
        "components": {
            "schemas": components,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }
    # Python's anchors, as JSON Schema spells them.
    return msgspec.json.encode(document).replace(rb'"\\A', b'"^').replace(rb'\\Z"', b'$"') + b"\n"


def _scalar(kind: type) -> Json:
    assert issubclass(kind, Scalar)
    return dict(kind.schema)


def _operation(route: Route, schemas: dict[Any, Json]) -> Json:
    def content(kind: Any) -> Json:
        return {"application/json": {"schema": schemas[kind]}}

    name = route.handler.__name__
    answer = content(_ANSWERS[name]) if name in _ANSWERS else {}
    if name in _TEXT_ANSWERS:
        answer[_TEXT_ANSWERS[name]] = {"schema": {"type": "string"}}
    refusal = content(answers.Refusal)
    operation: Json = {
        "operationId": name,
        "tags": [route.handler.__module__.rpartition(".")[2]],
        "summary": " ".join((inspect.getdoc(route.handler) or "").split()),
        "description": f"Open to {route.access.value}.",
        # A venue with no admin.token takes a call with none as the operator's.
        "security": [] if route.access is Access.PUBLIC else [{"token": []}, {}],
        "parameters": [
            *(_parameter(_IN_PATHS[each], "path") for each in re.findall(r"\{(\w+)\}", route.path)),
            *(_parameter(each, "query") for each in route.parameters),
        ],
        "responses": {
            "200": {"description": "Done.", "content": answer},
            "4XX": {"description": _REFUSED, "content": refusal},
            "5XX": {"description": "The call or the venue has failed.", "content": refusal},
        },
    }
    if route.conflict:
        operation["responses"]["409"] = {"description": route.conflict, "content": refusal}
    if route.body is not None:
        required = any(field.required for field in structs.fields(route.body))
        operation["requestBody"] = {"required": required, "content": content(route.body)}
    return operation


def _parameter(parameter: Parameter, place: str) -> Json:
    return {
        "name": parameter.name,
        "in": place,
        "description": parameter.about,
        "required": place == "path",
        "schema": parameter.schema() | _FORMS.get(parameter.name, {}),
    }
