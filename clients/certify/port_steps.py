"""Steps on a port: sending, expecting, and losing the connection."""

from collections.abc import Callable
from typing import Any, get_args

from ..errors import Unsupported
from ..orders import OrderClient
from ..terms import (
    Cross,
    DiscretionPeg,
    OrderType,
    Peg,
    SelfMatch,
    SelfMatchAction,
    Side,
    TimeInForce,
)
from . import messages, values
from .document import Mistake, Node, Reader, check_keys, suggest, table
from .messages import DISCONNECTED, FEED_LAYOUTS, FEEDS, KINDS
from .player import Action, Failed, Player, mismatch
from .ports import DryRunClient, Request
from .script import Order, Script
from .settings import ORDER_ENTRY, RULEBOOKS

SIDES = get_args(Side)
# The kinds of report that are also steps of an order's history.
_IN_HISTORY = {"accepted", "replaced", "modified", "repriced", "executed", "canceled", "rejected"}


def _limit(node: Node) -> values.Price | None:
    if node.is_null and not node.value:
        raise node.mistake("the price is blank; for an order with none, write market")
    return None if node.value in ("market", "Market", "MARKET") else values.price(node)


def side(node: Node) -> values.Sided:
    return values.Sided(values.choice(SIDES, "side")(node))


_TERMS: dict[str, Reader] = {
    "price": _limit,
    "type": values.choice(get_args(OrderType), "order type"),
    "tif": values.choice(get_args(TimeInForce), "time in force"),
    "cross": values.optional(values.choice(get_args(Cross), "cross")),
    "peg": values.optional(values.choice(get_args(Peg), "peg")),
    "offset": values.offset,
    "discretion": values.price,
    "discretion_peg": values.optional(values.choice(get_args(DiscretionPeg), "peg")),
    "discretion_offset": values.offset,
    "self_match": values.choice(get_args(SelfMatch), "level"),
    "self_match_action": values.choice(get_args(SelfMatchAction), "action"),
    "self_match_group": values.text,
    "route": values.capitals,
    "mpid": values.capitals,
    **dict.fromkeys(("attributable", "iso", "trade_now"), values.flag),
    **dict.fromkeys(
        ("seconds", "min_qty", "display_shares", "random_range", "group_id"), values.whole
    ),
}


def _raw(script: Script, port: str) -> Reader:
    readers = messages.raw_readers(script.wire(port))
    return lambda node: table(node, readers, what=f"{script.wire(port)} field")


def _sending(script: Script, node: Node, port: str, request: Request, order: str = "") -> Action:
    """`order` is the one that the request creates. A raw field may give it another wire id."""
    if port not in script.dry_run_clients:
        script.dry_run_clients[port] = DryRunClient(script.tables["ports"][port])
    try:
        id = script.dry_run_clients[port](request)
    except ValueError as error:
        raise node.mistake(f"on port {port}: {error}") from None
    if order:
        script.orders[order] = Order(port, id)
    return lambda player: player.ports[port].send(request)


def _enter(script: Script, node: Node) -> tuple[str, Action]:
    given = node.mapping()
    try:
        port = script.port(given["port"]) if "port" in given else script.usual_port(node)
        if script.wire(port) not in ORDER_ENTRY:
            raise given["port"].mistake(f"port {port} takes no orders")
    except Mistake:
        script.new_order(node, "id", script.usual_port(node))  # or later steps would be blamed too
        raise
    name = script.new_order(node, "id", port)
    readers = _TERMS | dict.fromkeys(("id", "port"), values.text) | {"symbol": values.capitals}
    readers |= {"fields": _raw(script, port), "side": side, "shares": values.whole}
    terms = script.read(node, readers | dict.fromkeys(SIDES, values.whole))
    sizes = [(key, terms.pop(key)) for key in SIDES if key in terms]
    if not sizes and {"side", "shares"} <= terms.keys():
        sizes = [(terms.pop("side"), terms.pop("shares"))]
    if len(sizes) != 1 or {"side", "shares"} & terms.keys():
        raise node.mistake("give the side and size once, as in buy: 100 or sell: 100")
    ((way, shares),) = sizes
    if script.pivot and way not in ("buy", "sell"):
        raise node.mistake("a short sale has no mirror image; remove 'mirror'")
    if "price" not in terms and not terms.get("peg"):
        raise node.mistake("'price' is missing; for an order with none, write price: market")
    symbol, price = terms.pop("symbol", script.symbol), terms.pop("price", None)
    script.symbols.add(symbol)
    terms.pop("port", None)
    terms["id"] = script.orders[name].id
    return name, _sending(
        script, node, port, lambda client: client.enter(way, shares, symbol, price, **terms), name
    )


def enter(script: Script, node: Node) -> Action:
    return _enter(script, node)[1]


def place(script: Script, node: Node) -> Action:
    name, send = _enter(script, node)
    accepted = _expecting(script, script.orders[name].port, "accepted", name, {})

    async def run(player: Player) -> None:
        await send(player)
        await accepted(player)

    return run


def _change(script: Script, node: Node, readers: dict[str, Reader]) -> tuple[Order, dict[str, Any]]:
    node = node.under("id")
    check_keys(node, ["id", "fields", *readers])
    if "id" not in node.mapping():
        raise node.mistake("'id' is missing; say which order")
    order = script.orders[script.order(node.mapping()["id"])]
    if "new_id" in node.mapping():
        script.new_order(node, "new_id", order.port)
    terms = script.read(node, readers | {"id": values.text, "fields": _raw(script, order.port)})
    del terms["id"]
    return order, terms


def cancel(script: Script, node: Node) -> Action:
    (port, id), terms = _change(script, node, {"shares": values.whole})
    return _sending(script, node, port, lambda client: client.cancel(id, **terms))


def modify(script: Script, node: Node) -> Action:
    (port, id), terms = _change(script, node, {"shares": values.whole, "side": side})
    return _sending(script, node, port, lambda client: client.modify(id, **terms))


def replace(script: Script, node: Node) -> Action:
    readers = _TERMS | {"shares": values.whole, "new_id": values.text}
    (port, id), terms = _change(script, node, readers)
    if "new_id" not in terms:
        raise node.mistake("'new_id' is missing; name the order that takes its place")
    name = terms["new_id"]
    terms["new_id"] = script.orders[name].id
    return _sending(script, node, port, lambda client: client.replace(id, **terms), name)


def _optional(verb: str, *arguments: str, **terms: Any) -> Request:
    """A request that only some protocols have."""

    async def request(client: OrderClient) -> Any:
        if not hasattr(client, verb):
            raise Unsupported(f"{client.protocol} has no {verb}")
        return await getattr(client, verb)(*arguments, **terms)

    return request


def trade_now(script: Script, node: Node) -> Action:
    port, id = script.orders[script.order(node)]
    return _sending(script, node, port, _optional("trade_now", id))


def mass_cancel(script: Script, node: Node) -> Action:
    filters: dict[str, Reader] = {"symbol": values.capitals, "side": side, "group_id": values.whole}
    return _for_a_firm("mass_cancel", script, node, filters)


def disable(script: Script, node: Node) -> Action:
    return _for_a_firm("disable", script, node, {})


def enable(script: Script, node: Node) -> Action:
    return _for_a_firm("enable", script, node, {})


def _for_a_firm(verb: str, script: Script, node: Node, filters: dict[str, Reader]) -> Action:
    readers: dict[str, Reader] = {"id": values.text, "port": script.port, "mpid": values.capitals}
    terms = script.read(node, readers | filters)
    port = terms.pop("port", None) or script.usual_port(node)
    if script.wire(port) not in ORDER_ENTRY:
        raise node.mistake(f"port {port} takes no orders")
    terms["id"] = script.orders[script.new_order(node, "id", port)].id
    return _sending(script, node, port, _optional(verb, **terms))


def expect(script: Script, node: Node) -> Action:
    given = node.mapping()
    kind = next((key for key in given if key in KINDS), None)
    if kind is None:
        first = next((key for key in given if key != "port"), "")
        fix = f"{suggest(first, KINDS)} " if first not in ("", "kind", "type", "id") else ""
        raise node.mistake(f"no kind of message is named; {fix}Write as in {{accepted: bid}}")
    subject = given[kind]
    name = None if subject.is_null or subject.value == "any" else script.order(subject)
    if "port" in given:
        port = script.port(given["port"])
    else:
        port = script.orders[name].port if name else script.usual_port(node)
    wire = script.wire(port)
    if kind not in messages.kinds_on(wire):
        fix = "name a feed's port" if kind in FEED_LAYOUTS else suggest(kind, FEED_LAYOUTS)
        raise node.mistake(f"port {port} ({wire}) has no {kind!r} message; {fix}")
    readers = messages.readers_for(wire, kind)
    if name and ("order_ref" not in readers or kind == "trade"):
        raise subject.mistake(f"{kind} names no order; write {kind}: any")
    if wire not in FEEDS and kind != DISCONNECTED:
        readers = readers | {"previous": script.order}
        if name and kind in _IN_HISTORY:
            readers |= {"rule": values.citation, "why": values.text}
    protocol = script.tables["ports"][port]["protocol"]
    chosen = {key: _for_run(value, protocol, script.rules) for key, value in given.items()}
    readers = readers | {kind: str, "port": str, "within": values.seconds}
    fields = script.read(
        Node(node.file, node.line, chosen, keys=node.keys), readers, what=f"{wire} {kind} field"
    )
    if fields.get("symbol"):
        script.symbols.add(fields["symbol"])
    wanted = {key: value for key, value in fields.items() if key not in (kind, "port")}
    return _expecting(script, port, kind, name, wanted)


def _for_run(node: Node, protocol: str, rules: str) -> Node:
    """A value may differ by protocol, as in {ouch42: X, ouch50: 6}, or by rulebook, or by both."""
    if not isinstance(node.value, dict):
        return node
    if node.value.keys() & RULEBOOKS:
        check_keys(node, [*RULEBOOKS, "others"], "rulebook")
        key = rules
    else:
        check_keys(node, [*ORDER_ENTRY, "drop", "others"], "protocol")
        key = protocol
    chosen = node.value.get(key, node.value.get("others"))
    if chosen is None:
        raise node.mistake(f"has no value for {key}; add one, or one for 'others'")
    return _for_run(chosen, protocol, rules)


def _expecting(
    script: Script, port: str, kind: str, name: str | None, fields: dict[str, Any]
) -> Action:
    within = fields.pop("within", 0.0)
    expected = values.shown({kind: name or "any", **fields})
    cited: dict[str, str] = {key: fields.pop(key) for key in ("rule", "why") if key in fields}
    on_feed = script.wire(port) in FEEDS

    async def run(player: Player) -> None:
        message = await player.next_message(port, kind, within)
        if message is None:
            state = "the venue has sent nothing more" if player.ports[port].up else "not connected"
            raise mismatch(f"no message on port {port}", expected, f"nothing: {state}", (), [name])
        if name and on_feed:
            refs = [step.get("order_ref") for step in await player.history(name)]
            if message.fields.get("order_ref", 0) in refs:
                message.order = name
        wrong = []
        if message.kind == kind:
            if name and message.order != name:
                wrong.append(f"order: expected {name}, received {message.order or 'another'}")
            wrong += values.differences(fields, dict.fromkeys(fields) | message.fields)
            if name and cited and not wrong:
                wrong += await _uncited(player, name, kind, cited)
            if not wrong:
                return
        summary = f"the next message on port {port} is not as expected"
        raise mismatch(summary, expected, str(message), wrong, [name, message.order])

    return run


async def _uncited(player: Player, name: str, kind: str, cited: dict[str, str]) -> list[str]:
    steps = [
        {"rule": step["rule"], "why": step["reason"]}
        for step in await player.history(name)
        if step["event"] == kind
    ]
    if any(cited.items() <= step.items() for step in steps):
        return []
    return list(values.differences(cited, steps[-1] if steps else dict.fromkeys(cited)))


def _ports(script: Script, node: Node) -> list[str]:
    return [script.port(each) for each in node.items()]


def silence(script: Script, node: Node) -> Action:
    names = _ports(script, node)

    async def run(player: Player) -> None:
        await player.require_silence(names or player.ports, "breaks the silence")
        for name in names:
            if not player.ports[name].up:
                raise Failed(f"port {name} is not connected, so its silence proves nothing")

    return run


def drain(script: Script, node: Node) -> Action:
    names = _ports(script, node)

    async def run(player: Player) -> None:
        for name in names or player.ports:
            await player.ports[name].catch_up()
            player.ports[name].inbox.clear()

    return run


def _connection(script: Script, node: Node, option: str) -> tuple[str, bool]:
    given = script.read(node.under("port"), {"port": script.port, option: values.flag})
    port = given.get("port") or script.usual_port(node)
    if script.wire(port) == "glimpse":
        raise node.mistake(f"a GLIMPSE port keeps no session; write snapshot: {port}")
    return port, given.get(option, False)


def disconnect(script: Script, node: Node) -> Action:
    port, logout = _connection(script, node, "logout")
    return lambda player: player.ports[port].disconnect(logout)


def reconnect(script: Script, node: Node) -> Action:
    port, replay = _connection(script, node, "replay")

    async def run(player: Player) -> None:
        await player.ports[port].disconnect()
        await player.ports[port].connect(replay)

    return run


def snapshot(script: Script, node: Node) -> Action:
    port = script.port(node)
    if script.wire(port) != "glimpse":
        raise node.mistake(f"port {port} is not a GLIMPSE port")
    return lambda player: player.ports[port].snapshot()


STEPS: dict[str, Callable[[Script, Node], Action]] = {
    step.__name__: step
    for steps in (
        (enter, place, cancel, replace, modify),
        (trade_now, mass_cancel, disable, enable),
        (expect, silence, drain, disconnect, reconnect, snapshot),
    )
    for step in steps
}
