"""Steps on the admin API: moving the market, injecting faults, and checking the venue's state."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from urllib.parse import unquote

from ..admin import AdminClient, AdminError, segment
from . import values
from .document import Node, Reader, table
from .player import Action, Failed, Player, mismatch
from .port_steps import side
from .script import Script
from .values import capitals, flag, number, optional, price, sided, text, time_of_day, whole

_METHODS = ("get", "put", "post", "delete")
_SYMBOL, _MPID, _PORT = "/v1/symbols/{symbol}", "/v1/mpids/{mpid}", "/v1/ports/{port}"


def _all(reader: Reader, names: str) -> dict[str, Reader]:
    return dict.fromkeys(names.split(), reader)


def _nested(readers: Mapping[str, Reader]) -> Reader:
    return lambda node: table(node, readers, what="field")


def _halt_code(node: Node) -> str:
    return capitals(node).strip()


_RULE = {"rule": optional(values.citation)}
_QUOTE = _all(price, "bid ask")
_SIZES = _all(optional(whole), "bid_size ask_size")
_ENTRIES = values.each(_nested(_all(price, "price display_price") | {"shares": whole}))
_LIMITS = (
    _all(optional(number), "gross_executed gross_notional max_order_notional")
    | _all(optional(whole), "max_order_shares max_routed_order_shares")
    | _all(flag, "iso_allowed duplication_control market_impact_check")
    | _all(values.each(capitals), "restricted_symbols hard_to_borrow")
    | _all(optional(number), "max_adv_percent fat_finger_percent fat_finger_amount")
    | _all(optional(whole), "adv_floor max_symbol_rate max_port_rate")
    | _all(flag, "short_sales_allowed short_exempt_allowed pre_market_allowed post_market_allowed")
    | _all(flag, "market_orders_allowed ipo_market_buys_allowed")
)
_FAULTS = _all(whole, "disconnect_after throttle sequence_gap reject_next") | {
    "delay": values.seconds,
    "heartbeats": flag,
    "reject_reason": text,
}
_EVENT: dict[str, Reader] = {"kind": text, "at": time_of_day, "percent": number, "seconds": whole}
_EVENT["symbols"] = values.each(capitals)
_HISTORY_STEP = (
    _all(optional(text), "event why liquidity")
    | _RULE
    | _all(whole, "shares open_shares")
    | _all(price, "price display_price")
    | {"time": time_of_day, "fee": number}
)
_ORDER = (
    _all(optional(text), "state waiting type tif mpid why")
    | _RULE
    | _all(whole, "shares open_shares executed_shares")
    | _all(price, "limit price display_price")
    | {"side": side, "history": values.each(lambda x: _nested(_HISTORY_STEP)(x.under("event")))}
)
_IMBALANCE = (
    _all(price, "reference_price near_price far_price first_reference_price second_reference_price")
    | _all(whole, "paired_shares imbalance_shares")
    | _all(optional(number), "near_percent_outside far_percent_outside")
    | _all(optional(sided), "direction market_side")
    | {"time": time_of_day, "cross": text, "early": flag}
)
_MARKET = (
    _all(price, "last_sale official_open official_close")
    | _all(_nested(_QUOTE), "nbbo quote")
    | {"away_quote": _nested(_QUOTE | _SIZES), "short_sale_restricted": flag, "state": text}
    | {"luld": _nested(_all(price, "lower upper") | {"state": text})}
    | {"halt_code": optional(text), "reopen_time": optional(time_of_day)}
    | {"round_lot": whole, "operational_halt": flag}
    | {"collars": optional(_nested(_all(price, "reference lower upper") | {"extensions": whole}))}
)
_EXPOSURE = _all(number, "gross_executed gross_notional") | {"open_orders": whole, "killed": flag}
_NOTICE = (
    _all(optional(text), "kind exposure mpid clearing_member")
    | _RULE
    | _all(optional(whole), "percent orders_canceled orders_open")
    | _all(optional(number), "value level")
)


def _with_why(order: dict[str, Any]) -> dict[str, Any]:
    """`why` is the API's `reason`, a word that a scenario keeps for the wire's code."""
    history = [step | {"why": step["reason"]} for step in order["history"]]
    return order | {"history": history, "rule": history[-1]["rule"], "why": history[-1]["why"]}


@dataclass(frozen=True)
class Route:
    """A GET's keys are what to expect of its answer, and any other call's are its body."""

    method: str
    path: str
    keys: Mapping[str, Reader] = field(default_factory=dict)
    short: str = ""  # the key of a value that stands alone, as in `clock: 15:50`
    required: tuple[str, ...] = ()
    view: Callable[[Any], Any] = lambda answer: answer


ROUTES = {
    "clock": Route("POST", "/v1/clock", {"to": time_of_day, "date": values.date}, "to", ("to",)),
    "advance": Route("POST", "/v1/clock", {"advance": number}, "advance", ("advance",)),
    "away": Route("PUT", f"{_SYMBOL}/away-quote", _QUOTE | _SIZES),
    "release_away": Route("DELETE", f"{_SYMBOL}/away-quote", short="symbol"),
    "market_event": Route("POST", "/v1/market/events", _EVENT, "kind", ("kind",)),
    "last_sale": Route("PUT", f"{_SYMBOL}/last-sale", {"price": price}, "price", ("price",)),
    "bands": Route("PUT", f"{_SYMBOL}/luld", _all(price, "lower upper")),
    "restrict_short_sales": Route(
        "PUT", f"{_SYMBOL}/short-sale-restriction", {"restricted": flag}, "restricted"
    ),
    "halt": Route("POST", f"{_SYMBOL}/halt", {"code": _halt_code, "ipo_price": price}, "symbol"),
    "quote_only": Route("POST", f"{_SYMBOL}/quote-only", {"seconds": number}, "symbol"),
    "pause": Route("POST", f"{_SYMBOL}/pause", short="symbol"),
    "resume": Route("POST", f"{_SYMBOL}/resume", short="symbol"),
    "operational_halt": Route("PUT", f"{_SYMBOL}/operational-halt", {"halted": flag}, "halted"),
    "circuit_breaker": Route(
        "POST", "/v1/circuit-breaker", {"level": whole, "index_close": number}, "level"
    ),
    "settings": Route(
        "PUT",
        f"{_SYMBOL}/settings",
        {"average_daily_volume": optional(whole), "holding_period": optional(text)},
    ),
    "risk": Route("PUT", f"{_MPID}/risk", _LIMITS),
    "trip": Route("POST", f"{_MPID}/trip", short="mpid"),
    "reactivate": Route("POST", f"{_MPID}/reactivate", short="mpid"),
    "fault": Route("PUT", f"{_PORT}/faults", _FAULTS),
    "clear_faults": Route("DELETE", f"{_PORT}/faults", short="port"),
    "fill": Route("POST", "{id}/fill", {"shares": whole}, required=("shares",)),
    "admin_cancel": Route("POST", "{id}/cancel", {"shares": whole, "legitimate_error": flag}, "id"),
    "correct": Route(
        "POST", "{id}/correct", {"side": side, "shares": whole, "symbol": capitals, "price": price}
    ),
    "break": Route("POST", "/v1/trades/{id}/break", {"reason": text, "execution": whole}, "id"),
    "book": Route("GET", f"{_SYMBOL}/book", _all(_ENTRIES, "bids asks")),
    "order": Route("GET", "{id}", _ORDER, view=_with_why),
    "imbalance": Route("GET", f"{_SYMBOL}/imbalance", _IMBALANCE),
    "market": Route("GET", _SYMBOL, _MARKET),
    "exposure": Route("GET", f"{_MPID}/risk", _EXPOSURE, view=lambda x: x | x["exposure"]),
    "notifications": Route(
        "GET",
        "/v1/notifications",
        {"notifications": values.each(_nested(_NOTICE))},
        "notifications",
    ),
}


def _routed(verb: str, script: Script, node: Node) -> Action:
    route = ROUTES[verb]
    subjects: dict[str, tuple[Reader, Callable[[], str] | None]] = {
        "symbol": (script.listed_symbol, lambda: script.symbol),
        "mpid": (script.mpid, partial(script.usual_mpid, node)),
        "port": (partial(script.port, log_in=False), partial(script.usual_port, node, False)),
        "id": (script.order, None),
    }
    key = next((each for each in subjects if f"{{{each}}}" in route.path), "")
    reader, usual = subjects.get(key, (text, None))
    readers = {**route.keys, "status": whole} | ({key: reader} if key else {})
    required = (*route.required, *["id"] * (key == "id"))
    given = script.read(node.under(route.short) if route.short else node, readers, required)
    status = given.pop("status", 200)
    subject = given.pop(key, None) or (usual() if usual else "")
    execution = given.pop("execution", None)
    if execution == 0:
        raise node.mistake("an order's executions are counted from 1")
    checks = route.method == "GET"
    if checks and not given and status == 200:
        raise node.mistake(f"{verb} checks nothing; give some of {', '.join(route.keys)}")
    orders = [subject] if key == "id" else []

    async def run(player: Player) -> None:
        if verb == "break":
            part = await _match(player, subject, execution)
        elif key == "id":
            part = player.order_path(subject)
        else:
            part = segment(player.ports[subject].name if key == "port" else subject)
        path, body = route.path.format_map({key: part}), None if checks else given
        answer = await _call(player.admin, verb, route.method, path, body, status, orders)
        if checks and status == 200:
            _compare(f"the {verb} check fails", given, route.view(answer), orders)

    return run


async def _match(player: Player, name: str, execution: int | None) -> str:
    """By default, of the latest."""
    matches = [
        step["match_number"] for step in await player.history(name) if "match_number" in step
    ]
    if len(matches) < (execution or 1):
        which = f"execution {execution}" if execution else "execution"
        raise Failed(f"{name} has no {which} to break", orders=[name])
    return str(matches[(execution or 0) - 1])


def call(script: Script, node: Node) -> Action:
    readers = dict.fromkeys((*_METHODS, "token"), text) | {"status": whole}
    given = table(node, readers | dict.fromkeys(("body", "answer"), values.untyped))
    methods = [each for each in _METHODS if each in given]
    if len(methods) != 1 or not given[methods[0]].startswith("/"):
        raise node.mistake("give one of get, put, post and delete, as in get: /v1/clock")
    method, path = methods[0].upper(), given[methods[0]]
    # The scenario's names for ports and orders are not always the venue's.
    named = re.match(r"/v1/ports/([^/?]+)(?:/orders/([^/?]+))?", path)
    port = script.port(Node(node.file, node.line, unquote(named[1])), False) if named else ""
    order = (
        script.order(Node(node.file, node.line, unquote(named[2]))) if named and named[2] else ""
    )
    if order and script.orders[order].port != port:
        raise node.mistake(f"{order!r} is an order of port {script.orders[order].port}")
    body, status = values.as_json(given.get("body")), given.get("status", 200)

    async def run(player: Player) -> None:
        real = path
        if named:
            start = f"/v1/ports/{segment(player.ports[port].name)}"
            real = (player.order_path(order) if order else start) + path[named.end() :]
        async with AdminClient(player.admin.url, given.get("token")) as member:
            admin = member if "token" in given else player.admin
            answer = await _call(admin, f"{method} {path}", method, real, body, status, [order])
        if "answer" in given:
            _compare(f"the answer to {method} {path} differs", given["answer"], answer, [order])

    return run


async def _call(
    admin: AdminClient, what: str, method: str, path: str, body: Any, status: int, orders: list[str]
) -> Any:
    try:
        answer, got = await admin.call(method, path, body), 200
    except AdminError as error:
        if error.status == 0:
            raise
        answer, got = {"error": error.message}, error.status
    if got != status:
        said = f"status {got}" if got == 200 else f"status {got}: {answer['error']}"
        summary = f"the venue {'accepted' if got == 200 else 'refused'} {what}"
        raise mismatch(summary, f"status {status}", said, (), orders)
    return answer


def _compare(summary: str, expected: Any, answer: Any, orders: list[str]) -> None:
    wrong = list(values.differences(expected, answer))
    if wrong:
        received = values.shown(_as_asked(expected, answer))
        raise mismatch(summary, values.shown(expected), received, wrong, orders)


def _as_asked(expected: Any, answer: Any) -> Any:
    """The part of an answer that the scenario asked about."""
    if isinstance(expected, dict) and isinstance(answer, dict):
        return {key: _as_asked(expected[key], answer[key]) for key in expected if key in answer}
    if isinstance(expected, list) and isinstance(answer, list) and expected:
        return [_as_asked(expected[min(at, len(expected) - 1)], x) for at, x in enumerate(answer)]
    return answer


STEPS: dict[str, Callable[[Script, Node], Action]] = {
    **{verb: partial(_routed, verb) for verb in ROUTES},
    "call": call,
}
