"""The background market: its bad days, and its away quote."""

from ...config import events
from ...config.schema import MarketEvent
from ...engine.reasons import Refused
from ...engine.units import format_time
from ..market.background import BackgroundMarket
from .routing import Call, route
from .symbols import symbol_view


def _market(call: Call) -> BackgroundMarket:
    if call.parts.market is None:
        raise Refused("this venue has no background market; add [market] to its config")
    call.venue.catch_up()
    return call.parts.market


@route(
    "POST",
    "/v1/market/events",
    MarketEvent,
    conflict="There is no reactive market, or it cannot happen at that time.",
)
async def add_market_event(call: Call, event: MarketEvent) -> object:
    """A gap, flash crash, news halt, closing imbalance or circuit breaker: now, or later today."""
    market, venue = _market(call), call.venue
    events.check_event(event, venue.config.market_symbols)
    event = market.schedule(venue, event)
    venue.commit()
    if venue.jump is None:
        await venue.start_jump(lambda now: now).ended.wait()
    return {
        "kind": event.kind,
        "at": format_time(event.at or 0),
        "percent": events.percent_of(event),
        "seconds": event.seconds or events.USUAL_SECONDS.get(event.kind),
        "symbols": [str(each) for each in event.symbols] or venue.config.market_symbols,
    }


@route("DELETE", "/v1/symbols/{symbol}/away-quote", conflict="The symbol has no background market.")
async def release_away_quote(call: Call) -> object:
    """Hand the away quote back to the background market, which goes on from where it is."""
    symbol = call.book().symbol
    _market(call).take_back_quote(call.venue, symbol)
    return symbol_view(call.venue.state, call.book())
