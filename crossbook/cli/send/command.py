"""The options of `crossbook send`, and its exit status."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ..common import ConfigOption, fail, load_config, option
from .requests import FORMS, Cancel, Replace, parse


def _term(metavar: str | None, text: str, *names: str) -> Any:
    return option(
        metavar,
        text,
        *names,
        rich_help_panel="Order terms, for every order of the command; not all protocols have each",
    )


_TYPE = _term(
    "TYPE",
    "price_to_comply (the default), price_to_display, non_displayed, post_only,"
    " midpoint_post_only, supplemental, market_maker_peg, imbalance_only, extended_life (M-ELO),"
    " extended_life_and_book (M-ELO+CB) or extended_close (an ETC Order).",
    "--type",
)
_TIF = _term(
    "TIF",
    "Time in force: sday (System Hours), mday (Market Hours), ioc, gtmc (good till market"
    " close), sgtc or mgtc (good till canceled), shex (for --seconds), or etc for a LOC"
    " that goes on to the Extended Trading Close. By default sday, or ioc for the opening"
    " and closing crosses.",
    "--tif",
)
_ACTION = _term(
    "ACTION",
    "What --self-match does: decrement (the default), decrement_no_details,"
    " cancel_oldest, cancel_newest or use_remover.",
)


def send(
    context: typer.Context,
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="REQUEST",
            help=f"{FORMS}. SIDE is buy, sell, short or short_exempt. PRICE may be market."
            " A cancel's SHARES is the size to reduce it to; it and a replace's include those"
            " that have executed.",
            show_default=False,
        ),
    ] = None,
    port: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The config's port to log in to. By default, the first that takes orders.",
        ),
    ] = None,
    config: ConfigOption = None,
    ready_file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Take the address from serve's ready file, not from the config."
        ),
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Go on printing replies until Ctrl-C.")
    ] = False,
    history: Annotated[
        bool, typer.Option("--history", help="First print the port's replies so far today.")
    ] = False,
    id: Annotated[
        str | None,
        _term("ID", "The id of the order, or of its replacement. By default, a new one.", "--id"),
    ] = None,
    type: Annotated[str | None, _TYPE] = None,
    tif: Annotated[str | None, _TIF] = None,
    seconds: Annotated[int | None, _term("N", "How long the order lives, with --tif shex.")] = None,
    cross: Annotated[
        str | None,
        _term(
            "WHICH", "Enter it for a cross: open, close or halt. By default, the continuous book."
        ),
    ] = None,
    attributable: Annotated[
        bool, _term(None, "Show the MPID on the feed.", "--attributable")
    ] = False,
    iso: Annotated[bool, _term(None, "An Intermarket Sweep Order.", "--iso")] = False,
    min_qty: Annotated[
        int | None, _term("N", "Trade only if at least this many shares can.")
    ] = None,
    peg: Annotated[
        str | None,
        _term(
            "WHAT", "Peg it: primary, market, midpoint or fixed_midpoint. PRICE is then its limit."
        ),
    ] = None,
    offset: Annotated[
        str | None, _term("PRICE", "Added to the price that it is pegged to; it may be negative.")
    ] = None,
    display_shares: Annotated[
        int | None, _term("N", "Display this many shares, and hold the rest in reserve.")
    ] = None,
    random_range: Annotated[
        int | None, _term("N", "Vary the displayed size by up to this many shares.")
    ] = None,
    discretion: Annotated[
        str | None, _term("PRICE", "The furthest price to trade at, beyond its limit.")
    ] = None,
    trade_now: Annotated[
        bool, _term(None, "Trade with orders that come to lock it.", "--trade-now")
    ] = False,
    route: Annotated[
        str | None,
        _term("NAME", "A routing strategy, such as SCAN or STGY. By default, it is not routed."),
    ] = None,
    mpid: Annotated[
        str | None, _term("FIRM", "The firm to trade for. By default, the port's first.")
    ] = None,
    group_id: Annotated[int | None, _term("N", "A group for mass cancels.")] = None,
    discretion_peg: Annotated[
        str | None, _term("WHAT", "Peg its discretion: primary, market or midpoint.")
    ] = None,
    discretion_offset: Annotated[
        str | None, _term("PRICE", "Added to the price that its discretion is pegged to.")
    ] = None,
    self_match: Annotated[
        str | None,
        _term(
            "LEVEL",
            "Anti-internalization: none, mpid, owner, affiliate or any. By default, the config's.",
        ),
    ] = None,
    self_match_action: Annotated[str | None, _ACTION] = None,
    self_match_group: Annotated[
        str | None, _term("XX", "Prevent a self-match only within this group, of two characters.")
    ] = None,
) -> None:
    """Send orders, cancels or replaces to a running venue, and print the replies.

    It takes the address and the login from the venue's config, and logs out
    when the replies stop. Exits with 1 if a request is refused or unanswered or
    the venue cannot be reached, and with 2 if the command is wrong.
    """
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
