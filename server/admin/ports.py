"""Ports, and the faults that a tester can ask of them."""

import asyncio
from dataclasses import asdict, replace
from typing import Annotated, Any

from msgspec import Meta, structs

from ...config.convert import Invalid
from ...config.schema import ORDER_ENTRY, Count
from ...engine.commands import RejectNext
from ...engine.reasons import Reason, Refused
from ..links.endpoint import Endpoint, Faults
from ..lockstep.pacer import NO_GAPS
from .parameters import Number
from .routing import Body, Call, route

AFTER = Number("after", "Only entries numbered above this.")
# Decoding is slow, and trading waits for it.
LIMIT = Number("limit", "Only so many of the newest.", default=100, most=500)


class FaultChange(Body, frozen=True):
    """Keys left out stay, and one that does not fit the port is refused.

    `delay` is in seconds and `throttle` in messages a second. The other numbers are counts: of
    messages, of FIX messages to leave out (`sequence_gap`), of Mold packets, and of new orders.
    """

    disconnect_after: Count | None = None
    delay: Annotated[float, Meta(ge=0, le=60)] | None = None
    heartbeats: bool | None = None
    throttle: Count | None = None
    sequence_gap: Count | None = None
    lose_packets: Count | None = None
    reorder_packets: Annotated[int, Meta(ge=0, le=1000)] | None = None
    reject_next: Count | None = None
    reject_reason: Reason | None = None


def port_view(endpoint: Endpoint) -> dict[str, Any]:
    sequencer, config = endpoint.venue.sequencer, endpoint.config
    port = sequencer.engine.state.ports.get(endpoint.name)
    gateway = sequencer.gateways.get(endpoint.name)
    sequences = sequencer.fix_sequences.get(endpoint.name)
    sent = endpoint.source().count if config.protocol != "glimpse" else 0
    return {
        "name": endpoint.name,
        "protocol": config.protocol,
        "host": endpoint.address.host,
        "port": endpoint.address.port,
        "username": config.client_comp_id
        if config.speaks_fix
        else config.username and str(config.username),
        "comp_id": str(config.comp_id) if config.speaks_fix else None,
        "wire": (config.wire or "text") if config.protocol == "flite" else None,
        "version": (config.version or "1.1") if config.protocol == "rash" else None,
        "mpids": list(endpoint.dialect.mpids) if endpoint.exclusive else [],
        "connections": sum(link.logged_in for link in endpoint.links),
        "next_sequence": sent + 1 - (sequences.skipped if sequences else 0),
        "received": sum(gateway.received_by_type) if gateway else 0,
        "open_orders": len(port.orders) if port else 0,
        "faults": asdict(endpoint.faults) | {"reject_next": port.rejects_due if port else 0},
    }


@route("GET", "/v1/ports")
async def list_ports(call: Call) -> object:
    """Every port, with its address, state and faults."""
    return {"ports": [port_view(each) for each in call.parts.listeners.endpoints.values()]}


@route("GET", "/v1/ports/{name}")
async def read_port(call: Call) -> object:
    """One port's address, state and faults."""
    return port_view(call.endpoint())


@route("GET", "/v1/ports/{name}/activity", query=(AFTER, LIMIT))
async def read_activity(call: Call) -> object:
    """The port's latest decoded messages and session events, numbered above `after`."""
    activity = call.parts.activities.by_port[call.endpoint().name]
    after, limit = AFTER.read(call.request), LIMIT.read(call.request)
    return {"last": activity.last, "activity": activity.after(after, limit)}


@route("POST", "/v1/ports/{name}/disconnect", Body)
async def disconnect(call: Call, _: Body) -> object:
    """Drop the port's connections now, with no goodbye."""
    endpoint = call.endpoint()
    for link in list(endpoint.links):
        link.cut("the operator asked for a disconnect")
    await asyncio.sleep(0)  # cancel-on-disconnect has its turn
    return port_view(endpoint)


@route(
    "PUT",
    "/v1/ports/{name}/faults",
    FaultChange,
    conflict="A sequence_gap is asked for in lockstep.",
)
async def set_faults(call: Call, change: FaultChange) -> object:
    """Inject faults. The counts run down as they are used."""
    endpoint = call.endpoint()
    config = endpoint.config
    given = {key: value for key, value in structs.asdict(change).items() if value is not None}
    for keys, fits, needs in (
        (("sequence_gap",), config.speaks_fix, "a FIX session"),
        (("lose_packets", "reorder_packets"), config.mold is not None, "a Mold feed"),
        (("reject_next", "throttle"), config.protocol in ORDER_ENTRY, "an order-entry port"),
        (("delay", "disconnect_after"), config.protocol != "glimpse", "a sequenced stream"),
        (("reject_reason",), "reject_next" in given, "reject_next as well"),
    ):
        for key in keys:
            if given.get(key) and not fits:
                raise Invalid(key, f"needs {needs}")
    if given.get("sequence_gap") and call.parts.lockstep.address is not None:
        raise Refused(NO_GAPS)
    reason = given.pop("reject_reason", Reason.UNSUPPORTED)
    if "reject_next" in given and config.protocol in ORDER_ENTRY:
        call.venue.command(RejectNext(endpoint.name, given["reject_next"], reason))
    given.pop("reject_next", None)
    endpoint.set_faults(replace(endpoint.faults, **given))
    return port_view(endpoint)


@route("DELETE", "/v1/ports/{name}/faults")
async def clear_faults(call: Call) -> object:
    """End all of the port's faults."""
    endpoint = call.endpoint()
    endpoint.set_faults(Faults())
    if endpoint.config.protocol in ORDER_ENTRY:
        call.venue.command(RejectNext(endpoint.name, 0, Reason.UNSUPPORTED))
    return port_view(endpoint)
