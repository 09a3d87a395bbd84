"""Opening and ending lockstep."""

from typing import Annotated, Any

from msgspec import Meta

from ...config.schema import ANY_PORT, Timeout
from ...config.values import Address
from ...engine.reasons import Refused
from ..lockstep.pacer import NO_GAPS, Lockstep
from .routing import Body, Call, route


class LockstepTerms(Body, frozen=True):
    """By default it listens on any port of loopback. `timeout` and `grace` are in seconds."""

    listen: Address | None = None
    timeout: Timeout = 30.0
    grace: Annotated[float, Meta(ge=0, le=60)] = 0.002


class LockstepEnd(Body, frozen=True):
    failure: Annotated[str, Meta(max_length=2000)] = ""


def _view(call: Call) -> dict[str, Any]:
    lockstep: Lockstep = call.parts.lockstep
    address = lockstep.address and Address(lockstep.address.connect_host, lockstep.address.port)
    ports = call.parts.listeners.endpoints.values()
    return {
        "address": address and str(address),
        "algos": len(lockstep.algos),
        "joined": lockstep.joined,
        "logins": sum(port.logged_in() for port in ports),
        "inexact": lockstep.doubts,
        "failure": lockstep.failure or None,
    }


@route("GET", "/v1/lockstep")
async def read_lockstep(call: Call) -> object:
    """Where lockstep listens, who has joined, and whether it has failed."""
    return _view(call)


@route(
    "POST",
    "/v1/lockstep",
    LockstepTerms,
    conflict="It is open, a jump is under way, a port has sequence_gap, or the address is taken.",
)
async def open_lockstep(call: Call, terms: LockstepTerms) -> object:
    """Stop the clock and listen for algos. From here on, a move of the clock waits for them."""
    async with call.parts.adding:
        if call.parts.lockstep.address is not None or call.venue.jump is not None:
            raise Refused("lockstep is open already, or the clock is in a jump")
        if any(each.faults.sequence_gap for each in call.parts.listeners.endpoints.values()):
            raise Refused(NO_GAPS)
        await call.parts.lockstep.open(terms.listen or ANY_PORT, terms.timeout, terms.grace)
    return _view(call)


@route("POST", "/v1/lockstep/end", LockstepEnd)
async def end_lockstep(call: Call, body: LockstepEnd) -> object:
    """Tell the algos that the run is over. A `failure` goes in the report."""
    call.parts.lockstep.close(body.failure)
    return _view(call)
