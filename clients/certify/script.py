"""One run of a scenario: its protocol and side, and the names that its steps use."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

from . import values
from .document import Node, Reader, suggest, table
from .messages import dialect
from .ports import DryRunClient
from .settings import ORDER_ENTRY, Tables, rules_of


class Order(NamedTuple):
    port: str
    id: str  # on the wire, where OUCH 5.0 has only rising numbers


@dataclass(eq=False)
class Script:
    file: str
    line: int
    name: str
    rule: str
    protocol: str | None
    tables: Tables
    symbol: str  # for steps that name none
    pivot: Decimal | None  # prices are mirrored about this
    ignored: frozenset[str]
    allow_leftovers: bool
    cite: Callable[[str], str] = str  # a rule's number in this run's rulebook
    orders: dict[str, Order] = field(default_factory=dict)
    symbols: set[str] = field(default_factory=set)
    ports: dict[str, bool] = field(default_factory=dict)  # those named, and whether to log in
    dry_run_clients: dict[str, DryRunClient] = field(default_factory=dict)

    @property
    def title(self) -> str:
        variant = ", ".join(filter(None, (self.protocol, "mirrored" if self.pivot else "")))
        return f"{self.name} [{variant}]" if variant else self.name

    @property
    def rules(self) -> str:
        return rules_of(self.tables)

    def read(
        self,
        node: Node,
        readers: Mapping[str, Reader],
        required: Iterable[str] = (),
        what: str = "key",
    ) -> dict[str, Any]:
        """A step's mapping, mirrored if this is the run for the other side."""
        given: dict[str, Any] = values.renumbered(table(node, readers, required, what), self.cite)
        return values.mirrored(given, self.pivot) if self.pivot else given

    def wire(self, port: str) -> str:
        return dialect(self.tables["ports"][port])

    def port(self, node: Node, log_in: bool = True) -> str:
        name = _known(node, values.text(node), self.tables["ports"], "port")
        if log_in and self.wire(name) == "utp":
            raise node.mistake(
                "a scenario does not read UTP; check the NBBO with market: {nbbo: ...}"
            )
        return self._use(name, log_in)

    def usual_port(self, step: Node, log_in: bool = True) -> str:
        """The first that takes orders."""
        for name, port in self.tables["ports"].items():
            if port["protocol"] in ORDER_ENTRY:
                return self._use(name, log_in)
        raise step.mistake("the venue has no order-entry port; name a port, or add one")

    def _use(self, name: str, log_in: bool) -> str:
        self.ports[name] = self.ports.get(name) or (log_in and self.wire(name) != "glimpse")
        return name

    def listed_symbol(self, node: Node) -> str:
        symbol = _known(node, values.capitals(node), self.tables["symbols"], "symbol")
        self.symbols.add(symbol)
        return symbol

    def mpid(self, node: Node) -> str:
        return _known(node, values.capitals(node), self.tables["participants"], "MPID")

    def usual_mpid(self, step: Node) -> str:
        port = self.tables["ports"][self.usual_port(step, log_in=False)]
        mpid: str = next(iter(port.get("mpids") or self.tables["participants"]))
        return mpid

    def order(self, node: Node) -> str:
        """The name of an order that an earlier step has entered."""
        if not self.orders:
            raise node.mistake(f"unknown order {node.shown}; enter it first, with that id")
        return _known(node, values.text(node), self.orders, "order")

    def new_order(self, step: Node, key: str, port: str) -> str:
        """A name that is used again is the same id on the wire, as in a resend."""
        node, number = step.mapping().get(key), str(len(self.orders) + 1)
        name = f"#{number}" if node is None else values.text(node)
        if name == "any":
            raise step.mistake("'any' stands for any order in an expectation; choose another id")
        if self.orders.setdefault(name, Order(port, number)).port != port:
            raise step.mistake(f"{name!r} is an order of port {self.orders[name].port}; rename it")
        return name


def _known(node: Node, name: str, names: Mapping[str, object], what: str) -> str:
    if name not in names:
        raise node.mistake(f"unknown {what} {name!r}; {suggest(name, names)}")
    return name
