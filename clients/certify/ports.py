"""A scenario's connection to one port.

Nothing here sleeps for an answer. The admin API says how many requests a port has dealt with and
how many messages it has sent, so "it is done" and "there is nothing more" are both known facts.
"""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

from ...protocols import fix
from ...protocols.fix import msg_types, tags
from ..admin import AdminClient, Answer
from ..connections.connection import Connection
from ..connections.fix import FixConnection
from ..connections.soup import SoupConnection
from ..drop import DropClient
from ..errors import Disconnected
from ..factory import order_client
from ..itch import ItchClient
from ..order_entry.fix import FixOrderClient
from ..orders import OrderClient
from .messages import DISCONNECTED, FEEDS, Received

Request: TypeAlias = Callable[[OrderClient], Awaitable[Any]]

POLL_SECONDS = 0.005  # between looks at a port that is being held back, as by a throttle


class Stalled(Exception):
    """The venue did not get as far as it said it would."""


class DryRunClient:
    """A client that sends nothing, to learn beforehand whether a protocol can say a request."""

    def __init__(self, port: Mapping[str, Any]) -> None:
        options: dict[str, Any] = {key: port.get(key) for key in ("wire", "version")}
        self._client = order_client(port["protocol"], "", 0, "NOBODY", **options)
        self._client._ready = True
        self._client._send = lambda message: None  # type: ignore[method-assign]

    def __call__(self, request: Request) -> Any:
        try:
            request(self._client).__await__().send(None)
        except StopIteration as done:
            return done.value
        raise AssertionError("a client with no socket has nothing to wait for")


class PortConnection:
    """`address` is the venue's own view of the port. `describe` returns None to drop a message."""

    def __init__(
        self,
        admin: AdminClient,
        address: Answer,
        describe: Callable[[Any], Received | None],
        timeout: float,
    ) -> None:
        self.inbox: deque[Received] = deque()
        self.up = False  # as far as the inbox has been told
        self.name: str = address["name"]
        self._admin, self._address = admin, address
        self._describe, self._timeout = describe, timeout
        self._client = self._new_client(False)
        self._received: int | None = None  # the venue's count of this port's requests

    def _new_client(self, replay: bool) -> SoupConnection[Any] | FixConnection:
        at, options = self._address, dict[str, Any](reconnect=False, timeout=self._timeout)
        login = (at["host"], at["port"], at["username"] or "CERT", at["password"])
        if at["protocol"] in FEEDS:
            return ItchClient(*login, start=int(replay), **options)
        if at["protocol"] == "drop":
            return DropClient(*login, comp_id=at["comp_id"], history=replay, **options)
        options |= {key: at[key] for key in ("wire", "version", "comp_id")}
        client = order_client(at["protocol"], *login, history=replay, resend=False, **options)
        assert isinstance(client, SoupConnection | FixConnection)
        return client

    async def connect(self, replay: bool = False) -> None:
        """Resume from the first message not yet received, or with `replay` from the day's first."""
        if replay:
            self._client = self._new_client(True)
        await self._client.connect()
        self.up, self._received = True, None

    async def disconnect(self, logout: bool = False) -> None:
        """Returns once the venue has noticed, and so has done its cancel-on-disconnect."""
        before = await self._admin.port(self.name)
        if not before["faults"]["delay"]:
            await self.catch_up(before)
        if self.up:
            await self.close(logout)
            await self._poll(
                lambda now: now["connections"] < before["connections"], "notice the disconnect"
            )

    async def close(self, logout: bool = False) -> None:
        self.up = False
        await self._client.disconnect(logout=logout)

    async def send(self, request: Request) -> None:
        """Returns once the venue has dealt with it, so that two ports' requests cannot race."""
        client = self._client
        assert isinstance(client, OrderClient)
        if self._received is None:
            self._received = (await self._admin.port(self.name))["received"]
        if not client.connected:
            raise Disconnected("the port is not connected; reconnect first")
        before, numbered = self._received, _next_out(client)
        await request(client)
        if numbered and numbered == _next_out(client):
            return  # on FIX, a partial cancel that would change nothing is not sent at all
        view = await self._poll(
            lambda now: now["received"] > before or not now["connections"], "take the request"
        )
        self._received = view["received"]

    async def catch_up(self, view: Answer | None = None) -> None:
        """Bring into the inbox all that the venue has sent so far."""
        client = self._client
        if self.up:
            view = view or await self._admin.port(self.name)
            if isinstance(client, FixConnection) and client.sequence < view["next_sequence"]:
                # A lost message shows only when a later one arrives.
                for _ in range(min(view["faults"]["sequence_gap"], 1000) + 1):
                    client._send(fix.build(msg_types.TEST_REQUEST, {tags.TEST_REQ_ID: "CERTIFY"}))
            last = view["next_sequence"] if view["connections"] else float("inf")
            patience = self._timeout + view["faults"]["delay"]
            if not await _wait(client, lambda: client.sequence >= last, patience):
                raise Stalled(f"message {client.sequence} did not arrive within {patience:g} s")
        self.collect()

    async def snapshot(self) -> None:
        """GLIMPSE: log in, take all of it and leave."""
        await self.connect(replay=True)
        inbox = self._client._inbox
        ended = await _wait(
            self._client,
            lambda: bool(inbox) and inbox[-1]["type"] == "end_of_snapshot",  # type: ignore[index]
            self._timeout,
        )
        self.collect()
        await self.close()
        if not ended:
            raise Stalled(f"the snapshot did not end within {self._timeout:g} s")

    async def wait_for_message(self, seconds: float) -> None:
        """Until something more arrives."""
        client = self._client
        await _wait(client, lambda: bool(client._inbox), seconds)
        self.collect()

    def collect(self) -> None:
        client = self._client
        while client._inbox:
            if (message := self._describe(client._inbox.popleft())) is not None:
                self.inbox.append(message)
        if self.up and not client._running:
            self.up = False
            cause = {"cause": str(client._error or "the session ended")}
            self.inbox.append(Received(DISCONNECTED, summary=cause))

    def first_id(self, id: str) -> str:
        """On FIX an order takes a new ClOrdID when it is reduced. This is the one it began with."""
        client = self._client
        return client._own_id(id) if isinstance(client, FixOrderClient) else id

    def present_id(self, id: str) -> str:
        client = self._client
        return client._granted.get(id, id) if isinstance(client, FixOrderClient) else id

    async def _poll(self, done: Callable[[Answer], bool], what: str) -> Answer:
        loop = asyncio.get_running_loop()
        deadline, pause = loop.time() + self._timeout, 0.0
        while not done(view := await self._admin.port(self.name)):
            if loop.time() > deadline:
                raise Stalled(f"the venue did not {what} within {self._timeout:g} s")
            await asyncio.sleep(pause)
            pause = POLL_SECONDS
        return view


def _next_out(client: OrderClient) -> int:
    return client._next_out() if isinstance(client, FixConnection) else 0


async def _wait(client: Connection[Any], condition: Callable[[], bool], seconds: float) -> bool:
    """False if the time ran out. The end of the connection ends the wait too."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await client._until(lambda: condition() or not client._running)
        return True
    return False
