"""The admin API for code that is not async."""

import asyncio
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import wraps
from typing import Concatenate, ParamSpec, TypeVar

from .admin import AdminClient

P = ParamSpec("P")
R = TypeVar("R")


def _blocking(
    method: Callable[Concatenate[AdminClient, P], Awaitable[R]],
) -> Callable[Concatenate["BlockingAdminClient", P], R]:
    @wraps(method)
    def call(self: "BlockingAdminClient", /, *args: P.args, **kwargs: P.kwargs) -> R:
        async def once() -> R:
            async with AdminClient(self.url, self._token, timeout=self._timeout) as admin:
                return await method(admin, *args, **kwargs)

        # On another thread, since the caller's may be running an event loop already.
        thread = ThreadPoolExecutor(1)
        try:
            return thread.submit(asyncio.run, once()).result()
        finally:
            thread.shutdown(wait=False)  # an interrupted caller does not wait for the answer

    return call


class BlockingAdminClient:
    """AdminClient's calls without `await`. It keeps nothing open, so there is nothing to close."""

    def __init__(self, url: str, token: str | None = None, *, timeout: float = 60.0) -> None:
        self.url = AdminClient(url).url
        self._token = token
        self._timeout = timeout

    # The two ignores: mypy fears that a `**` parameter could be given a key named "self".
    call = _blocking(AdminClient.call)
    clock = _blocking(AdminClient.clock)
    set_clock = _blocking(AdminClient.set_clock)
    advance = _blocking(AdminClient.advance)
    set_speed = _blocking(AdminClient.set_speed)
    reset = _blocking(AdminClient.reset)
    symbol = _blocking(AdminClient.symbol)
    book = _blocking(AdminClient.book)
    imbalance = _blocking(AdminClient.imbalance)
    set_away_quote = _blocking(AdminClient.set_away_quote)
    release_away_quote = _blocking(AdminClient.release_away_quote)
    market_event = _blocking(AdminClient.market_event)
    set_bands = _blocking(AdminClient.set_bands)
    halt = _blocking(AdminClient.halt)
    quote_only = _blocking(AdminClient.quote_only)
    pause = _blocking(AdminClient.pause)
    resume = _blocking(AdminClient.resume)
    order = _blocking(AdminClient.order)
    fill = _blocking(AdminClient.fill)
    break_trade = _blocking(AdminClient.break_trade)
    report = _blocking(AdminClient.report)
    risk = _blocking(AdminClient.risk)
    set_risk = _blocking(AdminClient.set_risk)  # type: ignore[arg-type]
    trip = _blocking(AdminClient.trip)
    reactivate = _blocking(AdminClient.reactivate)
    ports = _blocking(AdminClient.ports)
    port = _blocking(AdminClient.port)
    activity = _blocking(AdminClient.activity)
    disconnect = _blocking(AdminClient.disconnect)
    set_faults = _blocking(AdminClient.set_faults)  # type: ignore[arg-type]
    clear_faults = _blocking(AdminClient.clear_faults)
