"""The venue's admin API: the clock, the rest of the market, faults, and what became of an order."""

import asyncio
import datetime
import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, Self, TypeAlias
from urllib.parse import quote, urlsplit

import aiohttp
from yarl import URL

from .connections import lockstep
from .order_entry.prices import Price, to_decimal

Answer: TypeAlias = dict[str, Any]

_PROGRESS_SECONDS = 0.25


class AdminError(Exception):
    """The venue refused a call, with this HTTP `status`. Status 0: it gave no answer."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message, status)
        self.message = message
        self.status = status

    def __str__(self) -> str:
        return self.message


def segment(name: object) -> str:
    """Any text as one part of a path. Dots are quoted too, since ".." is a fair order id."""
    return quote(str(name), safe="").replace(".", "%2E")


def _dollars(price: Price | None) -> Decimal | None:
    return None if price is None else to_decimal(price)


def _plain(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    raise TypeError(f"{value!r} cannot be sent as JSON")


def _given(**body: object) -> Answer:
    return {key: value for key, value in body.items() if value is not None}


class AdminClient:
    """An async context manager. Answers are the API's JSON, in which prices are strings.

    Prices are given as Decimal or str. A call returns once its effects are written to the ports.

    A move of the clock is waited for as long as the venue answers, and is stopped if the wait is
    canceled. Meanwhile `on_progress` is told its name and the percentage done, and at last 100.
    """

    def __init__(
        self,
        url: str,
        token: str | None = None,
        *,
        timeout: float = 60.0,
        on_progress: Callable[[str, float], None] | None = None,
    ) -> None:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.query:
            raise ValueError(f"{url!r} is not an admin URL such as http://127.0.0.1:9000")
        self.url = str(URL(url).with_fragment(None)).rstrip("/")
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._timeout = timeout
        self._on_progress = on_progress or (lambda what, percent: None)
        self._http: aiohttp.ClientSession | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        http, self._http = self._http, None
        if http is not None:
            await http.close()

    async def call(self, method: str, path: str, body: object = None) -> Any:
        """Any call, such as ("GET", "/v1/mpids"). An answer that is not JSON comes as text."""
        if not path.startswith("/"):
            raise ValueError(f"a path begins with '/', unlike {path!r}")
        with lockstep.standing_still():
            if method.upper() == "POST" and path in ("/v1/clock", "/v1/reset"):
                return await self._jump(path, body)
            return await self._request(method, path, body, self._timeout)

    async def _jump(self, path: str, body: object) -> Any:
        waiting, what = asyncio.ensure_future(self._request("POST", path, body, None)), ""
        try:
            while not (await asyncio.wait([waiting], timeout=_PROGRESS_SECONDS))[0]:
                if jump := (await self.clock()).get("jump"):
                    what = what or f"Moving the clock to {jump['date']} {jump['to']}"
                    self._on_progress(what, min(jump["percent"], 99.9))
            return waiting.result()
        except asyncio.CancelledError:
            if what:
                with suppress(AdminError):
                    await self._request("DELETE", "/v1/clock/jump", None, 1)
            raise
        finally:
            if not waiting.cancel():
                waiting.exception()  # it has been seen, or no longer matters
            if what:
                self._on_progress(what, 100)

    async def _request(self, method: str, path: str, body: object, timeout: float | None) -> Any:
        if self._http is None:
            self._http = aiohttp.ClientSession(trust_env=False)
        url = URL(self.url + quote(path, safe="/%?&=:+,"), encoded=True)
        data = None if body is None else aiohttp.JsonPayload(body, dumps=_dumps)
        try:
            async with self._http.request(
                method,
                url,
                data=data,
                headers=self._headers,
                allow_redirects=False,
                timeout=aiohttp.ClientTimeout(timeout),
            ) as reply:
                text = await reply.text(errors="replace")
            answer = json.loads(text) if reply.content_type == "application/json" else text
        except (aiohttp.ClientError, TimeoutError, json.JSONDecodeError) as error:
            why = str(error) or f"{self._timeout:g} s have passed"
            raise AdminError(f"no answer from {self.url} to {method} {path}: {why}", 0) from error
        if reply.status >= 300:
            said = answer.get("error") if isinstance(answer, dict) else None
            raise AdminError(str(said or f"{reply.status} {reply.reason}"), reply.status)
        return answer

    async def _on(self, method: str, kind: str, *names: object, body: object = None) -> Answer:
        answer: Answer = await self.call(
            method, "/".join(["/v1", kind, *map(segment, names)]), body
        )
        return answer

    # The venue

    async def clock(self) -> Answer:
        return await self._on("GET", "clock")

    async def set_clock(self, to: str | datetime.time, date: datetime.date | None = None) -> Answer:
        """Move forward to a time such as "15:50:00", firing all that is due on the way."""
        return await self._on("POST", "clock", body=_given(to=to, date=date))

    async def advance(self, seconds: float | Decimal) -> Answer:
        return await self._on("POST", "clock", body={"advance": seconds})

    async def set_speed(self, speed: float) -> Answer:
        """Run the clock at this multiple of real time. 0 stops it."""
        return await self._on("POST", "clock", body={"speed": speed})

    async def reset(self) -> Answer:
        """Back to the config's start. Every connection is ended."""
        return await self._on("POST", "reset")

    # Symbols

    async def symbol(self, symbol: str) -> Answer:
        """State, quotes, bands, last sale and official prices."""
        return await self._on("GET", "symbols", symbol)

    async def book(self, symbol: str) -> Answer:
        """`bids` and `asks`, one entry for each order, in priority."""
        return await self._on("GET", "symbols", symbol, "book")

    async def imbalance(self, symbol: str) -> Answer:
        return await self._on("GET", "symbols", symbol, "imbalance")

    async def set_away_quote(
        self,
        symbol: str,
        bid: Price | None,
        ask: Price | None,
        *,
        bid_size: int | None = None,
        ask_size: int | None = None,
    ) -> Answer:
        """The other markets' quote. None is no side, and a side with no size is never used up."""
        body = _given(bid=_dollars(bid), ask=_dollars(ask), bid_size=bid_size, ask_size=ask_size)
        return await self._on("PUT", "symbols", symbol, "away-quote", body=body)

    async def release_away_quote(self, symbol: str) -> Answer:
        """Hand it back to the background market."""
        return await self._on("DELETE", "symbols", symbol, "away-quote")

    async def market_event(
        self,
        kind: str,
        *,
        at: str | None = None,
        percent: float | None = None,
        seconds: int | None = None,
        symbols: Sequence[str] = (),
    ) -> Answer:
        """A bad day in the reactive market, such as "flash_crash"; by default now."""
        body = _given(kind=kind, at=at, percent=percent, seconds=seconds, symbols=list(symbols))
        return await self._on("POST", "market", "events", body=body)

    async def set_bands(self, symbol: str, lower: Price | None, upper: Price | None) -> Answer:
        """Fix the LULD bands for the day. With two Nones the symbol's tier sets them."""
        body = _given(lower=_dollars(lower), upper=_dollars(upper))
        return await self._on("PUT", "symbols", symbol, "luld", body=body)

    async def halt(
        self, symbol: str, code: str | None = None, *, ipo_price: Price | None = None
    ) -> Answer:
        body = _given(code=code, ipo_price=_dollars(ipo_price))
        return await self._on("POST", "symbols", symbol, "halt", body=body)

    async def quote_only(self, symbol: str, seconds: float | None = None) -> Answer:
        """Begin the period that ends in the Halt Cross."""
        return await self._on("POST", "symbols", symbol, "quote-only", body=_given(seconds=seconds))

    async def pause(self, symbol: str) -> Answer:
        """Begin a five-minute LULD pause."""
        return await self._on("POST", "symbols", symbol, "pause")

    async def resume(self, symbol: str) -> Answer:
        """Run the Halt Cross now."""
        return await self._on("POST", "symbols", symbol, "resume")

    # Orders and trades

    async def order(self, port: str, client_id: str | int) -> Answer:
        """An order's state and its `history`, each step with its `rule`."""
        return await self._on("GET", "ports", port, "orders", client_id)

    async def fill(self, port: str, client_id: str | int, shares: int) -> Answer:
        """Execute a resting order at its own price, with no other side."""
        body = {"shares": shares}
        return await self._on("POST", "ports", port, "orders", client_id, "fill", body=body)

    async def break_trade(self, match_number: int, reason: str | None = None) -> Answer:
        return await self._on("POST", "trades", match_number, "break", body=_given(reason=reason))

    async def report(self, mpid: str) -> Answer:
        """Today's positions, P&L, fees, fills and rejects, with `symbols` for each."""
        return await self._on("GET", "mpids", mpid, "report")

    # Risk

    async def risk(self, mpid: str) -> Answer:
        return await self._on("GET", "mpids", mpid, "risk")

    async def set_risk(self, mpid: str, **settings: Price | bool | Sequence[str] | None) -> Answer:
        """Such as gross_executed="1000000". Keys left out stay, and None removes a limit."""
        return await self._on("PUT", "mpids", mpid, "risk", body=settings)

    async def trip(self, mpid: str) -> Answer:
        """Trigger the Kill Switch."""
        return await self._on("POST", "mpids", mpid, "trip")

    async def reactivate(self, mpid: str) -> Answer:
        return await self._on("POST", "mpids", mpid, "reactivate")

    # Ports and faults

    async def ports(self) -> list[Answer]:
        ports: list[Answer] = (await self._on("GET", "ports"))["ports"]
        return ports

    async def port(self, name: str) -> Answer:
        """Address, login name, connections, next sequence number, open orders and faults."""
        return await self._on("GET", "ports", name)

    async def activity(self, port: str, after: int = 0, limit: int = 100) -> Answer:
        """`activity`, the latest messages and session events numbered above `after`, and `last`."""
        path = f"/v1/ports/{segment(port)}/activity?after={after:d}&limit={limit:d}"
        answer: Answer = await self.call("GET", path)
        return answer

    async def disconnect(self, port: str) -> Answer:
        """Drop the port's connections with no goodbye."""
        return await self._on("POST", "ports", port, "disconnect")

    async def set_faults(self, port: str, **faults: float | str) -> Answer:
        """Such as disconnect_after=3. Keys left out stay."""
        return await self._on("PUT", "ports", port, "faults", body=faults)

    async def clear_faults(self, port: str) -> Answer:
        return await self._on("DELETE", "ports", port, "faults")


def _dumps(body: object) -> str:
    return json.dumps(body, default=_plain, allow_nan=False)
