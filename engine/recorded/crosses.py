"""Members' orders in a recorded cross.

It has room at its own price for a part as much again. More than that meets the recorded book.
"""

from typing import Final

from .. import commands
from ..crosses import allocation, interest
from ..crosses.price import ON_CROSS, Curves, Interest
from ..day import awaiting, closing, halts, opening
from ..events import Crossed, Executed
from ..kinds import Cross
from ..reasons import Reason, Why
from ..state.book import Book
from ..state.orders import Resting
from ..state.whole import EngineState
from ..trading import lifecycle
from ..units import MAX_PRICE, reaches

ROOM_PERCENT: Final = 10


def expect(state: EngineState, book: Book, cross: Cross) -> None:
    """Before the bell, or at a start that falls between it and the cross."""
    if state.now < (state.open if cross is Cross.OPEN else state.close):
        book.awaited = cross
    elif closing.has_cross(book):
        awaiting.begin(state, book, cross)


def run(state: EngineState, book: Book, command: commands.RecordedCross) -> None:
    cross, shares, price = command.cross, command.shares, command.price
    awaited = book.awaited is cross and book.awaited_until != 0
    waited = interest.waiting(book, cross)
    if cross is Cross.HALT:
        joined = book.recorded_halt
    else:
        joined = awaited and (book.trading or book.recorded_halt)
    if awaited and not (joined and (shares or not waited)):
        awaiting.cross_without_recording(state, book)
        return
    if not shares:
        state.events.append(Crossed(state.now, book.locate, cross, 0, 0, state.next_match()))
    else:
        price = _fill(state, book, command, joined)
    if price and cross is Cross.OPEN:
        book.official_open = price
    elif price and cross is Cross.CLOSE:
        book.official_close = book.last_regular_sale = price
    if not awaited:
        return
    book.awaited, book.awaited_until = None, 0
    if cross is Cross.OPEN:
        opening.after_cross(state, book, waited, price, Why(Reason.OPEN_REMAINDER))
    elif cross is Cross.CLOSE:
        closing.make_official(state, book, book.last_regular_sale, shares)
        closing.after_late_cross(state, book, waited)
    else:
        halts.after_cross(state, book, waited, price)


def _fill(state: EngineState, book: Book, command: commands.RecordedCross, joined: bool) -> int:
    """Members are judged by the quote as it was before the cross took any recorded order."""
    price, added = command.price, 0
    allocated: list[tuple[Resting, int]] = [(state.orders[x], y) for x, y in command.fills]
    if joined:
        room = command.shares * ROOM_PERCENT // 100
        meeting = Meeting(book, command.cross, price, dict(command.fills))
        price = meeting.price_with_members(room, room)
        members, added = meeting.allocate(state, price, room)
        allocated += members
    since, printed = len(state.events), command.shares + added
    allocation.fill(state, book, command.cross, allocated, printed, price)
    for event in state.events[since:]:
        if isinstance(event, Executed):
            event.why = Why(Reason.RECORDED_CROSS, (printed,))
    return price


class Meeting:
    """Of members' orders with a recorded price. `taken` is what that takes of recorded orders."""

    def __init__(self, book: Book, cross: Cross, recorded: int, taken: dict[int, int]) -> None:
        self.book, self.cross, self.recorded, self.taken = book, cross, recorded, taken

    def price_with_members(self, room_for_buys: int, room_for_sells: int) -> int:
        recorded = self.recorded
        for buy, room in ((True, room_for_buys), (False, room_for_sells)):
            own = self._eligible(buy, recorded)
            insistent = [each for each in own if _price_of(each, self.cross) != recorded]
            if _size(insistent) > room + _size(self._eligible(not buy, recorded)):
                return self._moved(own, room)
        return recorded

    def allocate(
        self, state: EngineState, price: int, room: int
    ) -> tuple[list[tuple[Resting, int]], int]:
        """Each place's shares, and how many they add to the print."""
        recorded = self.recorded
        buys, sells = self._eligible(True, price), self._eligible(False, price)
        buying = _size(buys) >= _size(sells) if price == recorded else price > recorded
        heavy, light = (buys, sells) if buying else (sells, buys)
        filled = min(_size(heavy), _size(light) + room)
        if price != recorded or filled < _size(heavy):
            why = Why(Reason.TOO_LARGE_FOR_CROSS, (recorded, room))
            for order in {each.owner().id: each.owner() for each in heavy}.values():
                lifecycle.note(state, order, why)
        # The room stands at the recorded price, behind the members who would trade there.
        willing = _size(self._eligible(not buying, recorded))
        return _share_out(heavy, filled) + _share_out(light, max(filled - room, willing)), filled

    def _moved(self, own: list[Resting], room: int) -> int:
        """By the usual steps, from the recorded price as far as the threshold."""
        buy, recorded, cross = own[0].owner().buy, self.recorded, self.cross
        lowest, highest = interest.price_range(self.book, cross)
        bound = max(highest or MAX_PRICE, recorded) if buy else min(lowest or 1, recorded)
        everyone = Interest()
        everyone.add(not buy, recorded, ON_CROSS, room)
        for place in own + self._eligible(not buy, bound):
            order = place.owner()
            kind = interest.kind_of(order, cross)
            everyone.add(order.buy, _price_of(place, cross), kind, allocation.size_of(place))
        low, high = min(recorded, bound), max(recorded, bound)
        outcome = Curves(everyone).best(low, high, 2 * recorded, True)
        return recorded if outcome is None else outcome.price

    def _eligible(self, buy: bool, price: int) -> list[Resting]:
        """In priority at `price`: members' orders, and those that the recording fell short of."""
        found: list[Resting] = []
        recorded = self.recorded
        passed_over = False  # a recorded order at its price was left, and so is all behind it
        for place, _ in allocation.in_priority(self.book, self.cross, price, buy):
            order, own = place.owner(), _price_of(place, self.cross)
            if not order.port.recorded:
                if not (passed_over and own == recorded == price):
                    found.append(place)
            elif own == recorded == price:
                passed_over = passed_over or self.taken.get(order.id, 0) < order.open
            elif order.id not in self.taken and reaches(buy, recorded, own):
                found.append(place)
        return found


def _price_of(place: Resting, cross: Cross) -> int:
    return interest.price_in(place, interest.kind_of(place.owner(), cross))


def _size(places: list[Resting]) -> int:
    return sum([allocation.size_of(each) for each in places])


def _share_out(places: list[Resting], shares: int) -> list[tuple[Resting, int]]:
    allocated: list[tuple[Resting, int]] = []
    for place in places:
        if shares:
            allocated.append((place, min(shares, allocation.size_of(place))))
            shares -= allocated[-1][1]
    return allocated
