"""On seeded flow, the running exposures equal a recount from the events alone."""

import datetime
from collections import Counter, defaultdict
from contextlib import suppress
from random import Random

import pytest
from msgspec.structs import replace as altered

from crossbook.engine import commands
from crossbook.engine import events as ev
from crossbook.engine.kinds import Cross, Exposure, Liquidity, Peg, Routing, Scope, Side
from crossbook.engine.reasons import Reason, Refused
from crossbook.engine.settings import Listing, Participant, RiskSettings
from crossbook.engine.units import DAY, DOLLAR, MINUTE, SECOND, format_price
from tests.engine.harness import MPIDS, Harness, at, px

SYMBOLS = ("AAPL", "MSFT")
PERCENTAGES = (50, 75, 85, 90, 95)


class Recount:
    """Rule 6130(a) and ruling 23 the slow way, with an NBBO rebuilt from the feed."""

    def __init__(self):
        self.open = {}  # order id: MPID, shares, the price each counts at
        self.fills = []  # today's, less the broken
        self.shown = {}  # ref: [symbol, buy, price, shares]
        self.away = {}  # (symbol, buy): [price, shares]
        self.last_price = {}

    def start_day(self, prior_closes):
        self.fills, self.away, self.last_price = [], {}, dict(prior_closes)

    def national(self, symbol, buy):
        sizes = Counter()
        for *side, price, shares in self.shown.values():
            if side == [symbol, buy]:
                sizes[price] += shares
        prices = [price for price, shares in sizes.items() if shares >= 100]
        prices.append(self.away.get((symbol, buy), [0])[0])
        return (max if buy else min)(filter(None, prices), default=0)

    def exposure(self, mpid, exposure):
        value = sum(x.shares * x.price for x in self.fills if x.terms.mpid == mpid)
        if exposure is Exposure.NOTIONAL:
            value += sum(size * price for owner, size, price in self.open.values() if owner == mpid)
        return value

    def open_orders(self, mpid):
        return sum(owner == mpid for owner, _, _ in self.open.values())

    def follow(self, event):
        match event:
            case ev.Shown():
                symbol = SYMBOLS[event.locate - 1]
                self.shown[event.ref] = [symbol, event.buy, event.price, event.shares]
            case ev.Moved():
                side = self.shown.pop(event.old_ref)[:2]
                self.shown[event.ref] = [*side, event.price, event.shares]
            case ev.Removed():
                del self.shown[event.ref]
            case ev.Reduced() | ev.Traded() if event.ref:
                self.shown[event.ref][3] -= event.shares
            case ev.Broken():
                self.fills.remove(event.execution)
            case ev.OrderEvent() if event.order_id:
                self._follow_order(event)

    def _follow_order(self, event):
        terms = event.terms
        far_side = (terms.symbol, terms.side is not Side.BUY)
        price = terms.price
        if not price and isinstance(event, ev.Placed):
            price = self.national(*far_side) or self.last_price[terms.symbol]
        if event.leaves:
            price = price or self.open[event.order_id][2]
            self.open[event.order_id] = terms.mpid, event.leaves, price
        else:
            self.open.pop(event.order_id, None)
        if isinstance(event, ev.Executed):
            self.fills.append(event)
            self.last_price[terms.symbol] = event.price
            if event.liquidity is Liquidity.ROUTED:
                self.away[far_side][1] -= event.shares
                if self.away[far_side][1] == 0:
                    del self.away[far_side]


class Flow:
    def __init__(self, seed):
        self.rng = Random(seed)
        firms = [Participant(mpid, scope=Scope.MPID) for mpid in MPIDS[:2]]
        self.h = Harness(
            "9:20",
            listings=[Listing(symbol, px("10.00")) for symbol in SYMBOLS],
            participants=[*firms, Participant(MPIDS[2])],
        )
        self.state = self.h.state
        self.recount = Recount()
        self.recount.start_day(dict.fromkeys(SYMBOLS, px("10.00")))
        self.levels = {mpid: dict.fromkeys(Exposure, 0) for mpid in MPIDS}
        self.notified = defaultdict(set)  # by MPID and exposure
        self.killed = set()
        self.seen = Counter()

    def price(self):
        return px("10.00") + 100 * self.rng.randint(-6, 6)

    def order(self):
        rng, price = self.rng, format_price(self.price())
        cross = Cross.OPEN if self.state.now < at("9:30") else Cross.CLOSE
        terms = rng.choice(
            [
                {},
                {"port": "fixed"},
                {"tif": rng.choice(["ioc", "sgtc", "mgtc", "mday"])},
                {"tif": "shex", "lifetime": MINUTE},
                {"type": rng.choice(["non_displayed", "post_only", "supplemental"])},
                {"display_shares": 100},
                {"discretion": self.price()},
                {"routing": rng.choice([Routing.ONCE, Routing.REACTIVE])},
                {"peg": rng.choice(list(Peg)), "price": rng.choice([price, None])},
                {"price": None, "tif": rng.choice(["ioc", "sday"])},
                {"cross": cross, "tif": rng.choice(["ioc", "sgtc"])},
                {"cross": cross, "tif": "ioc", "price": None},
            ]
        )
        return self.h.terms(
            rng.choice(["buy", "sell"]),
            rng.choice([30, 100, 200, 450]),
            mpid=rng.choice(MPIDS),
            symbol=rng.choice(SYMBOLS),
            **{"price": price, "port": "managed"} | terms,
        )

    def command(self):
        rng, market, recount = self.rng, self.state, self.recount
        roll, symbol, mpid = rng.random(), rng.choice(SYMBOLS), rng.choice(MPIDS)
        if market.now > at("16:02"):
            self.run(commands.Advance(DAY - 1))
            return commands.StartDay(market.date + datetime.timedelta(1), at("16:00"), at("9:20"))
        if roll < 0.5 or not market.orders:
            return commands.Enter(self.order()) if roll < 0.8 else commands.Reactivate(mpid)
        order = rng.choice(list(market.orders.values()))
        if roll < 0.55:
            return commands.Cancel(order.id, rng.choice([0, 50, 150]))
        if roll < 0.63:
            price = rng.choice([order.terms.price, self.price(), 0])
            new = {"client_id": self.order().client_id, "shares": rng.randint(1, 500)}
            change = rng.choice([commands.Replace, commands.Modify])
            return change(order.id, altered(order.terms, price=price, **new))
        if roll < 0.73:
            bid = self.price()
            ask = rng.choice([0, *[bid + 100 * rng.randint(1, 5)] * 5])
            return commands.SetAwayQuote(symbol, bid, ask, 300, 300)
        if roll < 0.83:
            midday = at("9:40") < market.now < at("15:40")
            return commands.Advance(at("15:42") if midday else market.now + 100 * SECOND)
        if roll < 0.85 and recount.fills:
            match = rng.choice(recount.fills).match
            return commands.BreakTrade(tuple(x for x in recount.fills if x.match == match))
        if roll < 0.86:
            return rng.choice([commands.Fill(order.id, 1), commands.Trip(mpid)])
        if roll < 0.89:
            return rng.choice([commands.Halt, commands.Resume, commands.Resume])(symbol)
        if roll < 0.94:
            room = [recount.exposure(mpid, x) + rng.randint(1, 15_000) * DOLLAR for x in Exposure]
            return commands.SetRisk(mpid, RiskSettings(*[rng.choice([0, x, x]) for x in room]))
        return commands.Reactivate(mpid)

    def exceeded(self, mpid, exposure):
        level, value = self.levels[mpid][exposure], self.recount.exposure(mpid, exposure)
        return {x for x in (*PERCENTAGES, 100) if level and value * 100 > level * x}

    def rearm(self, mpid, exposure):
        self.notified[mpid, exposure] &= self.exceeded(mpid, exposure)

    def note(self, command):
        match command:
            case commands.StartDay():
                closes = {symbol: book.prior_close for symbol, book in self.state.books.items()}
                self.recount.start_day(closes)
                for key in self.notified:
                    self.rearm(*key)
            case commands.SetAwayQuote():
                self.recount.away[command.symbol, True] = [command.bid, command.bid_shares]
                self.recount.away[command.symbol, False] = [command.ask, command.ask_shares]
            case commands.SetRisk():
                for exposure in Exposure:
                    level = getattr(command.risk, exposure)
                    if level != self.levels[command.mpid][exposure]:
                        self.levels[command.mpid][exposure] = level
                        self.rearm(command.mpid, exposure)
            case commands.Reactivate():
                self.killed.remove(command.mpid)
                for exposure in Exposure:
                    self.rearm(command.mpid, exposure)

    def run(self, command):
        events = self.h.apply(command)
        self.note(command)
        canceled, arriving = Counter(), 0
        for event in events:
            self.recount.follow(event)
            self.seen.update([type(event), getattr(event, "liquidity", None)])
            if isinstance(event, ev.Accepted | ev.Replaced):
                assert event.terms.mpid not in self.killed
            if isinstance(event, ev.Accepted | ev.Replaced | ev.Modified):
                arriving = event.order_id
            if isinstance(event, ev.RiskNotice):
                self.check_notice(event, canceled[event.mpid], arriving)
            if isinstance(event, ev.Canceled) and event.why.reason is Reason.KILL_SWITCH:
                canceled[event.terms.mpid] += event.terms.mpid not in self.killed
        for mpid in MPIDS:
            self.check_account(mpid)

    def check_notice(self, notice, canceled, arriving):
        mpid, exposure = notice.mpid, notice.exposure
        if notice.percent == 100:
            assert exposure is None or 100 not in self.notified[mpid, exposure]
            assert exposure is None or notice.value > self.levels[mpid][exposure] > 0
            assert notice.canceled == canceled
            assert notice.still_open == self.recount.open_orders(mpid)
            self.killed.add(mpid)
            if exposure is not None:
                self.notified[mpid, exposure].add(100)
            self.seen[exposure, "breach"] += 1
            return
        # Ruling 22: an order that is still taking is no exposure yet.
        value = self.recount.exposure(mpid, exposure)
        owner, shares, price = self.recount.open.get(arriving, ("", 0, 0))
        assert notice.value in (value, value - shares * price * (owner == mpid))
        assert notice.percent in self.exceeded(mpid, exposure) - self.notified[mpid, exposure]
        self.notified[mpid, exposure].add(notice.percent)

    def check_account(self, mpid):
        account, recount = self.state.accounts[mpid], self.recount
        assert account.executed == recount.exposure(mpid, Exposure.EXECUTED)
        assert account.executed + account.unexecuted == recount.exposure(mpid, Exposure.NOTIONAL)
        assert account.open_orders == recount.open_orders(mpid)
        assert account.killed == (mpid in self.killed)
        for exposure in Exposure:
            due = self.exceeded(mpid, exposure) - self.notified[mpid, exposure]
            assert not due
        now = self.state.now
        locking = at("9:28") <= now < at("9:30") or at("15:50") <= now < at("16:00")
        assert locking or not account.killed or account.open_orders == 0


def play(seed, steps):
    flow = Flow(seed)
    for _ in range(steps):
        with suppress(Refused):
            flow.run(flow.command())
    return flow.seen


@pytest.mark.parametrize("seeds", [range(0, 4), range(4, 8), range(8, 12)], ids=str)
def test_running_exposures_and_notifications_equal_a_recount(seeds):
    seen = sum((play(seed, 1000) for seed in seeds), Counter())
    wanted = [
        *(ev.Replaced, ev.Modified, ev.Repriced, ev.Released, ev.SelfMatched, ev.Broken),
        *(Liquidity.ROUTED, Liquidity.OPEN, Liquidity.CLOSE, Liquidity.HALT),
        *((exposure, "breach") for exposure in (*Exposure, None)),
    ]
    assert [each for each in wanted if not seen[each]] == []
