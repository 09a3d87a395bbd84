"""What an order type or an attribute can say about an order. `order_types/` has one for each.

An order has its type's handler, then one for each attribute that it uses. They hold no state, and
each hook's default has no opinion. For a plain order none is asked.
"""

from collections.abc import Iterator
from typing import Final, cast

from .kinds import Cross, Liquidity
from .reasons import Reason, Why
from .state.orders import Order, Resting
from .state.whole import EngineState
from .terms import Attributes

# What a resting order watches: bits of the answer of `Handler.watches`.
CONTRA_QUOTE: Final = 1
OWN_QUOTE: Final = 2
CONDITIONAL: Final = 4  # crosses must ask about it, and not count it in its level's total

Places = Iterator[tuple[Resting, int]]  # each with the price at which it will trade


class Target:
    """A price that an order wants, and why. With a price of 0, why it can have none."""

    def __init__(self, price: int, why: Why) -> None:
        self.price = price
        self.why = why
        self.from_quote = True  # and not a stand-in for a missing one
        self.most_updates = 0  # if it has a limit of its own


# From `Handler.work`, for an order that has ended with no price to explain.
FINISHED: Final = Target(0, Why(Reason.MARKET_REMAINDER))


class Spot:
    """Where an order would rest, and what keeps it from the price it wants."""

    def __init__(self, ranked: int, shown: int, slide: int) -> None:
        self.ranked = ranked
        self.shown = shown
        self.slide = slide
        self.why: Why | None = None  # if it has been moved
        self.refusal: Why | None = None  # if the order may not rest there at all


class Handler:
    # Checks

    def shape(self, order: Order) -> None:
        """Set the flags of an order that has just been made, and may be invalid."""

    def check(self, order: Order) -> Why | None:
        """Why the terms do not fit together."""
        return None

    def check_market(self, state: EngineState, order: Order) -> Why | None:
        """Why an order that is not flagged for a cross cannot be taken just now."""
        return None

    def furthest(self, state: EngineState, order: Order, price: int) -> int:
        """The most aggressive price it could have on entry, if not `price` (ruling 34)."""
        return price

    def is_unprotected(self, order: Order) -> bool:
        """Whether Limit Order Protection leaves it alone, in a rulebook that has exemptions."""
        return False

    def keeps_priority(self, order: Order, modified: Order) -> bool:
        return True

    # Price

    def price(self, state: EngineState, order: Order) -> Target | None:
        """The price it wants now, if the quotes decide that."""
        return None

    def adjust(self, state: EngineState, order: Order, spot: Spot) -> None:
        """Move the spot that the away quotes and bands have left it."""

    def reword(self, why: Why, repriced: bool) -> Why:
        """The reason for a price, under its own rule."""
        return why

    # Taking, and being taken

    def work(self, state: EngineState, order: Order) -> Target | None:
        """Do all of an arriving order's taking, if that is not simply up to its limit."""
        return None

    def take(self, state: EngineState, order: Order, price: int) -> bool:
        """Take up to `price` in a way of its own. False leaves that to the matcher."""
        return False

    def may_take(self, state: EngineState, order: Order, reach: int) -> bool:
        return True

    def narrow(self, state: EngineState, order: Order, places: Places) -> Places:
        """Those of the places in its reach that it trades with, as it comes to each."""
        return places

    def while_halted(self, state: EngineState, order: Order) -> None:
        """In place of `act`, when the symbol is not trading."""

    def stops_at(self, order: Order, maker: Order) -> bool:
        """Whether, as the taker, it may neither trade with this order nor pass over it."""
        return False

    def would_take(self, state: EngineState, order: Order, price: int) -> bool:
        """Whether its own terms let it take shares at this price (ruling 33)."""
        return True

    def obstacle(self) -> Why | None:
        """For the history of an IOC that has left shares in its reach."""
        return None

    def post(self, state: EngineState, order: Order) -> bool:
        """Join the queue in a way of its own. False posts it whole."""
        return False

    def trades_with(self, order: Order, incoming: Order, shares: int) -> bool:
        """Whether a resting order will trade with one that has `shares` left."""
        return True

    def least(self, order: Order) -> int:
        """The shares that it asks of a contra order, while it has that many left."""
        return 0

    def liquidity(self, order: Order, usual: Liquidity) -> Liquidity:
        """The flag for either side of a trade in which this order gave the liquidity."""
        return usual

    def resized(self, state: EngineState, order: Order) -> None:
        """It has been filled or reduced where it rests or waits."""

    # What it watches

    def watches(self, order: Order) -> int:
        return 0

    def must_move(self, state: EngineState, order: Order) -> Why | None:
        """Why it cannot stay: a fixed port's order is canceled, a managed one's placed again."""
        return None

    def act(self, state: EngineState, order: Order) -> None:
        """Trade from where it is: on posting, as an IOC ends, and when its quotes move."""

    def set_aside(self, state: EngineState, order: Order, why: Why) -> bool:
        """Keep it off the book, in place of the cancel that the quotes call for."""
        return False

    def look(self, state: EngineState, order: Order) -> None:
        """It is off the book, and its quotes have moved."""

    def on_timer(self, state: EngineState, order: Order) -> None:
        """A time that some handler gave to `set_timer` has come."""

    # Its part in a cross

    def joins(self, order: Order, cross: Cross) -> bool:
        return True

    def cross_price(self, order: Order) -> Target | None:
        """The price that a resting order is deemed to have, if not its own."""
        return None


class AttributeHandler(Handler):
    def applies(self, order: Order, attributes: Attributes) -> bool:
        raise NotImplementedError


class TypeHandler(Handler):
    general = False  # it may go unpriced, and takes any attribute
    may_be_unpriced = False  # though it is not general
    also_takes: tuple[str, ...] = ()  # fields of `Attributes`, if it is not general
    offsets = False  # in a cross it meets on-cross orders alone
    locked_reason: Reason | None = None  # for a change that the Closing Cross refuses
    canceled_at_close: Why | None = None  # as the Closing Cross begins

    def own_attributes(self) -> list[AttributeHandler]:
        """Each stands in for the attribute handler that it derives from."""
        return []

    def takes(self, attribute: str) -> bool:
        return self.general or attribute in self.also_takes

    def check_flag(self, state: EngineState, order: Order) -> Why | None:
        """Why it cannot have the cross flag that it has, or lacks."""
        return None

    def protection_multiple(self, state: EngineState) -> int:
        """Of the LOP Limit Table."""
        return 1

    def wait(self, state: EngineState, order: Order) -> Why | None:
        """Keep it off the book, and say why."""
        return None

    def meet(self, state: EngineState, incoming: Order, price: int) -> None:
        """Offer the orders that `wait` has kept to one that is about to be routed."""


def of(order: Order) -> tuple[Handler, ...]:
    return cast("tuple[Handler, ...]", order.handlers)


def of_type(order: Order) -> TypeHandler:
    return cast(TypeHandler, order.handlers[0])


def target(state: EngineState, order: Order) -> Target | None:
    if order.follows_quote:
        for handler in of(order):
            found = handler.price(state, order)
            if found is not None:
                return found
    return None


def reworded(order: Order, why: Why, repriced: bool) -> Why:
    for handler in of(order):
        why = handler.reword(why, repriced)
    return why


def may_take(state: EngineState, order: Order, reach: int) -> bool:
    return all(handler.may_take(state, order, reach) for handler in of(order))


def would_take(state: EngineState, order: Order, price: int) -> bool:
    return all(handler.would_take(state, order, price) for handler in of(order))


def trades_with(order: Order, incoming: Order, shares: int) -> bool:
    return all(handler.trades_with(order, incoming, shares) for handler in of(order))


def least(order: Order) -> int:
    return max([handler.least(order) for handler in of(order)])


def liquidity(order: Order, usual: Liquidity) -> Liquidity:
    if not order.plain:
        for handler in of(order):
            usual = handler.liquidity(order, usual)
    return usual


def resized(state: EngineState, order: Order) -> None:
    for handler in of(order):
        if order.open:
            handler.resized(state, order)


def act(state: EngineState, order: Order) -> None:
    for handler in of(order):
        if order.open and order.book.trading:
            handler.act(state, order)
        elif order.open:
            handler.while_halted(state, order)


def unfit(reason: Reason, detail: str) -> Why:
    return Why(reason, detail=detail)
