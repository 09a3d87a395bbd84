"""Order Imbalance Indicators (4754(a)(7)), early ones (4754(a)(10)) and the Snapshot."""

from ..events import Imbalance, Indicator
from ..kinds import Cross, Direction, TradingState
from ..state.book import Book
from ..state.whole import EngineState
from . import interest
from .price import Curves, Outcome


def publish(state: EngineState, book: Book, cross: Cross, early: bool) -> Imbalance:
    indicator = book.indicator
    if (
        book.changed
        or indicator is None
        or indicator.cross is not cross
        or indicator.early != early
    ):
        indicator = book.indicator = compute(book, cross, early)
        book.changed = False
    book.indicator_time = state.now
    event = Imbalance(state.now, book.locate, indicator)
    state.events.append(event)
    return event


def compute(book: Book, cross: Cross, early: bool) -> Indicator:
    bid, ask = book.bids.quote(), book.asks.quote()
    anchor = interest.twice_anchor(book, cross)
    waits = len(interest.waiting(book, cross)) > 0
    if not (waits or book.locked()):  # ruling 30: orders that lock the book cross by themselves
        return Indicator(book.symbol, cross, early, bid=bid, ask=ask)
    near = far = None
    if cross is Cross.HALT:
        current = near = far = interest.clearing(book, cross)
        left = _market_orders_left(book, current) if _has_news_collars(book) else 0
        if left:  # 4120(b)(4)(A)(i)a: then there is no reference price
            side = Direction.BUY if left > 0 else Direction.SELL
            figures = (side, current.paired if current else 0, abs(left))
            return Indicator(
                book.symbol, cross, early, *figures, market_side=side, bid=bid, ask=ask
            )
    elif book.reopens_in_close():  # our quote is frozen, so it bounds nothing
        current = interest.clearing(book, cross)
        if not early:
            near = current
            far = Curves(interest.of_waiting(book, cross, True)).best(0, 0, anchor, True)
    else:
        waiting = interest.of_waiting(book, cross, False)
        on_cross = Curves(waiting)
        current = on_cross.best(bid, ask, anchor, False) if waits else None
        if not early:
            far = on_cross.best(0, 0, anchor, True)
            near = interest.clearing_with(waiting, book, cross)
    prints = _price(near)
    if prints and cross is Cross.OPEN and not interest.passes_price_test(book, prints):
        prints = 0
    if current is None or not (waits or current.paired):
        return Indicator(book.symbol, cross, early, near=prints, bid=bid, ask=ask)
    direction = Direction.NONE
    if current.buy_imbalance or current.sell_imbalance:
        direction = Direction.BUY if current.buy_imbalance else Direction.SELL
    return Indicator(
        book.symbol,
        cross,
        early,
        direction,
        current.paired,
        current.buy_imbalance + current.sell_imbalance,
        _price(current),
        prints,
        _price(far),
        _market_side(near) or _market_side(far) or Direction.NONE,
        bid,
        ask,
    )


def _has_news_collars(book: Book) -> bool:
    offered = len(book.rulebook.halts.news_collar_percents) > 0
    return offered and book.state is TradingState.QUOTING and book.collar_reference != 0


def _market_orders_left(book: Book, outcome: Outcome | None) -> int:
    """The shares that a Halt Cross would leave: buys if positive. With no price, the net ones."""
    paired = 0 if outcome is None else outcome.paired
    buys, sells = (unpriced_in_halt(book, buy) for buy in (True, False))
    return max(buys - paired, 0) - max(sells - paired, 0)


def unpriced_in_halt(book: Book, buy: bool) -> int:
    return sum([each.open for each in book.on_halt.values() if each.buy == buy and not each.limit])


def _price(outcome: Outcome | None) -> int:
    """With no paired shares there is no price."""
    return outcome.price if outcome is not None and outcome.paired else 0


def _market_side(outcome: Outcome | None) -> Direction | None:
    """4754(a)(7)(E)(iii): marketable shares would remain unexecuted."""
    if outcome is None:
        return None
    if outcome.leaves_marketable(True):
        return Direction.BUY
    return Direction.SELL if outcome.leaves_marketable(False) else None


def outside_quote(indicator: Indicator, price: int) -> tuple[int, int]:
    """How far an indicative price is outside our quote, and the closer side it is measured from."""
    if price and price < indicator.bid:
        return indicator.bid - price, indicator.bid
    if 0 < indicator.ask < price:
        return price - indicator.ask, indicator.ask
    return 0, price


def send_to_newswire(book: Book, event: Imbalance) -> None:
    """The Order Imbalance Snapshot (4754(a)(8)) reports large imbalances, and every halt."""
    indicator = event.indicator
    halted = indicator.cross is Cross.HALT
    if halted and book.listing.tape != "C":  # the listing market reports that one
        return
    large = indicator.imbalance >= book.rulebook.crosses.snapshot_shares
    if large or (halted and not book.ipo_price):
        book.newswire.append(event)
