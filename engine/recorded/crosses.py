"""Members' orders in a recorded cross.

It has room at its own price for a part as much again. More than that meets the recorded book.
"""

from typing import Final

from .. import commands
from ..crosses import allocation, interest
from ..crosses.price import ON_CROSS, Curves, Interest
from ..day import halts, hours
from ..events import Crossed
from ..kinds import Cross
from ..reasons import Reason, Why
from ..state.book import Book
from ..state.orders import Resting
from ..state.whole import EngineState
from ..trading import lifecycle
from ..units import MAX_PRICE, beyond

ROOM_PERCENT: Final = 10


def run(state: EngineState, book: Book, command: commands.RecordedCross) -> None:
    cross, shares, price = command.cross, command.shares, command.price
    awaited = book.awaited is cross and book.awaited_until != 0
    waited = interest.waiting(book, cross)
    if cross is Cross.HALT:
        joined = (awaited and book.trading) or book.recorded_halt
    else:
        joined = awaited and (book.trading or book.recorded_halt)
    if awaited and not (joined and (shares or not waited)):
        hours.cross_without_recording(state, book)
        return
    if not shares:
        state.events.append(Crossed(state.now, book.locate, cross, 0, 0, state.next_match()))
    elif joined:
        price = _fill_members(state, book, cross, shares, price)
    else:
        allocation.fill(state, book, cross, [], shares, price)
    if price and cross is Cross.OPEN:
        book.official_open = price
    elif price and cross is Cross.CLOSE:
        book.official_close = book.last_regular_sale = price
    if not awaited:
        return
    book.awaited, book.awaited_until = None, 0
    if cross is Cross.OPEN:
        hours.after_open(state, book, waited, price, Why(Reason.OPEN_REMAINDER))
    elif cross is Cross.CLOSE:
        hours.make_official(state, book, book.last_regular_sale, shares)
        hours.after_late_close(state, book, waited)
    else:
        halts.after_cross(state, book, waited, price)


def _fill_members(state: EngineState, book: Book, cross: Cross, shares: int, recorded: int) -> int:
    room = shares * ROOM_PERCENT // 100
    price = price_with_members(book, cross, shares, recorded)
    buys, sells = (_eligible(book, cross, buy, recorded, price) for buy in (True, False))
    heavy, light = (buys, sells) if _size(buys) >= _size(sells) else (sells, buys)
    if price != recorded:
        heavy, light = (buys, sells) if price > recorded else (sells, buys)
    filled = min(_size(heavy), _size(light) + room)
    if price != recorded or filled < _size(heavy):
        why = Why(Reason.TOO_LARGE_FOR_CROSS, (recorded, room))
        orders = {each.owner().id: each.owner() for each in heavy}
        for order in orders.values():
            lifecycle.note(state, order, why)
    # The room stands at the recorded price, behind the members who would trade there.
    willing = _size(_eligible(book, cross, light is buys, recorded, recorded))
    allocated = _share_out(heavy, filled) + _share_out(light, max(filled - room, willing))
    allocation.fill(state, book, cross, allocated, shares + filled, price)
    return price


def price_with_members(book: Book, cross: Cross, shares: int, recorded: int) -> int:
    room = shares * ROOM_PERCENT // 100
    for buy in (True, False):
        own = _eligible(book, cross, buy, recorded, recorded)
        insistent = [each for each in own if _price_of(each, cross) != recorded]
        if _size(insistent) > room + _size(_eligible(book, cross, not buy, recorded, recorded)):
            return _moved(book, cross, own, room, recorded)
    return recorded


def _moved(book: Book, cross: Cross, own: list[Resting], room: int, recorded: int) -> int:
    """By the usual steps, from the recorded price as far as the threshold."""
    buy = own[0].owner().buy
    lowest, highest = interest.price_range(book, cross)
    bound = max(highest or MAX_PRICE, recorded) if buy else min(lowest or 1, recorded)
    everyone = Interest()
    everyone.add(not buy, recorded, ON_CROSS, room)
    for place in own + _eligible(book, cross, not buy, recorded, bound):
        order = place.owner()
        kind = interest.kind_of(order, cross)
        everyone.add(order.buy, _price_of(place, cross), kind, allocation.size_of(place))
    outcome = Curves(everyone).best(min(recorded, bound), max(recorded, bound), 2 * recorded, True)
    return recorded if outcome is None else outcome.price


def _eligible(book: Book, cross: Cross, buy: bool, recorded: int, price: int) -> list[Resting]:
    """In priority at `price`: members' orders, and those that the recorded cross fell short of."""
    found: list[Resting] = []
    passed_over = False  # a recorded order at its price was left, and so is all behind it
    for place, _ in allocation.in_priority(book, cross, price, buy):
        own = _price_of(place, cross)
        if not place.owner().port.recorded:
            if not (passed_over and own == recorded == price):
                found.append(place)
        elif beyond(buy, recorded, own) or (own == recorded != price):
            found.append(place)
        elif own == recorded:
            passed_over = True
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
