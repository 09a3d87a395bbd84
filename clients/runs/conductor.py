"""One run on a venue that is up: start the algo, play the hours, and say how it ended."""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..admin import AdminClient, AdminError, Answer
from .algos import Algo

_POLL_SECONDS = 0.01
_SETTLE_SECONDS = 0.5  # from the first login of a client that is not in lockstep
_EXIT_SECONDS = 2.0


@dataclass(frozen=True)
class RunOptions:
    """`to` is by default a second after the close. The rest are as the command's options."""

    to: str | None = None
    algos: int = 1
    timeout: float = 30.0
    grace: float = 0.002
    logins: int = 0


async def conduct(admin: AdminClient, algo: Algo, terms: RunOptions) -> str:
    """Returns what went wrong, or blank."""
    opening = {"timeout": terms.timeout, "grace": terms.grace}
    address = (await admin.call("POST", "/v1/lockstep", opening))["address"]
    patience = 0.0
    try:
        await algo.start(address)
        cause = await _gather(admin, algo, terms) or await _play(admin, algo, terms)
        view = await admin.call("POST", "/v1/lockstep/end", {"failure": cause[:2000]})
        paced = view["joined"] and not view["failure"]
        patience = terms.timeout if paced else 0.0  # it may have things to write up
    finally:
        afterwards = await algo.stop(patience)
    failure: str = view["failure"] or (f"after the end, {afterwards}" if afterwards else "")
    return failure


async def _view(admin: AdminClient) -> Answer:
    view: Answer = await admin.call("GET", "/v1/lockstep")
    return view


async def _gather(admin: AdminClient, algo: Algo, terms: RunOptions) -> str:
    """Time stands until every algo has joined, or a client that knows no lockstep has logged in."""
    deadline, settled = time.monotonic() + terms.timeout, 0.0
    while True:
        ended = algo.ended.done()
        view, now = await _view(admin), time.monotonic()
        enough = view["logins"] >= terms.logins
        if view["logins"] and enough and not view["joined"]:
            settled = settled or now + _SETTLE_SECONDS
        if (
            (view["joined"] >= terms.algos and enough)
            or view["failure"]
            or (settled and not view["joined"] and now > settled)
        ):
            return ""
        if ended:
            return algo.ended.result() or ("" if settled else _too_few(view, terms, "it ended"))
        if now > deadline:
            return _too_few(view, terms, f"{terms.timeout:g} s had passed")
        await asyncio.sleep(_POLL_SECONDS)


def _too_few(view: Answer, terms: RunOptions, when: str) -> str:
    who = "the algo had not"
    if view["logins"] < terms.logins:
        who = f"only {view['logins']} of {terms.logins} clients had"
    elif view["joined"]:
        who = f"only {view['joined']} of {terms.algos} algos had"
    return f"{who} connected when {when}"


async def _play(admin: AdminClient, algo: Algo, terms: RunOptions) -> str:
    to = terms.to or _after((await admin.clock())["close"])
    while True:
        view = await _view(admin)
        if view["joined"] and not view["algos"]:  # they have left: why?
            await asyncio.wait([algo.ended], timeout=_EXIT_SECONDS)
        cause = algo.ended.result() if algo.ended.done() else ""
        if view["failure"]:  # one that was told of the failure has nothing to add
            return cause if "bye" in view["failure"] else ""
        if cause:
            return cause
        jump = asyncio.ensure_future(admin.set_clock(to))
        try:
            either: list[asyncio.Future[Any]] = [jump, algo.ended]
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
            if algo.ended.done() and algo.ended.result() and not jump.done():
                await admin.call("DELETE", "/v1/clock/jump")
            await jump
            return ""
        except AdminError as error:
            if "was stopped" not in error.message and not (await _view(admin))["failure"]:
                raise
        finally:
            if jump.cancel():
                with suppress(asyncio.CancelledError, AdminError):
                    await jump


def _after(close: str) -> str:
    hours, minutes, seconds = map(int, close.split(":"))
    minutes, seconds = divmod(60 * minutes + seconds + 1, 60)
    return f"{hours + minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
