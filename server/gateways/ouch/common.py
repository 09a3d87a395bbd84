"""What the two OUCH versions share."""

from typing import Final

from ....engine import commands
from ....engine.events import Canceled, Imbalance, Placed, SystemEvent
from ....engine.kinds import OrderType, Request
from ....engine.reasons import Reason, Why
from ....engine.state.orders import Order
from ....engine.terms import Terms
from ....protocols import ouch42
from ....protocols.layout import Layout
from .. import codes
from ..base import REQUESTED, Gateway

# The first bytes of the two commonest messages.
ENTER: Final = ord("O")
CANCEL: Final = ord("X")


class OuchGateway(Gateway):
    dead = 0  # the order just reported dead, of which nothing more is said

    def imbalance_layout(self) -> Layout:
        raise NotImplementedError

    def order_state(self, event: Placed, dead: bool) -> bytes:
        """Ruling 27: Order Dead is the port's choice, but a replace that leaves nothing is dead."""
        if dead and (self.dialect.order_dead or event.leaves == 0):
            self.dead = event.order_id
            return b"D"
        return b"L"

    def enter(self, terms: Terms, fault: Why | None) -> None:
        if fault is None:
            self.engine.enter(terms)
        else:
            self.engine.reject(terms, fault)

    def replace(self, order: Order, terms: Terms, fault: Why | None) -> bool:
        """Whether the new id was used up: it is not if invalid terms canceled the order."""
        events = self.engine.state.events
        since = len(events)
        if fault is None:
            self.engine.replace(order, terms, True)
        else:
            self.engine.refuse(order, Request.REPLACE, terms, fault, True)
        return not any(
            isinstance(event, Canceled) and event.why.reason is Reason.INVALID_REPLACE
            for event in events[since:]
        )

    def modify(self, order: Order, terms: Terms, fault: Why | None) -> None:
        if fault is None:
            self.engine.submit(commands.Modify(order.id, terms))
        else:
            self.engine.refuse(order, Request.MODIFY, terms, fault)

    def announce(self, event: SystemEvent) -> None:
        code = codes.DAY_EVENTS.get(event.milestone)
        if code is not None:
            self.stream.append(ouch42.SYSTEM_EVENT.struct.pack(b"S", event.time, code))

    def indicate(self, event: Imbalance) -> None:
        indicator = event.indicator
        self.stream.append(
            self.imbalance_layout().struct.pack(
                b"i",
                event.time,
                indicator.symbol.ljust(8).encode(),
                codes.cross_of(indicator),
                indicator.paired,
                indicator.imbalance,
                codes.DIRECTIONS[indicator.direction],
                indicator.reference,
                indicator.near,
                indicator.far,
                codes.price_variation(indicator),
                codes.market_side(indicator),
            )
        )


def shown_as(event: Placed, display: bytes) -> bytes:
    """`Z` tells of an order ranked at a price that it may not display."""
    return b"Z" if event.display_price and event.display_price != event.price else display


def display_now(event: Placed, entered: bytes) -> bytes:
    """For a Priority Update, which tells only whether the order is a displayed one."""
    return shown_as(event, b"Y") if entered in b"YAPL" else b"N"


def cancel_code(event: Canceled) -> bytes:
    why = event.why
    if why is REQUESTED:
        return b"U"
    code = codes.cancel_code(why.reason)
    # F is for Post-Only Orders alone.
    return b"Z" if code == b"F" and event.terms.type is not OrderType.POST_ONLY else code
