"""The options of `crossbook send`, and its exit status."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ..common import ConfigOption, fail, load_config, option
from .requests import FORMS, Cancel, Replace, parse


def _term(metavar: str | None, text: str, *names: str) -> Any:
    return option(metavar, text, *names, rich_help_panel="Order terms")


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
            help=f"{FORMS}. SIDE is buy, sell, short or short_exempt. PRICE may be market.",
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

    from ...clients import LoginRefused, OrderTerms, ProtocolError
    from .conversation import converse
    from .venue import choose_port, client_for, explain

    requests = parse(words or [])
    terms = {
        key: value
        for key, value in context.params.items()
        if key in ("id", *OrderTerms.__annotations__) and value is not None and value is not False
    }
    orders = sum(not isinstance(each, Cancel) for each in requests)
    if not (requests or follow or history):
        fail(f"say what to send: {FORMS}", 2)
    if terms and not orders:
        fail(f"--{next(iter(terms)).replace('_', '-')} is for a new order", 2)
    if id is not None and orders > 1:
        fail("--id names one order; send one at a time", 2)
    venue = load_config(config)
    chosen = choose_port(venue, port)
    # FIX reduces an order by replacing it, for which the client must have seen the order.
    reduces = chosen.speaks_fix and any(isinstance(x, Cancel) and x.shares for x in requests)
    replaces = any(isinstance(each, Replace) for each in requests)
    if replaces and chosen.protocol == "rash" and (extra := sorted(terms.keys() - {"id"})):
        fail(f"on RASH a replace takes no --{extra[0].replace('_', '-')}; cancel and enter", 2)
    client = client_for(chosen, ready_file, history or reduces or replaces)
    why = partial(explain, venue, ready_file, str(chosen.name))
    try:
        all_done = asyncio.run(converse(client, requests, terms, history, follow, why))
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
    if not all_done:
        raise typer.Exit(1)
