"""A cut as a scenario's text. Each expectation is read from a reply that the session sent."""

from collections import Counter
from decimal import Decimal
from typing import Any

from ..clients.report import Report
from ..engine import commands
from ..engine.events import Canceled, Rejected
from ..engine.reasons import Reason
from ..engine.terms import Terms
from . import crosses, errors, text, venue
from .choice import Name, name_of
from .cutting import Cut
from .member import Member, Unsayable
from .story import Answer, Break, OnOrder, Other, Request, Shrink, Story
from .terms import said
from .text import Time, dollars
from .venue import Keys, StandIn, given

# What is expected of each kind. Order and match numbers are the scenario's own.
_EXPECTED = {
    "accepted": ("shares", "price"),
    "replaced": ("shares", "price"),
    "modified": ("shares",),
    "executed": ("shares", "price", "leaves", "liquidity"),
    "canceled": ("shares", "leaves", "reason"),
    "repriced": ("price",),
    "restated": ("shares", "price", "reason"),
}
_MADE_UP = "# The orders of port {} are made up, to give a cross the price that it had.\n"
_CAUSED = {"canceled": Canceled, "rejected": Rejected}


class Writer:
    def __init__(self, story: Story, stand_ins: dict[str, StandIn], cut: Cut) -> None:
        self.story, self.stand_ins, self.start = story, stand_ins, cut.start
        self.symbol = next(iter(story.symbols), "AAPL")
        self.members = {
            each.name: Member(each, self.symbol)
            for each in story.blueprint.dialects
            if each.name in story.ports
        }
        self.risks = {each.mpid: each.risk for each in story.blueprint.settings.participants}
        self.steps: list[tuple[str, Any]] = []
        self.now = cut.start
        self.ids: dict[Name | Other, str] = {}
        self.taken = {"any"}
        self.counts: Counter[str] = Counter()
        self.used: dict[str, StandIn] = {}
        self.mpids: set[str] = set()
        self.dropping: set[str] = set()
        self.ignored = {"system": None}
        for step, command in cut.done:
            if step.time > self.now:
                self.now = step.time
                self._add("clock", Time(step.time))
            self._write(step.deed, command)
        if self.used:
            self._add("drain", [each.port for each in self.used.values()])

    def text(self, name: str) -> str:
        rules = self.story.blueprint.settings.rules
        head = {"name": name, "rules": rules, "symbol": self.symbol, "ignore": list(self.ignored)}
        keys = venue.keys(self.story, self.start, self.used, self.mpids, self.dropping)
        made_up = self.used.get(crosses.PORT.name)
        note = _MADE_UP.format(made_up.port) if made_up else ""
        return note + text.document(head, keys, self.steps)

    def _add(self, verb: str, value: Any) -> None:
        self.steps.append((verb, value))

    def _id(self, order: Name | Other) -> str:
        """The member's own, unless another order has it."""
        if order not in self.ids:
            port, wanted = name_of(order.terms) if isinstance(order, Other) else order
            if port.startswith("*"):
                self.counts[port] += 1
                wanted = f"{port[1:]}-{self.counts[port]}"
            while wanted in self.taken:
                wanted = f"{port.lstrip('*')}/{wanted}"
            self.ids[order] = wanted
            self.taken.add(wanted)
        return self.ids[order]

    def _write(self, deed: object, command: commands.Command | None) -> None:
        if isinstance(deed, Answer):
            self._expect(deed)
        elif isinstance(deed, Request):
            self._request(deed)
        elif isinstance(deed, Other):
            assert isinstance(command, commands.Enter | commands.Replace)
            self._other(deed, command.terms, isinstance(command, commands.Replace))
        elif isinstance(deed, Shrink):
            assert isinstance(command, commands.Cancel)
            id = self._id(deed.order)
            self._add("cancel", {"id": id, "shares": command.shares} if command.shares else id)
        elif isinstance(deed, OnOrder):
            self._on_order(self._id(deed.name), deed.command)
        elif isinstance(deed, Break):
            keys = {"id": self._id(deed.name), "execution": deed.execution, "reason": deed.reason}
            self._add("break", keys)
        else:
            assert command is not None
            self._operate(command)

    # The chosen orders

    def _request(self, request: Request) -> None:
        try:
            verb, keys = self.members[request.port].step(request)
        except Unsayable as error:
            raise errors.about(request.port, error.client_id, self.now, str(error)) from None
        keys |= {
            key: self._id((request.port, keys[key])) for key in ("id", "new_id") if key in keys
        }
        self.mpids.add(request.terms.mpid if request.terms else keys.get("mpid", ""))
        if verb == "enter":
            keys = {"id": keys["id"], "port": request.port} | keys
        elif verb == "mass_cancel":
            keys = {"port": request.port} | keys
            self.ignored["mass_canceled"] = None
        self._add(verb, keys["id"] if keys.keys() == {"id"} else keys)

    def _expect(self, answer: Answer) -> None:
        expected = [
            self._expectation(port, report, answer)
            for port, raw in answer.replies
            for report in self.members[port].reports(raw)
        ]
        if expected and self.steps and self.steps[-1][0] == "expect":
            self.steps[-1][1].extend(expected)
        elif expected:
            self._add("expect", expected)

    def _expectation(self, port: str, report: Report, answer: Answer) -> Keys:
        name = port, report.id or ""
        keys: Keys = {report.kind: self._id(name)}
        if report.kind == "replaced" and report.previous_id:
            keys["previous"] = self._id((port, report.previous_id))
        for key in _EXPECTED.get(report.kind, ("reason",)):
            if (value := getattr(report, key)) not in (None, ""):
                keys[key] = value
        # A code on the wire can stand for many causes.
        causes = {
            event.why.reason
            for event in answer.told
            if isinstance(event, _CAUSED.get(report.kind, ()))
            and isinstance(event, Canceled | Rejected)
            and name_of(event.terms) == name
        }
        if len(causes) == 1 and causes != {Reason.REQUESTED}:
            keys["why"] = causes.pop()
        return keys

    def _on_order(self, id: str, command: commands.Command) -> None:
        if isinstance(command, commands.Fill):
            self._add("fill", {"id": id, "shares": command.shares})
        elif isinstance(command, commands.Cancel):
            keys = given(shares=command.shares, legitimate_error=command.correction)
            self._add("admin_cancel", {"id": id} | keys if keys else id)
        elif isinstance(command, commands.Correct):
            new = command.terms
            keys = given(side=new.side, shares=new.shares, price=dollars(new.price))
            self._add("correct", {"id": id, "symbol": new.symbol} | keys)

    # Everyone else

    def _other(self, other: Other, terms: Terms, replaces: bool) -> None:
        stand_in = self.used[other.terms.port] = self.stand_ins[other.terms.port]
        self.mpids.add(other.terms.mpid)
        price: Decimal | str = dollars(terms.price) or "market"
        if replaces and other.previous is not None:
            ids = {"id": self._id(other.previous), "new_id": self._id(other)}
            self._add("replace", ids | {"shares": terms.shares, "price": price})
            return
        keys = {"id": self._id(other), "port": stand_in.port, terms.side: terms.shares}
        keys |= self._symbol(terms.symbol) | {"price": price}
        self._add("enter", keys | said(other.terms, stand_in.dialect.mpids[0]))

    def _symbol(self, symbol: str) -> Keys:
        return {} if symbol == self.symbol else {"symbol": symbol}

    def _operate(self, command: commands.Command) -> None:
        keys: Keys
        match command:
            case commands.SetAwayQuote():
                verb, keys = "away", {"bid": dollars(command.bid), "ask": dollars(command.ask)}
                keys |= given(bid_size=command.bid_shares, ask_size=command.ask_shares)
            case commands.ReportSale():
                verb, keys = "last_sale", {"price": dollars(command.price)}
            case commands.SetBands():
                verb = "bands"
                keys = {"lower": dollars(command.lower), "upper": dollars(command.upper)}
            case commands.RestrictShortSales():
                verb, keys = "restrict_short_sales", {"restricted": command.restricted}
            case commands.Halt():
                verb = "halt"
                keys = {"code": command.code} | given(ipo_price=dollars(command.ipo_price))
            case commands.HaltOperations():
                verb, keys = "operational_halt", {"halted": command.halted}
            case commands.StartQuoting():
                seconds = Decimal(command.duration) / 10**9
                verb, keys = "quote_only", {"symbol": command.symbol} | given(seconds=seconds)
            case commands.Pause() | commands.Resume():
                verb, keys = type(command).__name__.lower(), {"symbol": command.symbol}
            case commands.SetSymbol():
                period = f"{command.holding_period}ns" if command.holding_period else None
                volume = command.average_daily_volume or None
                verb, keys = "settings", {"average_daily_volume": volume, "holding_period": period}
            case commands.BreakCircuit():
                verb = "circuit_breaker"
                keys = given(level=command.level, index_close=dollars(command.index_close))
            case commands.SetRisk():
                changed = venue.risk_keys(command.risk, self.risks[command.mpid])
                verb, keys = "risk", {"mpid": command.mpid} | changed
                self.risks[command.mpid] = command.risk
            case commands.Trip() | commands.Reactivate():
                verb, keys = type(command).__name__.lower(), {"mpid": command.mpid}
            case commands.RejectNext():
                verb = "fault"
                keys = {"port": command.port, "reject_next": 1, "reject_reason": command.reason}
            case commands.AllowEntry():
                verb = "enable" if command.allowed else "disable"
                keys = {"port": command.port, "mpid": command.mpid}
                self.mpids.add(command.mpid)
                self.ignored[f"{verb}d"] = None
            case _:
                assert isinstance(command, commands.Disconnect)
                self.dropping.add(command.port)
                verb, keys = "reconnect", {"port": command.port}
        keys = self._symbol(getattr(command, "symbol", self.symbol)) | keys
        is_short = len(keys) == 1 and keys.keys() <= {"symbol", "price", "port"}
        self._add(verb, next(iter(keys.values())) if is_short else keys)
