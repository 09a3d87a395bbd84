"""One login: each request in turn, with its replies."""

import asyncio
import signal
import threading
from typing import Any

from ...clients import OrderClient
from ..common import warn
from .replacing import replace
from .replies import Explain, Replies
from .requests import Cancel, Enter, Replace, Request

_REFUSALS = ("rejected", "cancel_rejected")


async def converse(
    client: OrderClient,
    requests: list[Request],
    terms: dict[str, Any],
    history: bool,
    follow: bool,
    explain: Explain,
) -> bool:
    """Whether every request was carried out."""
    task = asyncio.current_task()
    assert task is not None
    # asyncio's own handler cancels in the middle of a step, where a timeout can swallow that.
    if threading.current_thread() is threading.main_thread():  # no other may take signals
        asyncio.get_running_loop().add_signal_handler(signal.SIGINT, task.cancel)
    replies, all_done = Replies(client, explain), True
    async with client:
        await replies.catch_up(shown=history)
        for request in requests:
            if isinstance(request, Replace):
                trouble = await replace(client, replies, request, terms)
            else:
                trouble = await _enter_or_cancel(client, replies, request, terms)
            if trouble:
                warn(trouble)
                all_done = False
        if follow:
            await replies.follow()
    return all_done


async def _enter_or_cancel(
    client: OrderClient, replies: Replies, request: Enter | Cancel, terms: dict[str, Any]
) -> str:
    """Returns what went wrong, or blank."""
    if isinstance(request, Enter):
        id, guess = await client.enter(*request, **terms), "its id has been used before"
    else:
        id, guess = request.id, "no such order is open on this port at a larger size"
        await client.cancel(*request)
    answers = await replies.about(id)
    if not answers:
        return f"no reply about {id!r}: perhaps {guess}"
    if any(each.kind in _REFUSALS for each in answers):
        return await replies.refusal(f"the request for {id!r}", id)
    if isinstance(request, Enter):
        await replies.warn_if_canceled(id, answers)
    return ""
