"""Recorded imbalance indicators, with members' orders added in."""

from msgspec.structs import replace

from .. import commands
from ..crosses import indicators, interest
from ..crosses.price import Curves, Shares, paired
from ..events import Imbalance, Indicator
from ..kinds import Cross, Direction
from ..state.book import Book
from ..state.whole import EngineState
from . import crosses


def publish(state: EngineState, book: Book, command: commands.RecordedIndicator) -> None:
    cross, time = command.indicator.cross, command.time
    last = 0 if book.indicator is None else book.indicator_time
    indicator = replace(command.indicator, bid=book.bids.quote(), ask=book.asks.quote())
    if interest.waiting(book, cross):
        indicator = _with_members(book, indicator)
    book.indicator, book.indicator_time, book.changed = indicator, time, True
    event = Imbalance(state.now, book.locate, indicator)
    state.events.append(event)
    if cross is Cross.HALT:
        return
    book.recorded_indicators = cross
    # The first at or after each cut-off stands for the one that is due at it.
    if cross is Cross.CLOSE and last < state.second_cutoff() <= time:
        book.second_reference = indicator
    elif cross is Cross.CLOSE and last < state.first_cutoff() <= time:
        book.first_reference = indicator
    elif cross is Cross.OPEN and last < state.open_cutoff() <= time:
        book.opening_reference = indicator
    if any(last < each <= time for each in state.newswire_times()):
        indicators.send_to_newswire(book, event)


def _with_members(book: Book, recorded: Indicator) -> Indicator:
    cross, direction = recorded.cross, recorded.direction
    if not (recorded.paired or recorded.imbalance):
        return indicators.compute(book, cross, recorded.early)
    price = recorded.reference or interest.twice_anchor(book, cross) // 2
    members = Curves(interest.of_waiting(book, cross, False)).at(price)
    excess = recorded.imbalance
    buys = members.buys.plus(Shares(recorded.paired + excess * int(direction is Direction.BUY)))
    sells = members.sells.plus(Shares(recorded.paired + excess * int(direction is Direction.SELL)))
    direction, imbalance = Direction.NONE, 0
    if buys.on_cross > sells.total():
        direction, imbalance = Direction.BUY, buys.on_cross - sells.total()
    elif sells.on_cross > buys.total():
        direction, imbalance = Direction.SELL, sells.on_cross - buys.total()
    room = (recorded.paired + excess) * crosses.ROOM_PERCENT // 100
    rooms = [room + excess * int(recorded.direction is x) for x in (Direction.SELL, Direction.BUY)]
    meeting = crosses.Meeting(book, cross, recorded.near, {})
    near = recorded.near and meeting.price_with_members(rooms[0], rooms[1])
    return replace(
        recorded,
        direction=direction,
        paired=paired(buys, sells),
        imbalance=imbalance,
        reference=recorded.reference or (price if paired(buys, sells) else 0),
        near=near,
        variation=recorded.variation if near == recorded.near else "",
    )
