"""The grounds on which an order must be rejected. With none, it must be accepted."""

from crossbook.engine.kinds import Cross, Direction, Peg, Phase, Tif, TradingState

from . import later_risk, pricing
from .exposure import share_value
from .orders import EXTENDED, HOLDING
from .prices import DOLLAR, MINUTE, SECOND, beyond, ceil_tick, floor_tick, stronger
from .upkeep import LATE, LOO_CUTOFF, must_park

ENTRY, CHANGE, CORRECTION, REDUCTION = "entry", "change", "correction", "reduction"
MAY_REJECT = "may reject"  # in place of a check, where the rules permit either answer


def grounds(market, account, order, request):
    """Each ground, as the name of a check and its rule."""
    found = [*form(market, order), *hours(market, order), *cutoffs(market, order, request)]
    if request is REDUCTION:
        found = [(MAY_REJECT, rule) for _, rule in found]
        if account.killed:
            found.append((MAY_REJECT, "6130(e)"))
    else:
        found += risk_settings(market, account, order, request)
        found += later_risk.grounds(market, account.risk, order)
    if request is REDUCTION and market.today:
        return found
    for check, rule in protections(market, order):
        found.append((MAY_REJECT if request is REDUCTION and order.market_order else check, rule))
    return found


def form(market, order):
    given, managed = order.attributes, order.port.managed
    if market.today and order.terms.tif in (Tif.SGTC, Tif.MGTC):
        yield "good-till-canceled", "4703(a)"
    if order.limit != floor_tick(order.limit) or order.limit < 0:
        yield "off-tick", "ruling 28"
    if order.peg in (Peg.PRIMARY, Peg.MARKET) and not order.managed:
        yield "bad-terms", "4703(d)"
    if (order.post_only or order.midpoint_post_only) and order.terms.tif is Tif.IOC and managed:
        yield "bad-terms", "4702(b)(4)(C)"
    if order.supplemental and order.terms.shares < market.lot:
        yield "bad-terms", "4702(b)(6)"
    if given.min_qty and not order.minimum:
        yield "bad-terms", "4703(e)"
    if order.attributable and not market.members[order.mpid].market_maker:
        yield "bad-terms", "4702(b)(2)"
    flagged = given.cross is Cross.CLOSE and not order.cross_only and market.now < market.close
    if flagged and (order.post_only or order.follows_quotes or order.supplemental):
        yield "bad-terms", "4702(b)(12)(B)"


def hours(market, order):
    if market.phase is Phase.CLOSED:
        yield "hours", "4701(g)"
    if market.operations_halted or (market.halted and market.listing.tape != "C"):
        yield "halted", "4120"
    if order.pool is HOLDING and market.phase is Phase.POST_MARKET:
        yield "hours", "4702(b)(14)"
    if order.pool is EXTENDED and not (market.in_extended_close and order.limit):
        yield "hours", "4702(b)(17)"
    if order.attributes.cross is Cross.HALT and not market.halted:
        yield MAY_REJECT, "4703(l)"
    if (order.market_order and not order.cross_only) or order.supplemental:
        if market.phase is Phase.POST_MARKET:
            yield "hours", "4703(d)"
        elif (order.peg or order.ioc) and (market.halted or not market.market_hours):
            yield MAY_REJECT, "4703(d)"
    elif order.follows_quotes:
        if not market.market_hours:
            yield "hours", "4703(d)"
        elif market.halted:
            yield "halted", "4120"
    if order.follows_quotes and not market.halted and waits_for(market, order) is None:
        price = pricing.own_price(market, order)
        if must_park(market, order):
            if order.market_order:  # it has no limit to be acknowledged at
                yield MAY_REJECT, "ruling 34"
            return
        if not price or (
            order.market_order and not pricing.peg_reference(market, order, order.peg)
        ):
            yield "no-quote", "4703(d), rulings 7, 8 and 34"
        elif pricing.under_floor(order, min(price, pricing.permitted(market, order, price))):
            yield "midpoint-floor", "4702(b)(5)(A)"


def waits_for(market, order):
    """The cross that a new order must wait for, if any."""
    cross, early = order.attributes.cross, market.phase is Phase.PRE_MARKET
    if order.supplemental or order.pool:
        return None
    if cross is Cross.CLOSE and market.now < market.close:
        return cross
    if early and cross is Cross.OPEN and (order.cross_only or market.now < LATE or market.today):
        return cross
    if cross is Cross.HALT and market.halted:
        return cross
    if early and (order.market_order or order.terms.tif in (Tif.MDAY, Tif.MGTC)):
        return Cross.OPEN
    if market.halted and not order.ioc and not waits_overnight(market, order):
        return Cross.HALT
    return None


def waits_overnight(market, order):
    return order.terms.tif is Tif.MGTC and market.phase is Phase.POST_MARKET


def is_late_loc(market, order):
    return (
        order.attributes.cross is Cross.CLOSE
        and order.limit > 0
        and not order.imbalance_only
        and market.close - 5 * MINUTE <= market.now < market.close
    )


def is_late_loo(market, order):
    flagged = order.attributes.cross is Cross.OPEN and not order.imbalance_only
    return market.today and flagged and order.limit > 0 and LATE <= market.now < LOO_CUTOFF


def late_cap(market, sign, cross):
    """The more aggressive of the two reference prices, rounded as in ruling 18."""
    cap = market.listing.prior_close if cross is Cross.OPEN else 0
    for indicator in market.references:
        if indicator.cross is not cross:
            continue
        price = indicator.reference
        down, up = floor_tick(price), ceil_tick(price)
        nearest = up if up - price <= price - down else down
        rounded = {Direction.BUY: up, Direction.SELL: down}.get(indicator.direction, nearest)
        cap = stronger(sign, cap, rounded)
    return cap


def cutoffs(market, order, request):
    cross, left = order.attributes.cross, market.close - market.now
    if is_late_loo(market, order):
        cap = late_cap(market, order.sign, cross)
        if order.port.rejects_late_loc and beyond(order.sign, order.limit, cap):
            yield "late-loo", "4702(b)(9)"
    elif cross is Cross.OPEN and order.cross_only:
        late = market.now >= LATE and not order.imbalance_only
        if late or market.phase is not Phase.PRE_MARKET:
            yield "cut-off", "4702(b)(8)-(10)"
    if cross is not Cross.CLOSE:
        return
    if left <= 0:
        if order.cross_only:
            yield "cut-off", "4702(b)(11)-(13)"
    elif order.imbalance_only:
        return
    elif not order.limit:
        if left <= 5 * MINUTE and request is not CORRECTION:
            yield "cut-off", "4702(b)(11)"
    elif left <= 2 * MINUTE:
        yield "cut-off", "4702(b)(12)"
    elif left <= 5 * MINUTE:
        cap = late_cap(market, order.sign, cross)
        halted = market.halted and market.state is not TradingState.PAUSED
        if market.today and halted and market.halted_at <= market.close - 10 * MINUTE:
            yield "late-loc", "4754(b)(7)"
        if not cap and request is not CORRECTION:
            yield "late-loc", "4702(b)(12)(A)"
        if cap and order.port.rejects_late_loc:
            if beyond(order.sign, order.limit, cap):
                yield "late-loc", "4702(b)(12)(A)"
            elif all(beyond(order.sign, order.limit, told.reference) for told in market.references):
                yield MAY_REJECT, "4702(b)(12)(A)"  # the rounding may be for repricing alone


def protections(market, order):
    """4757(c) and (d), as in rulings 10 to 12 and 34."""
    if order.cross_only or market.halted or order.pool is HOLDING:
        return
    sign, far = order.sign, market.national(-order.sign)
    if order.market_order:
        if waits_for(market, order) is None:
            band = market.band(sign)
            if (
                band
                and far
                and beyond(sign, far, band)
                and not (market.limit_states() or market.today)
            ):
                yield "market-order-protection", "4757(d)"
            if not far and not order.may_park:
                must = order.peg or not market.resting(-sign)
                yield "market-order-protection" if must else MAY_REJECT, "ruling 34"
        return
    if market.today and is_exempt(order):
        return
    # A Market Maker Peg never rests through the market, so its double limits are for its limit.
    price = order.limit if order.maker_peg else pricing.own_price(market, order)
    price = stronger(sign, price, pricing.discretionary_price(market, order))
    if exceeds_threshold(market, order, price):
        yield "limit-order-protection", "4757(c), ruling 34"
    elif order.peg is Peg.MARKET and exceeds_threshold(market, order, order.limit):
        yield MAY_REJECT, "4757(c)(v)"  # it can follow its own executions towards its limit


def is_exempt(order):
    """From Limit Order Protection as it was launched."""
    if order.attributes.iso or order.maker_peg or order.peg in (Peg.MARKET, Peg.PRIMARY):
        return True
    return order.peg is Peg.MIDPOINT and order.has_discretion


def exceeds_threshold(market, order, price):
    bid, ask = market.national(1), market.national(-1)
    reference = market.national(-order.sign) if bid and ask else market.last_price
    if market.today:
        reference = market.national(-order.sign)
        if order.sign < 0 and reference <= DOLLAR // 2:
            return False
    rows = [row for row in market.settings.lop_table if not 0 < row.up_to < reference]
    if not (price and reference and rows):
        return False
    room = max(reference * rows[0].basis_points, rows[0].amount * 10_000)
    return order.sign * (price - reference) * 10_000 > room * (2 if order.maker_peg else 1)


def likeness(order):
    """Ruling 25."""
    terms, given = order.terms, order.attributes
    kind = (terms.type, order.peg, given.cross)
    return terms.side, terms.shares, terms.price, kind, terms.tif, given.lifetime


def risk_settings(market, account, order, request):
    """6130(e) and IM-6200-1."""
    risk, shares = account.risk, order.terms.shares
    if account.killed:
        yield "killed", "6130(e)"
    if 0 < risk.max_order_shares < shares:
        yield "risk-setting", "IM-6200-1(a)"
    if order.attributes.iso and not risk.iso_allowed:
        yield "risk-setting", "IM-6200-1(b)"
    if order.attributes.routing and 0 < risk.max_routed_order_shares < shares:
        yield "risk-setting", "IM-6200-1(g)"
    if 0 < risk.max_order_notional < shares * share_value(market, order):
        yield "risk-setting", "IM-6200-1(h)"
    if risk.duplication_control and request is ENTRY:
        for time, offset in account.recent.get(likeness(order), ()):
            if market.now - time < 5 * SECOND:
                # The ruling does not say whether a peg's offset is part of its price.
                same = offset == order.attributes.offset
                yield "duplicate" if same else MAY_REJECT, "IM-6200-1(j), ruling 25"
