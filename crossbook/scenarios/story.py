"""A session as its chosen orders saw it: all that a scenario could be made from."""

import sys
from dataclasses import dataclass, field
from typing import NamedTuple

from ..config.blueprint import Blueprint, Dialect
from ..engine import commands
from ..engine.events import Executed, Noted, OrderEvent, Placed, Released, Replenished, Repriced
from ..engine.kinds import BreakReason
from ..engine.state.whole import EngineState
from ..engine.terms import Terms
from ..server.gateways import codes
from .choice import Name

NEVER = sys.maxsize
_UNTOLD = {"ouch50": (Noted, Released), "rash": (Noted, Released, Replenished, Repriced)}


@dataclass(eq=False, slots=True)
class Other:
    """Another participant's order, from its entry or replace to its end or next replace."""

    terms: Terms
    born: int  # moments are counted from the session's first
    shares: int
    previous: "Other | None"
    price: int  # where it was ranked
    gone: int = NEVER
    next: "Other | None" = None
    took: "list[tuple[Other | None, int]]" = field(default_factory=list)  # None is a chosen order
    steps: "list[Step]" = field(default_factory=list)


@dataclass(eq=False, slots=True)
class Condition:
    """A quote, last sale, band or state, as a moment left it."""

    command: commands.Command
    born: int
    steps: "list[Step]" = field(default_factory=list)


class Shrink(NamedTuple):
    order: Other
    leaves: int


class Request(NamedTuple):
    """A chosen order's message."""

    port: str
    message: bytes
    terms: Terms | None  # what the gateway made of it, if it came that far


class OnOrder(NamedTuple):
    """What the operator did to a chosen order, whose number will be another in a scenario."""

    name: Name
    command: commands.Cancel | commands.Correct | commands.Fill


class Break(NamedTuple):
    name: Name
    execution: int  # of the chain, from 1
    reason: BreakReason


@dataclass(eq=False, slots=True)
class Answer:
    """A moment at which chosen orders were told something."""

    moment: int
    told: list[OrderEvent]
    gists: list[object]
    replies: list[tuple[str, bytes]]
    involved: list[Other]  # the others that had a part in it
    placed: list[int]  # the moments at which its orders had been given their prices
    made_up: list[list[Other]]  # sets of orders, any of which may do for all those in a cross


Deed = Other | Shrink | Condition | Request | OnOrder | Break | commands.Command | Answer


@dataclass(eq=False, slots=True)
class Step:
    time: int
    position: int  # among those of its time
    deed: Deed


@dataclass
class Story:
    session: str
    blueprint: Blueprint  # with the prior closes and risk settings that the day began with
    day: commands.StartDay
    began: int  # on the wall clock
    symbols: list[str]
    ports: set[str]  # of the chosen orders
    fixed: list[Step] = field(default_factory=list)  # in every cut
    earlier: list[Condition] = field(default_factory=list)  # actions before the first request
    answers: list[Answer] = field(default_factory=list)
    others: list[Other] = field(default_factory=list)
    contras: set[Other] = field(default_factory=set)  # traded with chosen orders, outside crosses
    conditions: dict[tuple[str, type], list[Condition]] = field(default_factory=dict)
    quotes: dict[str, list[tuple[int, int, int]]] = field(default_factory=dict)  # moment, bid, ask
    references: list[int] = field(default_factory=list)  # moments that fix a late order's cap


def gist(event: OrderEvent, dialect: Dialect, state: EngineState) -> object:
    """What must be the same in a scenario, or None if the port is told nothing of the event."""
    if isinstance(event, _UNTOLD.get(dialect.protocol, (Noted, Released, Replenished))):
        return None
    head = type(event), event.time, event.terms.port, event.terms.client_id, event.leaves
    if isinstance(event, Executed):
        return *head, event.price, event.liquidity, codes.liquidity(event, state)
    why = getattr(event, "why", None)
    prices = (event.price, event.display_price) if isinstance(event, Placed) else None
    return *head, why and why.reason, prices, getattr(event, "shares", 0)
