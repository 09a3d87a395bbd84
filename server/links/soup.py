"""A Soup connection: OUCH, RASH, binary FLITE, ITCH or GLIMPSE."""

import asyncio
from contextlib import aclosing
from itertools import groupby
from typing import cast

from ...protocols import soup
from ...protocols.layout import ProtocolError
from ..gateways.base import Gateway
from ..gateways.feeds.itch import ItchFeed
from ..storage.copies import MOST_IN_A_TURN
from ..storage.journal import StorageError
from .endpoint import Endpoint
from .link import Link


class SoupLink(Link):
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint)
        config = endpoint.config
        self.session = soup.ServerSession(
            self.loop.time(),
            allow_lines=config.protocol == "rash",
            idle_timeout=config.idle_timeout,
            login_timeout=config.login_timeout,
        )
        self.gateway: Gateway | None = None
        self._items: list[bytes | soup.Event] = []
        self._heartbeats = 0
        self._sending: asyncio.Task[None] | None = None  # a large snapshot
        self._drained = asyncio.Event()
        self._drained.set()

    def take(self, data: bytes, most: int) -> int:
        if data:
            self._items += self.session.receive(data, self.loop.time())
            if self.session.heartbeats > self._heartbeats:
                self._heartbeats = self.session.heartbeats
                self.endpoint.tell("heartbeat")
        done = 0
        for kind, group in groupby(self._items[:most], type):
            items = list(group)
            if self.closed:
                break
            if kind is bytes:
                taken = self._on_messages(cast("list[bytes]", items))
            else:
                self._on_event(items[0])  # the session lets no event come twice
                taken = len(items)
            done += taken
            if taken < len(items):
                break
        del self._items[:done]
        return done

    def _on_messages(self, messages: list[bytes]) -> int:
        if self.gateway is None:
            self.close("a market data port takes no messages", True)
            return 0
        if self.endpoint.wires.delays(self.endpoint.config):
            return self._send_on(messages)
        try:
            return self.venue.receive(self.gateway, messages, self._heard)
        except ProtocolError as error:
            self.refuse_message(str(error))
            return 0

    def _send_on(self, messages: list[bytes]) -> int:
        self.venue.sync()
        for message in () if self.closed else messages:  # midnight may just have come
            self.endpoint.send_on(message)
        self.venue.commit()
        return len(messages)

    def refuse_message(self, fault: str) -> None:
        self.close(f"malformed message: {fault}", True)

    def _heard(self, messages: list[bytes]) -> None:
        self.endpoint.tell("received", messages)

    def _on_event(self, event: object) -> None:
        if isinstance(event, soup.Login):
            self._on_login(event)
        elif isinstance(event, soup.Violation):
            self.close(f"malformed packet: {event.reason}", True)
        else:
            self.close("logged out")

    def _on_login(self, login: soup.Login) -> None:
        config, name = self.endpoint.config, self.venue.session.name
        knows_password = config.password is None or config.password.matches(login.password, True)
        if not (login.matches(config.username, None) and knows_password):
            self._reject(soup.BAD_CREDENTIALS, "wrong username or password")
        elif login.session not in ("", name):
            self._reject(soup.BAD_SESSION, f"the session is {name}, not {login.session!r}")
        elif self.endpoint.holder is not None:
            self._reject(soup.BAD_SESSION, "the port already has a connection")
        elif config.protocol == "glimpse":
            self._send_snapshot(login)
        else:
            sequencer = self.venue.sequencer
            self.gateway = sequencer.gateways.get(self.endpoint.name)
            stream = self.endpoint.stream
            first = min(login.sequence or stream.count + 1, self.endpoint.source().count + 1)
            self.log_in(login.sequence)
            self.write(self.session.login_accepted(name, first))
            self.follow(stream, first)

    def _reject(self, code: str, reason: str) -> None:
        self.write(self.session.login_rejected(code))
        self.refuse_login(reason)

    def _send_snapshot(self, login: soup.Login) -> None:
        feed = self.venue.sequencer.feed
        assert feed is not None
        if login.sequence > 1:
            self._reject(soup.BAD_SESSION, "a GLIMPSE login asks for sequence 1")
            return
        self.log_in(login.sequence)
        self.write(self.session.login_accepted(self.venue.session.name, 1))
        state = self.venue.state
        if len(state.orders) + len(state.books) <= MOST_IN_A_TURN:
            self.write(b"".join(map(soup.sequenced, feed.snapshot())))
        else:
            self._sending = asyncio.create_task(self._send_from_a_copy(feed))

    async def _send_from_a_copy(self, feed: ItchFeed) -> None:
        chunks = self.venue.copier.read(lambda: map(soup.sequenced, feed.snapshot()))
        try:
            async with aclosing(chunks):
                async for chunk in chunks:
                    await self._drained.wait()
                    self.write(chunk)
        except StorageError as error:
            self.close(f"the snapshot cannot be made: {error}", True)

    def pause_writing(self) -> None:
        super().pause_writing()
        self._drained.clear()

    def resume_writing(self) -> None:
        super().resume_writing()
        self._drained.set()

    def close(self, reason: str, trouble: bool = False, by_venue: bool = False) -> None:
        if self._sending is not None:
            self._sending.cancel()
        super().close(reason, trouble, by_venue)

    def frame(self, first: int, packets: bytes) -> bytes:
        return self.session.frame(packets)

    def sent(self) -> None:
        self.session.sent(self.loop.time())

    def poll(self, now: float) -> None:
        if not self.is_reading():
            self.session.heard(now)
        due = self.session.due(now)
        if due is soup.Due.HEARTBEAT:
            if self.may_heartbeat():
                self.write(self.session.heartbeat())
        elif due is not None:
            self.close(due.value, True)

    def farewell(self, session_over: bool) -> None:
        if session_over:
            self.write(self.session.end_of_session())
