"""Running a cut of a story in memory, to see whether the chosen orders are told the same."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

from msgspec.structs import replace

from ..config.blueprint import Blueprint
from ..engine import commands
from ..engine.events import Executed, OrderEvent
from ..engine.kinds import Tif
from ..engine.reasons import Refused
from ..engine.state.orders import Order
from ..engine.terms import NO_ATTRIBUTES, Terms
from ..protocols.layout import ProtocolError
from ..server.sessions.sequencer import Sequencer
from ..server.storage.records import Received
from ..server.storage.streams import StreamFile
from . import conditions
from .story import Answer, Break, Condition, OnOrder, Other, Request, Shrink, Step, Story, gist
from .venue import StandIn

Part = Other | Condition

_SETTING_UP = 100  # a trial, in steps


class Done(NamedTuple):
    step: Step
    command: commands.Command | None  # with the sizes that this cut gave it


@dataclass
class Verdict:
    done: list[Done] = field(default_factory=list)  # the steps that did something
    failed: Answer | None = None
    instead: list[OrderEvent] = field(default_factory=list)
    gists: list[object] = field(default_factory=list)


@dataclass
class Trials:
    """`blueprint` is the scenario's own venue, and `stand_ins` its ports for the others."""

    story: Story
    blueprint: Blueprint
    stand_ins: Mapping[str, StandIn]
    work: int = 0  # steps so far

    def run(self, kept: Collection[Part], start: int, without: Collection[Step] = ()) -> Verdict:
        steps = [step for part in kept for step in part.steps if step not in without]
        steps = sorted([*steps, *self.story.fixed], key=attrgetter("time", "position"))
        del steps[steps.index(self.story.fixed[-1]) + 1 :]
        self.work += len(steps) + _SETTING_UP
        return _Trial(self, kept, start).through(steps)


class _Trial:
    def __init__(self, trials: Trials, kept: Collection[Part], start: int) -> None:
        self.story, self.stand_ins, self.kept = trials.story, trials.stand_ins, kept
        self.sequencer = Sequencer(trials.blueprint, StreamFile(-1), None)
        self.sequencer.began = self.story.began
        self.sequencer.apply(replace(self.story.day, start=start, recorded=()))
        self.state = self.sequencer.engine.state
        self.entered: dict[Other, Terms] = {}
        self.trades: dict[int, list[Executed]] = defaultdict(list)  # by match number
        self.matches: dict[int, list[int]] = defaultdict(list)  # by order id
        self.order_ids: dict[tuple[str, str], int] = {}
        self.told: list[OrderEvent] = []
        self.gists: list[object] = []

    def through(self, steps: list[Step]) -> Verdict:
        verdict = Verdict()
        for step in steps:
            if step.time > self.state.now:
                self.sequencer.advance(step.time)
            self._listen()
            if isinstance(step.deed, Answer):
                if self.gists != step.deed.gists:
                    return Verdict(verdict.done, step.deed, self.told, self.gists)
                self.gists, self.told = [], []
                verdict.done.append(Done(step, None))
            elif (command := self._command(step)) is not None:
                with suppress(Refused, ProtocolError):
                    said = self._as_said(step, command)
                    self.sequencer.apply(command)
                    verdict.done.append(Done(step, said))
        return verdict

    def _as_said(self, step: Step, command: commands.Command) -> commands.Command:
        """FIX's size of an order leaves out its broken trades and self-matches."""
        other = step.deed.order if isinstance(step.deed, Shrink) else step.deed
        if not isinstance(other, Other) or not self.stand_ins[other.terms.port].speaks_fix:
            return command
        order = self.state.orders.get(getattr(command, "order_id", 0))
        lost = order.used - order.executed if order else 0
        if isinstance(command, commands.Replace):
            return replace(
                command, terms=replace(command.terms, shares=command.terms.shares - lost)
            )
        if isinstance(command, commands.Cancel) and command.shares:
            return replace(command, shares=command.shares - lost)
        return command

    def _listen(self) -> None:
        sequencer = self.sequencer
        for event in sequencer.events:
            if isinstance(event, Executed):
                self.trades[event.match].append(event)
                self.matches[event.order_id].append(event.match)
            if isinstance(event, OrderEvent) and event.terms.port in self.story.ports:
                self.order_ids[event.terms.port, event.terms.client_id] = event.order_id
                told = gist(event, sequencer.gateways[event.terms.port].dialect, self.state)
                if told is not None:
                    self.gists.append(told)
                    self.told.append(event)
        sequencer.events.clear()

    def _command(self, step: Step) -> commands.Command | None:
        match deed := step.deed:
            case Other():
                return self._enter(deed)
            case Shrink():
                return self._shrink(deed)
            case Condition():
                return None if conditions.holds(self.state, deed.command) else deed.command
            case Request():
                return Received(deed.port, [deed.message])
            case OnOrder():
                return replace(deed.command, order_id=self.order_ids.get(deed.name, 0))
            case Break():
                match = self.matches[self.order_ids[deed.name]][deed.execution - 1]
                return commands.BreakTrade(tuple(self.trades[match]), deed.reason)
        assert isinstance(deed, commands.Command)
        return deed

    def _open(self, other: Other | None) -> Order | None:
        terms = None if other is None else self.entered.get(other)
        return None if terms is None else self.state.ports[terms.port].orders.get(terms.client_id)

    def _replaces(self, other: Other | None) -> bool:
        """Whether it takes its predecessor's place in one step."""
        if other is None or other not in self.kept or other.previous is None:
            return False
        old, new = other.previous.terms, other.terms
        same = replace(old, client_id=new.client_id, shares=new.shares, price=new.price, echo=b"")
        alike = same == replace(new, echo=b"")
        return alike and self.stand_ins[new.port].replaces and self._size(other) > 0

    def _size(self, other: Other) -> int:
        """Less what it took from orders that are left out."""
        terms, attributes = other.terms, other.terms.attributes or NO_ATTRIBUTES
        missed = sum(shares for x, shares in other.took if x is not None and x not in self.kept)
        if other.took and terms.tif is Tif.IOC and not attributes.min_qty:
            return sum(shares for _, shares in other.took) - missed
        return other.shares - missed

    def _enter(self, other: Other) -> commands.Command | None:
        shares, stand_in = self._size(other), self.stand_ins[other.terms.port]
        if shares <= 0:
            return None
        old = self._open(other.previous) if self._replaces(other) else None
        terms = self.entered[other] = replace(
            other.terms,
            port=stand_in.port,
            client_id=str(len(self.entered)),
            mpid=stand_in.mpids.get(other.terms.mpid, other.terms.mpid),
            shares=shares + (old.used if old else 0),
        )
        return commands.Replace(old.id, terms) if old else commands.Enter(terms)

    def _shrink(self, shrink: Shrink) -> commands.Command | None:
        order = self._open(shrink.order)
        if order is None or order.open <= shrink.leaves:
            return None
        if not shrink.leaves and self._replaces(shrink.order.next):
            return None
        return commands.Cancel(order.id, shrink.leaves and order.used + shrink.leaves)
