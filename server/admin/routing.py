"""How a call is declared: its path, its body, and who may make it."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from contextlib import aclosing
from dataclasses import dataclass, field
from typing import Any

from aiohttp import web
from msgspec import Struct

from ...config.blueprint import INTERNAL_MPIDS
from ...engine.rulebook import FILINGS
from ...engine.state.book import Book
from ...engine.state.members import Account
from ...engine.state.whole import EngineState
from ...engine.units import format_price
from ..console.tape import Tape
from ..links.endpoint import Endpoint
from ..links.listeners import Listeners
from ..lockstep.pacer import Lockstep
from ..market.background import BackgroundMarket
from ..market.playback.player import Playback
from ..metrics import Metrics
from ..monitoring.activity import Activities
from ..monitoring.notices import Notices
from ..monitoring.reports import LiveReport
from ..venue import Venue
from .access import Access, Caller
from .parameters import Parameter


class ApiError(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class Body(Struct, frozen=True):
    """A body with no keys, which may be left out."""


@dataclass(frozen=True)
class Parts:
    """What the API reads and controls."""

    venue: Venue
    listeners: Listeners
    activities: Activities
    notices: Notices
    tape: Tape
    metrics: Metrics
    lockstep: Lockstep
    reports: LiveReport
    market: BackgroundMarket | None
    playback: Playback | None
    adding: asyncio.Lock = field(default_factory=asyncio.Lock)


def has_later_rules(state: EngineState) -> bool:
    """Whether the session's rulebook has a place for the settings that came after the filings."""
    return state.rulebook is not FILINGS


class Call:
    def __init__(self, parts: Parts, request: web.Request, caller: Caller) -> None:
        self.parts = parts
        self.venue = parts.venue
        self.request = request
        self.caller = caller
        self.given: Any = None  # the body, as plain data

    def require_later_rules(self, what: str) -> None:
        if not has_later_rules(self.venue.state):
            raise ApiError(409, f'{what} need a session that began with rules = "2026"')

    def book(self) -> Book:
        symbol = self.request.match_info["symbol"]
        book = self.venue.state.books.get(symbol.upper())
        if book is None:
            raise ApiError(404, f"unknown symbol {symbol!r}")
        return book

    def account(self) -> Account:
        mpid = self.request.match_info["mpid"]
        account = self.venue.state.accounts.get(mpid.upper())
        if account is None or account.mpid in INTERNAL_MPIDS:
            raise ApiError(404, f"unknown MPID {mpid!r}")
        return account

    def endpoint(self) -> Endpoint:
        name = self.request.match_info["name"]
        endpoint = self.parts.listeners.endpoints.get(name)
        if endpoint is None:
            raise ApiError(404, f"unknown port {name!r}")
        return endpoint

    async def json_in_pieces(
        self, pieces: Callable[[], Iterable[bytes]], small: bool
    ) -> web.StreamResponse:
        if small:
            return web.Response(body=b"".join(pieces()), content_type="application/json")
        return await self.from_a_copy(pieces, {"Content-Type": "application/json"})

    async def from_a_copy(
        self, pieces: Callable[[], Iterable[bytes]], headers: dict[str, str]
    ) -> web.StreamResponse:
        """For an answer that would take too long to make in one turn."""
        response = web.StreamResponse(headers=headers)
        async with aclosing(self.venue.copier.read(pieces)) as chunks:
            async for chunk in chunks:
                await response.prepare(self.request)
                await response.write(chunk)
        return response


Handler = Callable[..., Awaitable[Any]]


@dataclass(frozen=True)
class Route:
    method: str
    path: str
    handler: Handler  # takes the Call, then the body if there is one; its docstring describes it
    body: type[Struct] | None
    access: Access
    parameters: tuple[Parameter, ...]
    conflict: str  # when it is refused with 409

    @property
    def query(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.parameters)


ROUTES: list[Route] = []


def route(
    method: str,
    path: str,
    body: type[Struct] | None = None,
    access: Access = Access.OPERATOR,
    query: tuple[Parameter, ...] = (),
    conflict: str = "",
) -> Callable[[Handler], Handler]:
    def register(handler: Handler) -> Handler:
        ROUTES.append(Route(method, path, handler, body, access, query, conflict))
        return handler

    return register


def price_or_none(price: int) -> str | None:
    return format_price(price) if price else None
