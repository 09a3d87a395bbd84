"""Playing one script on a venue, and saying what went wrong."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from ...protocols.layout import ProtocolError
from ..admin import AdminClient, AdminError, Answer, segment
from ..report import Report
from . import messages
from .messages import Received
from .ports import PortConnection, Stalled
from .script import Order, Script

MOST_SHOWN = 8  # messages left over, and orders' histories


Action: TypeAlias = Callable[["Player"], Awaitable[None]]


class Step(NamedTuple):
    line: int
    action: Action


@dataclass(eq=False)
class PlayableScript(Script):
    """A script with its steps. Reading a step needs only the `Script`."""

    steps: list[Step] = field(default_factory=list)
    skipped: str = ""  # why it is not to be played


class Failed(Exception):
    """The venue did not do as the scenario expects. `orders` are those whose history to show."""

    def __init__(self, summary: str, lines: Iterable[str] = (), orders: Iterable[Any] = ()) -> None:
        super().__init__(summary)
        self.lines = list(lines)
        self.orders = [name for name in dict.fromkeys(orders) if name]


def mismatch(
    summary: str, expected: str, received: str, details: Iterable[str], orders: Iterable[Any] = ()
) -> Failed:
    return Failed(summary, [f"expected  {expected}", f"received  {received}", *details], orders)


class Player:
    """`addresses` has, for each port that the script names, the venue's port that plays it."""

    def __init__(
        self,
        script: PlayableScript,
        admin: AdminClient,
        addresses: Mapping[str, Answer],
        timeout: float,
    ) -> None:
        self.script, self.admin = script, admin
        self.ports = {
            name: PortConnection(admin, address, partial(self._describe, name), timeout)
            for name, address in addresses.items()
        }
        self._script_ports = {port.name: name for name, port in self.ports.items()}
        self._names = {order: name for name, order in script.orders.items()}
        self._symbols = list(script.tables["symbols"])

    async def play(self) -> str | None:
        """The failure's text, if there is one."""
        script, line = self.script, self.script.line
        try:
            if (await self.admin.reset())["speed"]:
                await self.admin.set_speed(0)
            for name, log_in in script.ports.items():
                if log_in:
                    await self.ports[name].connect()
            for line, action in script.steps:  # noqa: B007  # the line is for the failure
                await action(self)
            if not script.allow_leftovers:
                await self.require_silence(self.ports, "is left over after the last step")
        except Failed as failure:
            return await self._explain(line, failure)
        except (AdminError, Stalled, OSError, ProtocolError, ValueError) as error:
            return await self._explain(line, Failed(str(error)))
        finally:
            await asyncio.gather(*(port.close() for port in self.ports.values()))
        return None

    def _describe(self, name: str, message: Any) -> Received | None:
        """Market data about symbols that the script never names is of no interest to it."""
        if isinstance(message, Report):
            if message.kind == "unanswered":
                return None
            origin = self._script_ports.get(message.fields.get("port", ""), "")
            origin = origin if self.script.wire(name) == "drop" else name
            order, previous = (self._name(origin, id) for id in (message.id, message.previous_id))
            received = messages.of_report(message, order, previous, self.script.wire(name))
            symbol = message.symbol if message.kind == "imbalance" else None
        else:
            locate = message.get("locate", 0)
            symbol = self._symbols[locate - 1] if 0 < locate <= len(self._symbols) else None
            received = messages.of_feed(message, symbol)
        return received if symbol is None or symbol in self.script.symbols else None

    def _name(self, port: str, id: str | None) -> str | None:
        if id is None:
            return None
        first = self.ports[port].first_id(id) if port else id
        return self._names.get(Order(port, first), f"wire id {id}")

    def order_path(self, name: str) -> str:
        order = self.script.orders[name]
        port = self.ports[order.port]
        return f"/v1/ports/{segment(port.name)}/orders/{segment(port.present_id(order.id))}"

    async def history(self, name: str) -> list[Answer]:
        """Empty if the venue has not heard of the order."""
        try:
            steps: list[Answer] = (await self.admin.call("GET", self.order_path(name)))["history"]
        except AdminError as error:
            if error.status != 404:
                raise
            return []
        return steps

    async def next_message(self, name: str, kind: str, within: float) -> Received | None:
        """None once it is certain that the venue has sent no other."""
        port, loop = self.ports[name], asyncio.get_running_loop()
        deadline, certain = loop.time() + within, False
        while True:
            port.collect()
            while port.inbox:
                message = port.inbox.popleft()
                if message.kind == kind or message.kind not in self.script.ignored:
                    return message
            if not certain:
                await port.catch_up()
                certain = True
            elif port.up and loop.time() < deadline:
                await port.wait_for_message(deadline - loop.time())
            else:
                return None

    async def require_silence(self, names: Iterable[str], complaint: str) -> None:
        for name in names:
            await self.ports[name].catch_up()
            extra = [x for x in self.ports[name].inbox if x.kind not in self.script.ignored]
            if extra:
                more = [f"then      {each}" for each in extra[1:MOST_SHOWN]]
                more += [f"and {len(extra) - MOST_SHOWN} more"] * (len(extra) > MOST_SHOWN)
                summary = f"a message on port {name} {complaint}"
                raise mismatch(summary, "nothing", str(extra[0]), more, (x.order for x in extra))
            self.ports[name].inbox.clear()

    async def _explain(self, line: int, failure: Failed) -> str:
        script = self.script
        lines = [f"{script.file}:{line}: {failure}", *(f"  {each}" for each in failure.lines)]
        named = [name for name in failure.orders if name in script.orders]
        shown = 0
        for name in named or script.orders:
            try:
                history = await self.history(name)
            except AdminError:
                break
            if history and (shown := shown + 1) <= MOST_SHOWN:
                lines.append(f"history of {name}, on port {script.orders[name].port}:")
                lines += [f"  {step['time']}  {step['text']}" for step in history]
        return "\n".join(lines)
