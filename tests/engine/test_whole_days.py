"""Seeded days of everything at once, with what must hold whatever happens."""

import datetime
import os
from collections import Counter
from itertools import count
from random import Random

import msgspec
import pytest
from msgspec.structs import replace

from crossbook.engine import commands, events
from crossbook.engine.crosses import indicators
from crossbook.engine.engine import Engine
from crossbook.engine.kinds import (
    Choice,
    Cross,
    Liquidity,
    Milestone,
    OrderType,
    Peg,
    Phase,
    Routing,
    Scope,
    Side,
    Tif,
    TradeNow,
)
from crossbook.engine.reasons import Refused
from crossbook.engine.saving.saved import SavedEngine
from crossbook.engine.settings import Listing, Participant, PortPolicy, RiskSettings, Settings
from crossbook.engine.terms import Attributes, Terms
from crossbook.engine.units import DAY, HOUR, MINUTE, SECOND, round_down

from .harness import DATE, MPIDS, at

SEEDS = int(os.environ.get("CROSSBOOK_DAYS", "20"))
SETTINGS = Settings(
    (Listing("AAPL", 110_000, 1), Listing("PENY", 9990, 2), Listing("SPY", 600_000, 0, "B", True)),
    (Participant("ALFA"), Participant("BRVO"), Participant("CHLY", scope=Scope.MPID)),
    (
        PortPolicy("fixed", MPIDS),
        PortPolicy("managed", MPIDS, True),
        PortPolicy(
            "fussy",
            MPIDS,
            locked_quote=Choice.DISPLAY,
            crossed_quote=Choice.CANCEL,
            book_change=Choice.CANCEL,
            rejects_late_loc=True,
            corrects_errors=True,
        ),
    ),
)
IN_A_CROSS = {
    *(Liquidity.OPEN, Liquidity.OPEN_IMBALANCE_ONLY, Liquidity.HALT, Liquidity.IPO),
    *(Liquidity.CLOSE, Liquidity.CLOSE_IMBALANCE_ONLY),
}


class Flow:
    """The commands of one seed. It looks at the engine only to name orders that are open."""

    def __init__(self, seed, market):
        self.random = Random(seed)
        self.state = market
        self.ids = count()
        self.trades = {}  # today's, by match number
        self.listings = [self.random.choice(SETTINGS.listings)] * 8 + list(SETTINGS.listings)

    def days(self, days):
        random = self.random
        for day in range(days):
            close = random.choice([13 * HOUR, 16 * HOUR])
            self.trades = {}
            yield commands.StartDay(DATE + datetime.timedelta(day), close)
            stops = [
                at("03:59:59"),
                at("04:00"),
                at("09:20"),
                at("09:28"),
                at("09:30"),
                at("11:00"),
            ]
            stops += [close + minutes * MINUTE for minutes in (-16, -11, -10, -5, -3, -2, 0)]
            for stop in [*stops, close - 1, close + 4 * HOUR - MINUTE, close + 4 * HOUR]:
                yield commands.Advance(max(stop, self.state.now))
                for _ in range(random.choice([0, 5, 20, 40])):
                    yield self.command()
            yield commands.Advance(DAY - 1)

    def price(self, listing):
        tick = 100 if listing.prior_close > 10_000 else self.random.choice([1, 1, 100])
        steps = self.random.randint(-4, 4) * self.random.choice([1] * 12 + [16])
        return round_down(listing.prior_close + steps * tick)

    def terms(self):
        random, listing = self.random, self.random.choice(self.listings)
        price, extras = self.price(listing), {}
        type = random.choice([OrderType.PRICE_TO_COMPLY] * 8 + list(OrderType))
        tif = random.choice([Tif.SDAY, *Tif])
        if random.random() < 0.35 or type is OrderType.IMBALANCE_ONLY:
            extras["cross"] = random.choice([Cross.CLOSE, Cross.CLOSE, *Cross])
            tif = random.choice([tif, Tif.IOC])
        if tif is Tif.SHEX:
            extras["lifetime"] = random.choice([SECOND, MINUTE, 7 * MINUTE, 9 * HOUR])
        for name, values in (
            ("iso", [True]),
            ("attributable", [True]),
            ("min_qty", [100, 200]),
            ("peg", list(Peg)),
            ("display_shares", [100, 200]),
            ("display_shares", [100]),
            ("discretion", [self.price(listing)]),
            ("trade_now", list(TradeNow)),
            ("routing", list(Routing)),
        ):
            if random.random() < 0.06:
                extras[name] = random.choice(values)
        return Terms(
            random.choice(["fixed", "managed", "managed", "fussy"]),
            f"order{next(self.ids)}",
            random.choice(MPIDS),
            listing.symbol,
            random.choice([Side.BUY, Side.BUY, *Side]),
            random.choice([100, 100, 200, 500, 1000, 30, 250]),
            0 if random.random() < 0.08 else price,
            type,
            tif,
            Attributes(**extras) if extras else None,
        )

    def change(self, order):
        random, fresh = self.random, self.terms()
        price = random.choice([order.terms.price, self.price(order.book.listing)])
        terms = replace(order.terms, client_id=fresh.client_id, shares=fresh.shares, price=price)
        return random.choice(
            [
                commands.Cancel(order.id),
                commands.Cancel(order.id, 100, correction=random.random() < 0.5),
                commands.Replace(order.id, terms, random.random() < 0.5),
                commands.Replace(order.id, replace(terms, tif=fresh.tif)),
                commands.Modify(order.id, terms),
                commands.Modify(order.id, replace(terms, tif=fresh.tif)),
                commands.Correct(order.id, replace(terms, side=fresh.side))
                if order.cross is Cross.CLOSE
                else commands.TradeLocked(order.id),
            ]
        )

    def operation(self):
        random, listing = self.random, self.random.choice(self.listings)
        symbol, mpid = listing.symbol, random.choice(MPIDS)
        low, high = sorted([self.price(listing), self.price(listing)])
        if self.trades and random.random() < 0.1:
            return commands.BreakTrade(tuple(self.trades.pop(random.choice(list(self.trades)))))
        return random.choice(
            [
                *[commands.SetAwayQuote(symbol, low, high)] * 5,
                commands.SetAwayQuote(symbol, random.choice([0, high]), low, 100, 300),
                commands.ReportSale(symbol, low),
                random.choice(
                    [commands.SetBands(symbol, low, high), commands.SetBands(symbol, 0, 0)]
                ),
                commands.RestrictShortSales(symbol, random.random() < 0.5),
                commands.Halt(symbol, "T1", random.choice([0, 0, low])),
                commands.Pause(symbol),
                *[commands.StartQuoting(symbol, random.choice([0, 5 * SECOND]))] * 2,
                *[commands.Resume(symbol)] * 3,
                random.choice([commands.Trip(mpid), commands.MassCancel("fixed", mpid)]),
                commands.SetRisk(mpid, RiskSettings(random.choice([0, 0, 10**9]))),
                *[commands.Reactivate(mpid)] * 3,
            ]
        )

    def command(self):
        random, draw = self.random, self.random.random()
        if draw < 0.05:
            return commands.Advance(self.state.now + random.choice([1, SECOND, 20 * SECOND]))
        if draw < 0.2:
            return self.operation()
        if draw < 0.35 and self.state.orders:
            return self.change(random.choice(list(self.state.orders.values())))
        return commands.Enter(self.terms())


class Watcher:
    """Follows the events as members and feed readers do."""

    def __init__(self):
        self.leaves = {}  # by order id
        self.shown = {}  # by ref: locate, buy, shares, price
        self.refs = set()
        self.crossing = Counter()  # shares by side, since the last Cross Trade
        self.time = 0
        self.ended = False
        self.seen = Counter()

    def follow(self, event):
        if isinstance(event, events.SystemEvent):
            if event.milestone is Milestone.DAY_START:
                assert not self.shown
                self.time, self.refs = 0, set()
            self.ended = event.milestone is Milestone.DAY_END
        assert event.time >= self.time
        self.time = event.time
        self.seen[type(event).__name__] += 1
        if isinstance(event, events.OrderEvent):
            self.follow_order(event)
        elif isinstance(event, events.BookEvent):
            assert not self.ended
            self.follow_feed(event)

    def follow_order(self, event):
        if isinstance(event, events.Executed | events.Canceled):
            assert event.shares > 0
            assert event.leaves == self.leaves[event.order_id] - event.shares >= 0
        elif not isinstance(event, events.Accepted | events.Replaced | events.Modified):
            assert event.leaves == self.leaves.get(event.order_id, 0)
        self.leaves[event.order_id] = event.leaves
        if isinstance(event, events.Executed):
            terms, buy = event.terms, event.terms.side is Side.BUY
            limits = [terms.price, terms.attributes.discretion if terms.attributes else 0]
            if terms.price:
                limit = (max if buy else min)(filter(None, limits))
                assert event.price <= limit if buy else event.price >= limit
            if event.liquidity in IN_A_CROSS:
                self.crossing[buy, event.price, event.match] += event.shares
                self.seen[event.liquidity] += 1
            else:
                assert terms.type is not OrderType.IMBALANCE_ONLY

    def follow_feed(self, event):
        match event:
            case events.Shown():
                self.add(event.ref, event.locate, event.buy, event.shares, event.price)
            case events.Moved():
                locate, buy, _, _ = self.shown.pop(event.old_ref)
                self.add(event.ref, locate, buy, event.shares, event.price)
            case events.Removed():
                del self.shown[event.ref]
            case events.Reduced() | events.Traded() if event.ref:
                locate, buy, shares, price = self.shown.pop(event.ref)
                assert shares >= event.shares > 0
                if shares > event.shares:
                    self.shown[event.ref] = locate, buy, shares - event.shares, price
            case events.Crossed():
                sides = {(buy, event.price, event.match): event.shares for buy in (True, False)}
                assert self.crossing == Counter(sides)
                self.crossing = Counter()

    def add(self, ref, *order):
        assert ref not in self.refs
        self.refs.add(ref)
        self.shown[ref] = order

    def check(self, market):
        self.leaves = {id: shares for id, shares in self.leaves.items() if shares}
        assert self.leaves == {id: order.open for id, order in market.orders.items()}
        assert not self.crossing
        shown, placed = {}, Counter()
        for book in market.books.values():
            for side in (book.bids, book.asks):
                for each in side.entries():
                    placed[each.owner().id] += each.size
                    if each.display_price:
                        shown[each.ref] = book.locate, side.buy, each.size, each.display_price
            bid, ask = book.bids.best_shown(), book.asks.best_shown()
            assert not 0 < ask <= bid
            if (
                not book.changed
                and book.indicator is not None
                and book.indicator_time == market.now
            ):
                cached = book.indicator
                assert cached == indicators.compute(book, cached.cross, cached.early)
        assert shown == self.shown
        assert placed == {id: x.open for id, x in market.orders.items() if x.waiting_in is None}
        for order in market.orders.values():
            check_still_allowed(market, order)


def check_still_allowed(market, order):
    tif, book = order.terms.tif, order.book
    if market.phase is Phase.CLOSED:
        assert tif in (Tif.SGTC, Tif.MGTC)
        assert order.waiting_in is book.overnight
    if market.phase is not Phase.MARKET and tif in (Tif.MDAY, Tif.MGTC):
        assert order.waiting_in is not None
    if market.phase is not Phase.PRE_MARKET:
        assert order.waiting_in is not book.on_open
    if market.phase is Phase.POST_MARKET:
        assert order.waiting_in is not book.on_close
        assert tif not in (Tif.MDAY, Tif.GTMC)
    if book.trading:
        assert order.waiting_in is not book.on_halt


def restored(engine):
    data = msgspec.msgpack.encode(engine.save())
    return Engine(SETTINGS, saved=msgspec.msgpack.decode(data, type=SavedEngine))


def outcome(engine, command):
    try:
        return engine.apply(command)
    except Refused:
        assert engine.drain() == []
        return []


def run(seed, days=2):
    engine, twin, watcher = Engine(SETTINGS), Engine(SETTINGS), Watcher()
    flow, moments = Flow(seed, engine.state), Random(seed)
    for number, command in enumerate(flow.days(days)):
        try:
            happened = outcome(engine, command)
            assert outcome(twin, command) == happened, "the restored engine went its own way"
            for event in happened:
                watcher.follow(event)
                if isinstance(event, events.Executed):
                    flow.trades.setdefault(event.match, []).append(event)
            watcher.check(engine.state)
            if moments.random() < 0.05:
                twin = restored(engine)
        except Exception as error:
            error.add_note(f"seed {seed}, command {number}: {command}")
            raise
    return watcher.seen


@pytest.mark.timeout(0 if SEEDS > 100 else 120)
def test_whatever_happens_the_books_add_up_and_a_restored_engine_agrees():
    seen = sum(map(run, range(SEEDS)), Counter())
    rare = ("AuctionCollars", "Broken", "CancelPending", "Released", "Replenished", "IpoQuoting")
    assert all(seen[each] for each in (*IN_A_CROSS, *rare)), seen
