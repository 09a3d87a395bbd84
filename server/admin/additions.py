"""Adding a symbol, a firm or a port to a running venue."""

from collections.abc import Container
from contextlib import nullcontext

from ...config import additions
from ...config.additions import Row
from ...config.schema import Config, ParticipantConfig, PortConfig, SymbolConfig
from ...engine.reasons import Refused
from .ports import port_view
from .risk import risk_view
from .routing import Call, route
from .symbols import symbol_view


def _config_with(call: Call, row: Row) -> Config:
    venue, (table, name) = call.venue, additions.place_of(row)
    present: dict[str, Container[str]] = {
        "symbols": venue.state.books,
        "participants": venue.state.accounts,
        "ports": {each.name for each in venue.blueprint.dialects},
    }
    if name in present[table]:
        raise Refused(f"{name} is among the {table} already")
    return additions.with_row(venue.config, row, venue.setup.overrides)


async def _add(call: Call, row: Row) -> None:
    async with call.parts.adding:
        config = _config_with(call, row)
        is_port = isinstance(row, PortConfig)
        async with call.parts.listeners.adding(config.ports[-1]) if is_port else nullcontext():
            # Again, since a reset may have come while the port was bound.
            call.venue.add(additions.stored(row, call.given), _config_with(call, row))


@route("POST", "/v1/symbols", SymbolConfig, conflict="The symbol exists.")
async def add_symbol(call: Call, symbol: SymbolConfig) -> object:
    """List a symbol, with the keys of [[symbols]]. It trades at once."""
    await _add(call, symbol)
    if not call.venue.behind:
        call.venue.work()  # the background market's first step
    return symbol_view(call.venue.state, call.venue.state.books[symbol.symbol])


@route("POST", "/v1/participants", ParticipantConfig, conflict="The MPID exists.")
async def add_participant(call: Call, participant: ParticipantConfig) -> object:
    """Add a firm, with the keys of [[participants]]. Ports that name no MPIDs take its orders."""
    await _add(call, participant)
    return risk_view(call.venue.state, call.venue.state.accounts[participant.mpid])


@route("POST", "/v1/ports", PortConfig, conflict="The port exists, or its address is taken.")
async def add_port(call: Call, port: PortConfig) -> object:
    """Add a port, with the keys of [[ports]]. The answer has its address."""
    await _add(call, port)
    return port_view(call.parts.listeners.endpoints[port.name])
