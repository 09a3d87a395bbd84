"""What may become of an order that rests or waits, as the market moves around it."""

from crossbook.engine.kinds import Choice, Cross, Peg, Phase, Routing, Tif

from . import pricing
from .matching import available
from .orders import EXTENDED, HOLDING, PARKED, RESTING, WAITING
from .prices import MINUTE, SECOND, beyond, reaches, weaker

STAY, MOVE, CANCEL, PARK = "stay", "move", "cancel", "park"
LATE = (9 * 60 + 28) * MINUTE  # for the open
LOO_CUTOFF = LATE + 90 * SECOND


def locked_in(market, order):
    """Whether a cross has locked the order in (4702(b)(11)-(13), 4752)."""
    if order.state is not WAITING:
        return False
    if order.waits_for is Cross.CLOSE:
        return market.now >= market.close - 10 * MINUTE
    if order.waits_for is Cross.OPEN and market.now >= LATE - 3 * MINUTE * market.today:
        on_open = market.today and order.attributes.cross is Cross.OPEN
        return order.entered < LATE or order.imbalance_only or on_open
    return False


def has_ended(market, order):
    """4703(a), and the orders that are for Market Hours only."""
    if order.expires and market.now >= order.expires and not locked_in(market, order):
        return True
    if order.state is PARKED and market.now >= order.parked_at + SECOND:
        return True
    if EXTENDED in (order.state, order.pool):
        return not market.in_extended_close
    if market.phase is Phase.CLOSED:
        return order.terms.tif not in (Tif.SGTC, Tif.MGTC)
    return market.phase is Phase.POST_MARKET and (
        order.terms.tif in (Tif.MDAY, Tif.GTMC)
        or order.follows_quotes
        or order.supplemental
        or order.pool is HOLDING
        or (order.market_order and not order.cross_only)
    )


def routes(market, order, price):
    """Whether a routable order with this permitted price may go to the away quote (4758)."""
    sign = order.sign
    away, band = market.away[-sign], market.band(-sign)
    return (
        away > 0
        and reaches(sign, weaker(sign, price, order.collar), away)
        and not (band and beyond(-sign, away, band))
    )


def must_park(market, order):
    """A peg waits while it has no price. Only a Market Peg has one in a crossed NBBO."""
    if not order.may_park:
        return False
    crossed = order.peg is not Peg.MARKET and 0 < market.national(-1) < market.national(1)
    return crossed or not pricing.peg_reference(market, order, order.peg)


def fates(market, order):
    """The permitted fates, and the check and rule that apply if staying is not one of them."""
    if has_ended(market, order):
        return (CANCEL,), "expiry", "4703(a)"
    if order.state is WAITING or order.apart:
        return (STAY,), "", ""
    if must_park(market, order):
        return (STAY if order.state is PARKED else PARK,), "peg-waits", "4703(d)"
    if order.state is PARKED:
        own = pricing.own_price(market, order)
        price = min(own, pricing.permitted(market, order, own))
        floored = (CANCEL, STAY) * pricing.under_floor(order, price)
        return (MOVE, *floored, *(STAY,) * market.halted), "peg-returns", "4703(d)"
    if order.supplemental:
        return (CANCEL if order.leaves % market.lot else STAY,), "supplemental", "4702(b)(6)"
    if order.maker_peg:
        is_best = (STAY,) if order.display == pricing.maker_reference(market, order) else ()
        return (*peg_fates(market, order), *is_best), "maker-peg", "4702(b)(7)"
    if order.peg:
        # Ruling 8 lets a peg in at its limit, but does not promise that it stays.
        unpegged = () if pricing.peg_reference(market, order, order.peg) else (CANCEL,)
        return (*peg_fates(market, order), *unpegged), "peg-price", "4703(d), rulings 30 and 35"
    due, check, rule = limit_fates(market, order)
    return (*due, STAY) if market.halted else due, check, rule


def peg_fates(market, order):
    own = pricing.own_price(market, order)
    if not own:
        return (CANCEL,)
    price = pricing.permitted(market, order, own)
    if not order.managed:
        allowed = pricing.permitted(market, order, order.price) == order.price
        return (STAY,) if allowed and reaches(order.sign, own, order.price) else (CANCEL,)
    if pricing.under_floor(order, min(own, price)):
        return (CANCEL,)
    if order.attributes.routing is Routing.REACTIVE and routes(market, order, price):
        return (MOVE, STAY) if market.halted else (MOVE,)
    ranked, display, stepped_back = pricing.resting_prices(market, order, price)
    moved = (MOVE, CANCEL) if ranked <= 0 or pricing.under_floor(order, ranked) else (MOVE,)
    if (ranked, display) == (order.price, order.display):
        return (
            (STAY,)
            if own == order.pegged_to and not meets_minimum(market, order, price)
            else (STAY, MOVE)
        )
    if (own == order.pegged_to or stepped_back) and stands(market, order, price, stepped_back):
        return (STAY, *moved)
    return moved


def note_stay(market, order):
    """A peg that is already where the quotes would put it has answered them."""
    if order.maker_peg and order.display != market.away[order.sign]:
        if order.display == pricing.maker_reference(market, order):
            order.pegged_to = order.display
    elif order.peg and order.managed and (own := pricing.own_price(market, order)):
        prices = pricing.resting_prices(market, order, pricing.permitted(market, order, own))
        if order.display and prices[:2] == (order.price, order.display):
            order.pegged_to = own


def meets_minimum(market, order, price):
    """Whether an order that stepped back for its minimum would trade if it moved up."""
    reach = order.minimum and pricing.reach(market, order, price)
    return reach and reach != order.price and available(market, order, reach, price) >= order.needs


def stands(market, order, price, stepped_back):
    """Whether it may keep a price that it could not be given now, since it was there first."""
    sign = order.sign
    if order.display:
        away, band = market.protected(sign), market.band(sign)
        if band and beyond(sign, order.price, band):
            return False
        bid = market.short_bid(order)
        return (away and reaches(sign, order.display, away)) or order.display <= bid
    if not stepped_back:
        return False
    price = pricing.reach(market, order, price)
    target = pricing.resting_prices(market, order, price)[0]
    return reaches(sign, price, order.price) and reaches(sign, order.price, target)


def limit_fates(market, order):
    sign, managed = order.sign, order.managed
    forced = (MOVE,) if managed else (CANCEL,)
    band, away = market.band(sign), market.protected(sign)
    if band and beyond(sign, order.price, band):
        return forced, "band", "4120(a)(12)"
    price = pricing.permitted(market, order, order.limit)
    if not order.display:
        if order.price <= market.short_bid(order):
            return forced, "short-sale", "Rule 201"
        if away and beyond(sign, order.price, away):
            return forced, "hidden-through-quote", "Rule 611"
    if order.attributes.routing is Routing.REACTIVE and routes(market, order, price):
        return (MOVE,), "routes-again", "4758"
    if order.price == order.limit and order.display in (0, order.limit):
        return (STAY,), "", ""
    if not managed:
        return fixed_fates(market, order), "port-choice", "4702(b)(4)(B)"
    ranked, display, stepped_back = pricing.resting_prices(market, order, price)
    if (ranked, display) == (order.price, order.display) or stands(
        market, order, price, stepped_back
    ):
        return (STAY, MOVE) if meets_minimum(market, order, price) else (STAY,), "", ""
    return (MOVE, CANCEL) if ranked <= 0 else (MOVE,), "follows-market", "4702(b)(4)(B)"


def fixed_fates(market, order):
    """What the port chose for an adjusted order. With several obstacles, any choice may apply."""
    sign, permitted = order.sign, set()
    for obstacle, was in order.obstacles.items():
        if obstacle is pricing.BOOK:
            contra = market.quote(-sign, 1)
            cleared = not contra or beyond(sign, contra, order.limit)
            if any(reaches(sign, order.limit, other.price) for other in market.resting(-sign)):
                permitted.add(STAY)
        elif obstacle and market.market_hours:
            now = pricing.slid(market, order, order.limit)
            closer = [beyond(sign, *prices) for prices in zip(now, was, strict=True)]
            cleared = any(closer)
            if not closer[1] or market.opened[sign]:  # an ISO need not change the NBBO
                permitted.add(STAY)
        else:
            cleared = False
        choice = getattr(order.port, obstacle) if cleared else Choice.REMAIN
        if choice is Choice.DISPLAY and order.shown and not order.attributable:
            permitted.add(MOVE)
            price = pricing.permitted(market, order, order.limit)
            if pricing.resting_prices(market, order, price)[1] != order.limit:
                permitted.add(STAY)
        else:
            permitted.add(CANCEL if choice is Choice.CANCEL else STAY)
    return tuple(sorted(permitted)) or (STAY,)


def allows(market, order, price):
    """Whether a peg's own terms allow this price."""
    own = pricing.own_price(market, order)
    return own > 0 and reaches(order.sign, own, price)


def stale_pegs(market):
    return {
        order
        for order in market.orders.values()
        if order.peg and order.state is RESTING and not allows(market, order, order.price)
    }
