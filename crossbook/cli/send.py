"""`crossbook send`."""

from __future__ import annotations

import json
import signal
import sys
import threading
import time
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from .common import ConfigOption, fail, load_config

if TYPE_CHECKING:
    from ..clients import OrderClient, Report
    from ..clients.order_entry.order_tracker import Order
    from ..config.schema import Config, PortConfig

ANSWER_SECONDS = 2.0  # for a request's first reply; some requests rightly get none
QUIET_SECONDS = 0.25  # for more replies after that

_FORMS = (
    "SIDE SHARES SYMBOL PRICE, as in buy 100 ZVZZT 10.00; cancel ID [SHARES];"
    " or replace ID SHARES PRICE"
)
_REFUSALS = ("rejected", "cancel_rejected")
_SHOWN = ("id", "symbol", "shares", "price", "leaves", "reason", "liquidity", "match_number")


class _Enter(NamedTuple):
    side: Any
    shares: int
    symbol: str
    price: str | None


class _Cancel(NamedTuple):
    id: str
    shares: int


class _Replace(NamedTuple):
    id: str
    shares: int  # for the whole chain, earlier executions included
    price: str | None


_Request = _Enter | _Cancel | _Replace


def _term(metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel="Order terms")


_TYPE = _term(
    "TYPE",
    "price_to_comply (the default), price_to_display, non_displayed, post_only,"
    " midpoint_post_only, supplemental, market_maker_peg, imbalance_only, extended_life (M-ELO),"
    " extended_life_and_book (M-ELO+CB) or extended_close (an ETC Order).",
    "--type",
)
_TIF = _term(
    "TIF",
    "sday (the default), ioc, mday, gtmc, sgtc, mgtc, shex, or etc for a LOC that goes on to the"
    " Extended Trading Close.",
    "--tif",
)
_ACTION = _term(
    "ACTION",
    "decrement (the default), decrement_no_details, cancel_oldest, cancel_newest or use_remover.",
)


def send(
    context: typer.Context,
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="REQUEST",
            help=f"{_FORMS}. SIDE is buy, sell, short or short_exempt. PRICE may be market.",
            show_default=False,
        ),
    ] = None,
    port: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default, the first that takes orders.")
    ] = None,
    config: ConfigOption = None,
    ready_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the address from serve's ready file.")
    ] = None,
    follow: Annotated[bool, typer.Option("--follow", help="Listen until Ctrl-C.")] = False,
    history: Annotated[
        bool, typer.Option("--history", help="First print the port's replies so far today.")
    ] = False,
    id: Annotated[str | None, _term("ID", "The order's id; by default a new one.", "--id")] = None,
    type: Annotated[str | None, _TYPE] = None,
    tif: Annotated[str | None, _TIF] = None,
    seconds: Annotated[int | None, _term("N", "How long a shex order lives.")] = None,
    cross: Annotated[str | None, _term("WHICH", "open, close or halt.")] = None,
    attributable: Annotated[bool, _term(None, "Show the MPID.", "--attributable")] = False,
    iso: Annotated[bool, _term(None, "An Intermarket Sweep Order.", "--iso")] = False,
    min_qty: Annotated[int | None, _term("N", "The minimum quantity.")] = None,
    peg: Annotated[
        str | None, _term("WHAT", "primary, market, midpoint or fixed_midpoint.")
    ] = None,
    offset: Annotated[str | None, _term("PRICE", "Added to the price pegged to.")] = None,
    display_shares: Annotated[int | None, _term("N", "Hold the rest in reserve.")] = None,
    random_range: Annotated[int | None, _term("N", "Vary the displayed size.")] = None,
    discretion: Annotated[str | None, _term("PRICE", "The furthest price to trade at.")] = None,
    trade_now: Annotated[bool, _term(None, "Take orders that lock it.", "--trade-now")] = False,
    route: Annotated[str | None, _term("NAME", "A routing strategy, such as SCAN.")] = None,
    mpid: Annotated[str | None, _term("FIRM", "By default, the port's first.")] = None,
    group_id: Annotated[int | None, _term("N", "A group for mass cancels.")] = None,
    discretion_peg: Annotated[str | None, _term("WHAT", "primary, market or midpoint.")] = None,
    discretion_offset: Annotated[str | None, _term("PRICE", "Added to that peg's price.")] = None,
    self_match: Annotated[
        str | None, _term("LEVEL", "Anti-internalization: none, mpid, owner, affiliate or any.")
    ] = None,
    self_match_action: Annotated[str | None, _ACTION] = None,
    self_match_group: Annotated[str | None, _term("XX", "Only within this group.")] = None,
) -> None:
    """Send orders, cancels or replaces to a running venue, and print the replies."""
    import asyncio

    from ..clients import LoginRefused, OrderTerms, ProtocolError

    requests = _parse(words or [])
    terms = {
        key: value
        for key, value in context.params.items()
        if key in ("id", *OrderTerms.__annotations__) and value is not None and value is not False
    }
    orders = sum(not isinstance(each, _Cancel) for each in requests)
    if not (requests or follow or history):
        fail(f"say what to send: {_FORMS}", 2)
    if terms and not orders:
        fail(f"--{next(iter(terms)).replace('_', '-')} is for a new order", 2)
    if id is not None and orders > 1:
        fail("--id names one order; send one at a time", 2)
    venue = load_config(config)
    chosen = _choose_port(venue, port)
    # FIX reduces an order by replacing it, for which the client must have seen the order.
    reduces = chosen.speaks_fix and any(isinstance(x, _Cancel) and x.shares for x in requests)
    replaces = any(isinstance(each, _Replace) for each in requests)
    if replaces and chosen.protocol == "rash" and (extra := sorted(terms.keys() - {"id"})):
        fail(f"on RASH a replace takes no --{extra[0].replace('_', '-')}; cancel and enter", 2)
    client = _client(chosen, ready_file, history or reduces or replaces)
    explain = partial(_explain, venue, ready_file, str(chosen.name))
    try:
        trouble = asyncio.run(_converse(client, requests, terms, history, follow, explain))
    except (KeyboardInterrupt, asyncio.CancelledError):
        return
    except BrokenPipeError:  # of our own output, as under `head`
        raise
    except (LoginRefused, ProtocolError) as error:
        fail(error)
    except ConnectionError as error:
        if isinstance(error.__cause__, ConnectionRefusedError):
            where = f"{client.host}:{client.port}"
            fail(f"no venue is listening on {where} (port {chosen.name}); run crossbook serve")
        fail(error)
    except ValueError as error:
        fail(error, 2)
    if trouble:
        fail(trouble)


def _parse(words: list[str]) -> list[_Request]:
    from ..clients.terms import check_values

    requests: list[_Request] = []
    try:
        while words:
            match words:
                case ["cancel", id, shares, *rest] if shares.isdecimal():
                    requests.append(_Cancel(id, int(shares)))
                case ["cancel", id, *rest]:
                    requests.append(_Cancel(id, 0))
                case ["replace", id, shares, price, *rest] if shares.isdecimal():
                    requests.append(_Replace(id, int(shares), _limit(price)))
                case [side, shares, symbol, price, *rest] if (
                    shares.isdecimal() and side != "replace"
                ):
                    check_values({"side": side})
                    requests.append(_Enter(side, int(shares), symbol, _limit(price)))
                case _:
                    raise ValueError(f"cannot read {' '.join(words)!r}; expected {_FORMS}")
            words = rest
    except ValueError as error:
        fail(error, 2)
    return requests


def _limit(price: str) -> str | None:
    from ..clients.order_entry.prices import to_wire

    if price == "market":
        return None
    to_wire(price)
    return price


def _choose_port(config: Config, name: str | None) -> PortConfig:
    from ..config.schema import ORDER_ENTRY

    ports = {str(each.name): each for each in config.ports if each.protocol in ORDER_ENTRY}
    if not ports:
        fail("the venue has no port that takes orders", 2)
    if name is not None and name not in ports:
        fail(f"no port named {name!r} takes orders; choose from {', '.join(ports)}", 2)
    return ports[name or next(iter(ports))]


def _read_ready(ready_file: Path) -> Any:
    with ready_file.open("rb") as file:
        return json.loads(file.read(1 << 20))


def _address(port: PortConfig, ready_file: Path | None) -> tuple[str, int]:
    if ready_file is None:
        if port.listen.port == 0:
            fail(f"port {port.name} picks its address at start; give serve's --ready-file", 2)
        return port.listen.connect_host, port.listen.port
    try:
        address = _read_ready(ready_file)["ports"][port.name]
        if isinstance(address["host"], str) and 0 < address["port"] <= 0xFFFF:
            return address["host"], int(address["port"])
    except OSError as error:
        fail(f"{ready_file}: cannot be read: {error.strerror}; is the venue running?")
    except (ValueError, LookupError, TypeError):
        pass
    fail(f"{ready_file}: has no address for port {port.name}; is it this venue's ready file?", 2)


def _client(port: PortConfig, ready_file: Path | None, history: bool) -> OrderClient:
    from ..clients.factory import order_client

    return order_client(
        port.protocol,
        *_address(port, ready_file),
        port.client_comp_id if port.speaks_fix else str(port.username or ""),
        str(port.password or ""),
        wire=port.wire,
        version=port.version,
        comp_id=str(port.comp_id),
        history=history,
        reconnect=False,
    )


async def _converse(
    client: OrderClient,
    requests: list[_Request],
    terms: dict[str, Any],
    history: bool,
    follow: bool,
    explain: Callable[[str], Awaitable[str]],
) -> str:
    """Returns what went wrong with a request, if anything did."""
    import asyncio

    trouble, task = "", asyncio.current_task()
    assert task is not None
    # asyncio's own handler cancels in the middle of a step, where a timeout can swallow that.
    if threading.current_thread() is threading.main_thread():  # no other may take signals
        asyncio.get_running_loop().add_signal_handler(signal.SIGINT, task.cancel)
    async with client:
        successors: dict[str, str] = {}
        used: set[str | None] = set()
        while report := await _print_next(client, time.monotonic(), history):
            if report.kind in ("accepted", "replaced", "rejected"):
                used.add(report.id)
            if report.kind == "replaced" and report.id and report.previous_id:
                successors[report.previous_id] = report.id
        for request in requests:
            if isinstance(request, _Replace):
                obstacle = _obstacle(client, request.id, terms.get("id"), used, successors)
                trouble = obstacle or await _replace(client, request, terms, explain) or trouble
                continue
            if isinstance(request, _Enter):
                id, silence = await client.enter(*request, **terms), "its id has been used before"
            else:
                id, silence = request.id, "no such order is open on this port at a larger size"
                await client.cancel(*request)
            replies = await _print_replies(client, id)
            if not replies:
                trouble = f"no reply about {id!r}: perhaps {silence}"
            elif any(each.kind in _REFUSALS for each in replies):
                because = await explain(id)
                trouble = f"the request for {id!r} was refused{because and ': '}{because}"
            elif isinstance(request, _Enter) and _canceled_by_venue(replies):
                _say_canceled(id, await explain(id))
        while follow:
            await _print_next(client, None)
    return trouble


def _obstacle(
    client: OrderClient,
    old: str,
    new: str | None,
    used: set[str | None],
    successors: dict[str, str],
) -> str:
    """Why a replace cannot be sent. On RASH, to find out by trying would lose the order."""
    orders, latest = client._tracker.orders, old.rstrip(" ")
    if latest not in orders or not orders[latest].leaves:
        for _ in successors:
            latest = successors.get(latest, latest)
        if latest in orders and orders[latest].leaves:
            return f"order {old!r} has been replaced; its id is now {latest!r}"
        return f"no order {old!r} that was entered today is open on this port"
    if new is not None and new.rstrip(" ") in used | orders.keys():
        return f"the id {new!r} has been used before"
    return ""


async def _replace(
    client: OrderClient,
    request: _Replace,
    terms: dict[str, Any],
    explain: Callable[[str], Awaitable[str]],
) -> str:
    from ..clients import RashClient
    from ..clients.certify.ports import DryRunClient

    old, shares, price = request
    order = client._tracker.orders[old.rstrip(" ")]
    changes = {key: value for key, value in terms.items() if key != "id"}
    if isinstance(client, RashClient):
        # Whatever cannot be sent must come to light while the order still stands.
        rehearsal = DryRunClient({"protocol": "rash", "version": client.version})
        rehearsal(lambda each: _reenter(each, order, request, terms.get("id")))
        print("crossbook: RASH has no replace, so this cancels and enters anew", file=sys.stderr)
        await client.cancel(old)
        if not any(each.kind == "canceled" for each in await _print_replies(client, old)):
            return f"order {old!r} was not canceled, so nothing was entered"
        new = await _reenter(client, order, request, terms.get("id"))
    else:
        new = await client.replace(
            old, shares=shares, price=price, new_id=terms.get("id"), **changes
        )
    replies = await _print_replies(client, new, old)
    if any(each.kind in ("replaced", "accepted") for each in replies):
        if _canceled_by_venue(replies):
            _say_canceled(new, await explain(new))
        return ""
    if not replies:
        return f"no reply about {new!r}: perhaps its id has been used before"
    # On OUCH, invalid terms cancel the order.
    because = await explain(new if isinstance(client, RashClient) else old)
    return f"the replace of {old!r} was refused{because and ': '}{because}"


async def _reenter(client: OrderClient, order: Order, request: _Replace, id: str | None) -> str:
    """With the side and the terms that RASH's Accepted repeated."""
    from ..protocols.rash import ENTER_ORDER_WITH_CROSS

    if request.shares <= order.spent:
        raise ValueError(f"{order.spent} shares have executed; give a larger total, or cancel")
    kept = ENTER_ORDER_WITH_CROSS.fields.keys() - {"token", "shares", "price"}
    fields = {key: value for key, value in order.fields.items() if key in kept}
    # A market order is spelled as a peg, so the new price decides for one that is for a cross too.
    for_a_cross = fields.get("cross_type", "N") != "N"
    if fields["peg_type"] == "N" or (for_a_cross and fields["peg_type"] == "P"):
        del fields["peg_type"]
    shares, symbol = request.shares - order.spent, fields["symbol"]
    return await client.enter("buy", shares, symbol, request.price, id=id, fields=fields)


def _canceled_by_venue(replies: list[Report]) -> bool:
    return replies[-1].kind == "canceled" and replies[-1].reason != "I"  # an IOC's is no news


def _say_canceled(id: str, because: str) -> None:
    print(f"crossbook: order {id!r} {because or 'was canceled'}", file=sys.stderr)


def _admin_url(venue: Config, ready_file: Path | None) -> str:
    if ready_file is None:
        return f"http://{venue.admin.listen}"
    return str(_read_ready(ready_file)["admin"])


async def _explain(venue: Config, ready_file: Path | None, port: str, id: str) -> str:
    """The last step of the order's history, if the admin API will give it."""
    from ..clients import AdminClient, AdminError

    try:
        url = _admin_url(venue, ready_file)
        async with AdminClient(url, venue.admin.token, timeout=ANSWER_SECONDS) as admin:
            order = await admin.order(port, id)
    except AdminError as error:
        return "no such order is known" if error.status == 404 else ""
    except (OSError, ValueError, LookupError):
        return ""
    text: str = order["history"][-1]["text"]
    return text if text.isprintable() else ascii(text)


async def _print_replies(client: OrderClient, *ids: str) -> list[Report]:
    """Print all that comes until the replies about `ids` stop, and return those."""
    replies, deadline = [], time.monotonic() + ANSWER_SECONDS
    while report := await _print_next(client, deadline):
        if report.id in [each.rstrip(" ") for each in ids]:
            replies.append(report)
            deadline = time.monotonic() + QUIET_SECONDS
    return replies


async def _print_next(
    client: OrderClient, deadline: float | None, shown: bool = True
) -> Report | None:
    from ..clients import Disconnected

    try:
        report = await client.receive(None if deadline is None else deadline - time.monotonic())
    except TimeoutError:
        return None
    except Disconnected as error:
        if error.__cause__ is None:  # nothing went wrong with the connection
            raise Disconnected("the venue has ended the session") from None
        raise
    if shown:
        _print(report)
    return report


def _print(report: Report) -> None:
    values = {key: getattr(report, key) for key in _SHOWN}
    if report.kind == "imbalance":
        values = {key: value for key, value in report.fields.items() if key != "type"}
    shown = [f"{key}={_word(value)}" for key, value in values.items() if value is not None]
    print(f"{report.kind:<9}", *shown, flush=True)


def _word(value: object) -> str:
    """The venue repeats what clients sent, which must not steer the terminal."""
    text = str(value)
    return text if text.isprintable() and text and " " not in text else ascii(text)
