"""Make a saved engine agree with what members were told.

Running stored commands again under a corrected rule can end differently. The events that went out
are the truth, and each carries its order's whole state, so the open orders follow from them alone.
"""

from collections.abc import Iterable

from msgspec.structs import replace

from .. import events
from ..commands import Command, Reactivate, RecordedPrices, ReportSale, SetRisk
from ..events import Event, OrderEvent
from ..kinds import (
    CROSSED_QUOTE,
    LOCKED_QUOTE,
    Cross,
    Exposure,
    Liquidity,
    Milestone,
    Phase,
    Request,
    Tif,
    TradingState,
)
from ..order_types import registry
from ..reasons import NO_TARGET, SET_ASIDE, SLIDES, STEPPED_BACK, WAITING_LISTS, Reason, Why
from ..rulebook import Rulebook
from ..terms import NO_ATTRIBUTES
from ..trading import kill_switch
from ..units import SECOND
from .saved import AccountFields, BookFields, OrderFields, SavedEngine, SavedOrder

# How an order follows the quotes. Events only hint at it.
_UNTOLD = (
    "slide",
    "against",
    "target_price",
    "stepped_from",
    "collar",
    "updates",
    "risk_price",
    "late",
    "ready",
    "weight",
)
_SALES = ("last_sale", "last_regular_sale", "last_trade", "last_trade_time")
_OFFICIAL = ("official_open", "official_close")
_REFERENCES = ("opening_reference", "first_reference", "second_reference")
_COLLARS = ("collar_reference", "lower_collar", "upper_collar")


def reconcile(
    before: SavedEngine, told: Iterable[Event | Command], rerun: SavedEngine, rulebook: Rulebook
) -> SavedEngine:
    """`before` is the state from which the told events started, and `rerun` where ours ended.

    The clock, away quotes, bands and risk levels come from `rerun`. Both are used up.
    """
    orders, day = _Orders(before, rerun, rulebook), _Day(before, rerun, rulebook)
    for step in told:
        orders.follow(step)
        day.follow(step)
    day.finish()
    return replace(rerun, orders=orders.finish())


def _copy(names: Iterable[str], source: object, target: object) -> None:
    for name in names:
        setattr(target, name, getattr(source, name))


class _Orders:
    def __init__(self, before: SavedEngine, rerun: SavedEngine, rulebook: Rulebook) -> None:
        self.rerun, self.rulebook = rerun, rulebook
        self.orders = {stored.state.id: stored for stored in before.orders}
        self.shown: dict[int, tuple[int, int]] = {}  # ref: shares, price; for reserve orders
        for stored in before.orders:
            self.shown.update({ref: (size, price) for ref, size, price in stored.slices or ()})
        # When each ref joined its queue. One that waited for a cross is behind higher refs.
        queued = [ref for book in before.books.values() for ref in book.queue]
        self.arrivals = {ref: count for count, ref in enumerate(queued)}
        self.steps = len(queued)
        self.previous: OrderEvent | None = None

    def follow(self, event: Event | Command) -> None:
        self.steps += 1
        match event:
            case OrderEvent():
                self._follow_order(event)
            case events.Shown() | events.Moved():
                self.shown[event.ref] = event.shares, event.price
                if isinstance(event, events.Moved):
                    self.shown.pop(event.old_ref, None)
            case events.Removed():
                self.shown.pop(event.ref, None)
            case events.Reduced() | events.Traded() if event.ref in self.shown:
                shares, price = self.shown.pop(event.ref)
                if shares > event.shares:
                    self.shown[event.ref] = shares - event.shares, price

    def _follow_order(self, event: OrderEvent) -> None:
        previous, self.previous = self.previous, event
        if event.leaves == 0:
            self.orders.pop(event.order_id, None)
            return
        stored = self.orders.get(event.order_id)
        amended = previous is not None and _amends(previous, event)
        if stored is None or amended or isinstance(event, events.Replaced):
            fields = OrderFields(event.order_id, 0, 0, 0, expiry=self._expiry(event))
            fields.late = event.time >= self.rerun.day.close - self.rulebook.crosses.second_cutoff
            if stored is not None:
                old = self.orders.pop(event.order_id).state
                fields.used, fields.cancel_pending = old.used, old.cancel_pending
                if amended and stored.terms.life() == event.terms.life():
                    fields.expiry = old.expiry
                fields.late = old.late if old.cross is Cross.CLOSE else fields.late
            stored = self.orders[event.order_id] = SavedOrder(event.terms, fields)
        state = stored.state
        state.open, state.executed, state.notional = event.leaves, event.executed, event.notional
        match event:
            case events.Placed():
                self._place(stored, event)
            case events.Noted(why=why) if why.reason in SET_ASIDE:
                stored.slices, state.display_price, state.slide = None, 0, 0
                _wait(stored, why)
                if why.reason is Reason.WAITS_FOR_QUOTE:
                    state.price = event.terms.price
                state.cross = state.cross if state.extended else None
            case events.Noted(why=Why(reason=Reason.HOLDING_PERIOD) as why):
                state.ready = why.figures[0]
            case events.Replenished():
                stored.slices = [*(stored.slices or [(state.ref, 0, 0)]), (event.ref, 0, 0)]
                self.arrivals[event.ref] = self.steps
            case events.Modified():
                if stored.terms.life() != event.terms.life():
                    state.expiry = self._expiry(event)
                stored.terms = event.terms
            case events.CancelPending():
                state.cancel_pending = True
            case events.ChangeRefused(request=Request.CANCEL):
                state.cancel_refused = True
            case events.Executed() | events.SelfMatched():
                state.used += event.shares

    def _expiry(self, event: OrderEvent) -> int:
        tif, lifetime, _ = event.terms.life()
        if tif is Tif.SGTC or tif is Tif.MGTC:
            return self.rerun.day.date.toordinal() + self.rulebook.orders.good_till_canceled_days
        return event.time + lifetime if tif is Tif.SHEX else 0

    def _place(self, stored: SavedOrder, event: events.Placed) -> None:
        state, terms, why = stored.state, event.terms, event.why or Why(Reason.AT_LIMIT)
        attributes = terms.attributes or NO_ATTRIBUTES
        state.ref, state.price, state.display_price = event.ref, event.price, event.display_price
        state.risk_price = terms.price or event.price
        self.arrivals[event.ref] = self.arrivals[-event.ref] = self.steps
        stored.slices = None
        _wait(stored, why)
        state.slide = SLIDES.get(why.reason, 0)
        state.against = why.figures[0] if state.slide & (LOCKED_QUOTE | CROSSED_QUOTE) else 0
        state.stepped_from = terms.price if why.reason is STEPPED_BACK else 0
        state.target_price = 0 if why.reason is NO_TARGET else event.price
        state.cancel_refused = False
        flag = None if isinstance(event, events.Released) else attributes.cross
        state.cross = flag if state.extended or stored.waiting_in == f"on_{flag}" else None
        if stored.waiting_in == "on_open":
            rules = self.rulebook.crosses
            takes_late_loos = flag is not None and rules.late_loo_cutoff < rules.open_cutoff
            cutoff = rules.late_loo_cutoff if takes_late_loos else rules.open_cutoff
            late_from = self.rulebook.hours.market_open - cutoff
            state.late = event.time >= late_from and not registry.TYPES[terms.type].offsets
            state.cross = None if state.late and not takes_late_loos else state.cross
        else:
            state.late = state.late and state.cross is Cross.CLOSE

    def finish(self) -> list[SavedOrder]:
        """Also puts their queues into `rerun`."""
        # By client id, since one order more or fewer shifts every later number.
        ours = {(each.terms.port, each.terms.client_id): each for each in self.rerun.orders}
        queues: dict[str, list[int]] = {symbol: [] for symbol in self.rerun.books}
        for stored in self.orders.values():
            self._slice(stored)
            twin = ours.get((stored.terms.port, stored.terms.client_id))
            if twin is not None and _outline(twin) == _outline(stored):
                _copy(_UNTOLD, twin.state, stored.state)
            queues[stored.terms.symbol] += _places(stored)
        for symbol, book in self.rerun.books.items():
            book.queue = sorted(queues[symbol], key=lambda ref: (self._arrival(ref), -ref))
        return list(self.orders.values())

    def _arrival(self, ref: int) -> int:
        if self.rulebook.orders.held_orders_keep_time:
            return abs(ref)
        return self.arrivals[ref if ref in self.arrivals else -ref]

    def _slice(self, stored: SavedOrder) -> None:
        """Give a reserve order the displayed pieces that the feed shows for it."""
        state = stored.state
        if stored.slices is None and self.shown.get(state.ref, (state.open, 0))[0] < state.open:
            stored.slices = [(state.ref, 0, 0)]
        if stored.slices is not None:
            state.display_price = 0
            stored.slices = [
                (ref, *self.shown[ref]) for ref, _, _ in stored.slices if ref in self.shown
            ]


def _wait(stored: SavedOrder, why: Why) -> None:
    state, stored.waiting_in = stored.state, WAITING_LISTS.get(why.reason, "")
    state.extended = why.reason is Reason.IN_EXTENDED_CLOSE
    state.due = why.figures[0] if why.reason is Reason.WAITS_FOR_QUOTE else 0


def _amends(previous: OrderEvent, event: OrderEvent) -> bool:
    """Whether `event` is the new order of a correction, or of a modify that has lost priority."""
    if previous.order_id != event.order_id:
        return False
    if isinstance(previous, events.Noted) and previous.why.reason is Reason.ERROR_CORRECTED:
        return isinstance(event, events.Replaced)
    return isinstance(previous, events.Modified) and isinstance(event, events.Repriced)


def _outline(stored: SavedOrder) -> tuple[object, ...]:
    shown = stored.slices[-1][2] if stored.slices else stored.state.display_price
    return stored.terms, stored.state.price, shown, stored.waiting_in


def _places(stored: SavedOrder) -> list[int]:
    if stored.waiting_in:
        return []
    if stored.slices is None:
        return [stored.state.ref]
    hidden = stored.state.open > sum(shares for _, shares, _ in stored.slices)
    return [ref for ref, _, _ in stored.slices] + ([-stored.state.ref] if hidden else [])


class _Day:
    """Numbers, exposures, sales and trading states. It follows them in `before`."""

    def __init__(self, before: SavedEngine, rerun: SavedEngine, rulebook: Rulebook) -> None:
        self.told, self.rerun, self.rulebook = before, rerun, rulebook
        self.books = [book.state for book in before.books.values()]
        self.market_hours = before.day.phase is Phase.MARKET

    def follow(self, event: Event | Command) -> None:
        day, accounts = self.told.day, self.told.accounts
        if isinstance(event, events.Placed | events.Replenished):
            day.last_ref = max(day.last_ref, event.ref)
        if isinstance(event, events.Executed | events.Traded | events.Crossed):
            day.last_match = max(day.last_match, event.match)
        match event:
            case events.Executed():
                accounts[event.terms.mpid].executed += event.shares * event.price
                self._trade(self.told.books[event.terms.symbol].state, event)
            case events.Broken(execution=execution):
                accounts[event.terms.mpid].executed -= execution.shares * execution.price
            case ReportSale():
                self._sale(self.told.books[event.symbol].state, event.price)
            case RecordedPrices():
                names = ("last_sale", "last_regular_sale", *_OFFICIAL)
                _copy(names, event, self.told.books[event.symbol].state)
            case events.RiskNotice():
                self._notice(accounts[event.mpid], event)
            case Reactivate():
                accounts[event.mpid].killed = False
                self._rearm(event.mpid)
            case SetRisk():
                self._rearm(event.mpid)
            case events.SystemEvent():
                self._milestone(event.milestone)
            case events.BookEvent():
                self._follow_book(self.books[event.locate - 1], event)

    def _notice(self, account: AccountFields, notice: events.RiskNotice) -> None:
        account.killed = account.killed or notice.percent == kill_switch.BREACH
        given = sum(each <= notice.percent for each in kill_switch.percentages(self.rulebook))
        if notice.exposure is Exposure.EXECUTED:
            account.executed_notices = given
        elif notice.exposure is Exposure.NOTIONAL:
            account.notional_notices = given

    def _rearm(self, mpid: str) -> None:
        """No event says how far the notices went back. Those that follow will."""
        names = ("executed_notices", "notional_notices")
        _copy(names, self.rerun.accounts[mpid], self.told.accounts[mpid])

    def _trade(self, book: BookFields, event: events.Executed) -> None:
        if event.liquidity is not Liquidity.ROUTED:
            book.last_trade, book.last_trade_time = event.price, event.time
            if self.market_hours:
                book.official_open = book.official_open or event.price
        self._sale(book, event.price)

    def _sale(self, book: BookFields, price: int) -> None:
        book.last_sale = price
        if self.market_hours:
            book.last_regular_sale = price

    def _milestone(self, milestone: Milestone) -> None:
        self.market_hours = milestone is Milestone.MARKET_OPEN
        for book in self.books:
            if milestone is Milestone.MARKET_CLOSE:
                book.official_close = book.last_regular_sale
            elif milestone is Milestone.DAY_START:
                _copy((*_SALES, *_OFFICIAL, *_REFERENCES), BookFields(), book)
        if milestone is Milestone.DAY_START:
            for mpid, account in self.told.accounts.items():
                account.executed = 0
                self._rearm(mpid)

    def _follow_book(self, book: BookFields, event: events.BookEvent) -> None:
        left = self.rerun.day.close - event.time
        match event:
            case events.TradingAction() if event.state is not book.state:
                book.state, book.halt_code, book.quoting_since = event.state, event.code, event.time
                if event.state is TradingState.HALTED or event.state is TradingState.QUOTING:
                    book.collar_reference = 0
            case events.AuctionCollars():
                book.collar_reference, book.extensions = event.reference, event.extensions
                book.lower_collar, book.upper_collar = event.lower, event.upper
            case events.ShortSaleTest():
                book.short_sale_days = event.days
            case events.OfficialClose():
                book.official_close = event.price
            case events.Imbalance() if event.indicator.extended:
                pass
            case events.Traded(in_cross=False):  # a recorded one may have no execution
                self._sale(book, event.price)
            case events.Crossed() if event.price:
                self._sale(book, event.price)
                if event.cross is Cross.OPEN:
                    book.official_open = event.price
                elif event.cross is Cross.CLOSE:
                    book.official_close = book.last_regular_sale = event.price
                    book.official_open = book.official_open or event.price
            case events.Imbalance() if event.indicator.cross is Cross.OPEN:
                cutoff = self.rulebook.hours.market_open - self.rulebook.crosses.open_cutoff
                if event.time == cutoff or (event.indicator.variation and event.time > cutoff):
                    book.opening_reference = book.opening_reference or event.indicator
            case events.Imbalance() if event.indicator.cross is Cross.CLOSE:
                rules, recorded = self.rulebook.crosses, bool(event.indicator.variation)
                if left == rules.second_cutoff or (recorded and left < rules.second_cutoff):
                    book.second_reference = book.second_reference or event.indicator
                elif left == rules.first_cutoff or recorded:
                    book.first_reference = book.first_reference or event.indicator

    def finish(self) -> None:
        """Write it all into `rerun`."""
        told, rerun = self.told, self.rerun
        _copy(("last_ref", "last_match"), told.day, rerun.day)
        for mpid, account in rerun.accounts.items():
            names = ("executed", "killed", "executed_notices", "notional_notices")
            _copy(names, told.accounts[mpid], account)
        for symbol, stored in rerun.books.items():
            book, said = stored.state, told.books[symbol].state
            _copy((*_SALES, *_OFFICIAL, *_REFERENCES, "short_sale_days"), said, book)
            if not book.recorded_halt:  # whose collars need no event, and no rule decides
                _copy(_COLLARS, said, book)
            book.extended_price = book.extended_price and said.official_close
            book.reprice_due = True  # the quotes that its orders last saw were the rerun's
            if book.state is not said.state:
                _restate(book, said, rerun.day.now, self.rulebook.halts.quoting_period)


def _restate(book: BookFields, said: BookFields, now: int, period: int) -> None:
    """A period that has been announced runs for the usual time."""
    _copy(("state", "halt_code", "extensions"), said, book)
    book.trading = said.state is TradingState.TRADING and not book.operational_halt
    book.limit_state_since = book.quoting_since = book.reopen_time = 0
    book.recent_prices = []
    if said.state is TradingState.PAUSED or said.state is TradingState.QUOTING:
        book.quoting_since, book.wake_time = said.quoting_since, now + SECOND
        book.reopen_time = max(said.quoting_since + period, book.wake_time)
