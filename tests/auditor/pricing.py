"""The prices at which an order may take and must rest, in the market as it stands."""

from crossbook.engine.kinds import Peg

from .prices import DOLLAR, behind, beyond, passive, reaches, weaker

UNBOUNDED = {1: 10**12, -1: 1}
LOCKED_QUOTE, CROSSED_QUOTE, BOOK = "locked_quote", "crossed_quote", "book_change"


def peg_reference(market, order, peg, shown=True):
    """4703(d)."""
    if peg is Peg.MIDPOINT:
        return market.midpoint(order.sign)
    if peg is Peg.MARKET:
        return market.without_market_pegs(-order.sign)
    return market.away[order.sign] if shown and order.shown else market.national(order.sign)


def maker_reference(market, order):
    return market.national(order.sign) or market.last_sale


def maker_percentages(reference):
    """The Designated Percentage and the Defined Limit outside Tier 1, in tenths of a percent."""
    return (280, 295) if reference >= DOLLAR else (300, 315)


def maker_price(market, order):
    """4702(b)(7). It is reset at the Defined Limit or within 4%, unless it is itself the best."""
    sign, reference = order.sign, maker_reference(market, order)
    gap = sign * (reference - order.pegged_to) * 1000
    keeps = 40 * reference < gap < maker_percentages(reference)[1] * reference
    makes_it = market.today and market.national(sign, (order,)) != market.national(sign)
    if order.pegged_to and (keeps or makes_it or order.display == reference):
        return order.pegged_to
    scaled = reference * (1000 - sign * maker_percentages(reference)[0])
    price = passive(-sign, -(-scaled // 1000) if sign > 0 else scaled // 1000)
    return 0 if beyond(sign, price, order.limit) else price


def own_price(market, order):
    """The price that the order's own terms give it, or 0 if they give none."""
    sign = order.sign
    if order.maker_peg:
        return maker_price(market, order)
    if order.peg is None or (order.market_order and order.ioc and not order.attributes.offset):
        return order.limit or UNBOUNDED[sign]
    reference = peg_reference(market, order, order.peg)
    if order.peg is Peg.MIDPOINT:
        return reference and weaker(sign, reference, order.limit)
    if not reference:
        at_limit = order.peg is Peg.MARKET or not order.shown  # ruling 8
        return order.limit if at_limit and not order.followed else 0
    return weaker(sign, max(1, passive(sign, reference + order.attributes.offset)), order.limit)


def discretionary_price(market, order):
    """4703(g). It may be beyond a peg's limit."""
    given = order.attributes
    if given.discretion_peg is None:
        return given.discretion
    reference = peg_reference(market, order, given.discretion_peg, shown=False)
    reference = reference if market.market_hours else 0
    price = reference and max(1, passive(order.sign, reference + given.discretion_offset))
    return price and weaker(order.sign, price, given.discretion)


def permitted(market, order, price):
    """The price, held to the LULD band and to Rule 201."""
    price = weaker(order.sign, price, market.band(order.sign))
    bid = market.short_bid(order)
    return behind(-1, bid) if price <= bid else price


def slid(market, order, price, iso=False):
    """The ranked and displayed prices that the Protected Quotation leaves it (Rule 610(d))."""
    sign, away = order.sign, market.protected(order.sign)
    if iso or not away or beyond(sign, away, price):
        return price, price
    if away == market.opened[sign] or not order.shown:
        return away, away
    display = behind(sign, away)
    return display if order.attributable else away, display


def reach(market, order, price):
    """The furthest price at which an order with this permitted price may take."""
    if order.iso:
        return price
    if order.attributes.routing:  # a better away price comes first, unless it is out of reach
        away = market.away[-order.sign]
        band = market.band(-order.sign)
        if band and away and beyond(-order.sign, away, band):
            away = market.protected(order.sign)  # an ISO may have opened the way
        if market.market_hours or not (order.collar and beyond(order.sign, away, order.collar)):
            return weaker(order.sign, price, away)
    if order.post_only or not order.ioc:
        return slid(market, order, price)[0]
    return weaker(order.sign, price, market.protected(order.sign))


def resting_prices(market, order, price):
    """The ranked price, the displayed price, and whether it stepped back for its minimum."""
    sign, stepped_back = order.sign, False
    price, display = slid(market, order, price, order.iso and order.shown)
    if order.post_only:
        contra = market.quote(-sign, 1)
        if contra and reaches(sign, price, contra):  # ruling 6
            price = display = behind(sign, contra)
    if order.shown and market.halted:  # it cannot trade, and our own quote may not cross
        contra = market.quote(-sign, 1)
        if contra and reaches(sign, display, contra):
            display = behind(sign, contra)
    if order.minimum:
        prices = [other.price for other in market.resting(-sign)]
        contra = (min if sign > 0 else max)(prices, default=0)
        if contra and beyond(sign, price, contra):
            price, stepped_back = behind(sign, contra), True
    if order.shown and display <= 0:
        price = 0
    return price, display if order.shown else 0, stepped_back


def obstacles(market, order, price):
    """What the limit locks or crosses as the order comes to rest, by the port's choice for it."""
    sign, found = order.sign, {}
    if order.price == order.limit and order.display in (0, order.limit):
        return found
    for wanted in (price, order.limit):
        prices = slid(market, order, wanted)
        if prices[1] != wanted:
            found[LOCKED_QUOTE if market.protected(sign) == wanted else CROSSED_QUOTE] = prices
    contra = market.quote(-sign, 1)
    if order.post_only and contra and reaches(sign, order.limit, contra):
        found[BOOK] = contra
    if price != order.limit or order.minimum:
        found[None] = price  # a band, Rule 201 or a minimum, for which a port has no choice
    return found


def under_floor(order, price):
    """4702(b)(5)(A)."""
    return order.midpoint_post_only and price <= DOLLAR
