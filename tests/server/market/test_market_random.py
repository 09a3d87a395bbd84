"""Whatever members and the operator do, the other participants neither raise nor are refused."""

from contextlib import suppress
from random import Random

import pytest
from msgspec.structs import replace

from crossbook.engine import commands
from crossbook.engine.events import Traded
from crossbook.engine.kinds import Cross, OrderType, Peg, Routing, Tif
from crossbook.engine.reasons import Refused
from crossbook.engine.terms import Attributes
from crossbook.engine.units import MAX_PRICE, SECOND, round_down

from .other_participants import driven

SYMBOLS = """symbols = [
    { symbol = "AAPL", prior_close = "190.00", luld_tier = 1 },
    { symbol = "NYSE", prior_close = "1.00", luld_tier = 2, tape = "A" },
    { symbol = "TINY", prior_close = "0.0002", luld_tier = 1 },
    { symbol = "HUGE", prior_close = "199999.00" },
]
"""
ATTRIBUTES = [
    *(None, None, None, Attributes(iso=True), Attributes(routing=Routing.REACTIVE)),
    *(Attributes(cross=cross) for cross in Cross),
    *(Attributes(peg=peg) for peg in Peg),
    *(Attributes(min_qty=500), Attributes(display_shares=100)),
]


def meddle(venue, rng):
    """One thing that a member or the operator might do."""
    book = rng.choice(list(venue.state.books.values()))
    symbol = book.symbol

    def price():
        near = book.bids.national() or book.last_price() or 10_000
        factor = rng.choice([1, 1, 1, 0.9999, 1.0001, 0.999, 1.001, 0.96, 1.04, 0.5, 3])
        return round_down(min(max(int(near * factor), 1), MAX_PRICE))

    if rng.random() < 0.6:
        kind = rng.choice([OrderType.PRICE_TO_COMPLY] * 8 + list(OrderType))
        side, shares = rng.choice(["buy", "sell", "short"]), rng.choice([1, 100, 250, 90_000])
        terms = {"type": kind, "tif": rng.choice([Tif.SDAY, Tif.SDAY, Tif.IOC, Tif.SGTC])}
        terms |= {"attributes": rng.choice(ATTRIBUTES), "port": rng.choice(["alfa", "fix"])}
        venue.enter(side, shares, symbol, rng.choice([price(), price(), price(), 0]), **terms)
        return
    command = rng.choice(
        [
            commands.Halt(symbol, "T1", rng.choice([0, price()])),
            commands.Pause(symbol),
            commands.StartQuoting(symbol, 20 * SECOND),
            *[commands.Resume(symbol)] * 4,
            commands.SetBands(symbol, *sorted([price(), price()])),
            commands.SetBands(symbol, 0, 0),
            commands.RestrictShortSales(symbol, rng.random() < 0.5),
            commands.ReportSale(symbol, price()),
            commands.MassCancel(rng.choice(["alfa", "fix"])),
            commands.SetAwayQuote(symbol, rng.choice([0, price()]), rng.choice([0, price()])),
        ]
    )
    by_hand = isinstance(command, commands.SetAwayQuote) and rng.random() < 0.2
    with suppress(Refused):
        venue.venue.command(replace(command, by_hand=True) if by_hand else command)
        if by_hand and venue.server.market:
            venue.server.market.follow_quote(venue.venue, symbol)


def run(seed):
    rng = Random(seed)
    text = f"""{SYMBOLS}
        limits = {{ open_orders = {rng.choice([30, 5000, 5000])} }}
        limit_order_protection = {{ table = [{{ percent = {rng.choice([0, 10, 1000])} }}] }}
        [venue]
        date = 2026-03-02
        clock = "manual"
        start = "{rng.choice(["09:10", "09:27", "09:40", "13:30"])}"
        close = "{rng.choice(["09:45", "10:00"])}"
        [market]
        seed = {seed}
        interval = {rng.choice([10, 30])}
        volatility = {rng.choice([0, 0.5, 20])}
        spread = {rng.choice([0, 0.02, 1])}
        depth = {rng.choice([1, 5])}
        size = {rng.choice([100, 5000])}
    """
    with driven(text) as venue:
        for _ in range(400):
            meddle(venue, rng)
            venue.advance(rng.randrange(20 * SECOND))
        assert venue.seen(Traded)


@pytest.mark.parametrize("seed", range(12))
def test_meddling(seed):
    run(seed)
