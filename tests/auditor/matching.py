"""Who is next in line for a taker, and at what price (4757(a))."""

from typing import NamedTuple

from crossbook.engine.kinds import Prevention, Scope

from . import pricing
from .orders import RESTING, Order, Piece
from .prices import CENT, DOLLAR, behind, beyond, reaches, stronger, weaker


class Match(NamedTuple):
    rank: tuple
    maker: Order
    piece: Piece | None  # None for shares that are not displayed
    price: int

    @property
    def shares(self):
        return self.piece.shares if self.piece else self.maker.hidden_shares


def prevention(market, taker, maker):
    """The anti-internalization option that applies between the two, if any (rulings 2 and 3).

    The order's own instruction outranks its port's group, which outranks the MPID's setting.
    """
    if market.today:
        return prevention_by_level(market, taker, maker)
    member = market.members[taker.mpid]
    same = taker.mpid == maker.mpid
    related = same or (member.owner != "" and member.owner == market.members[maker.mpid].owner)
    covered = {Scope.MPID: same, Scope.OWNER: related}
    given, port = taker.attributes, taker.port
    if given.scope is Scope.NONE:
        return None
    if covered.get(given.scope):
        return given.prevention
    if port.group and port.group == maker.port.group and (related or port is maker.port):
        return port.group_prevention
    return member.prevention if given.scope is None and covered.get(member.scope) else None


def instruction(market, order):
    member, given = market.members[order.mpid], order.attributes
    source = member if given.scope is None else given
    return source.scope, source.prevention


def prevention_by_level(market, taker, maker):
    """4757(a)(4) since 2025: both name the level at which they are related."""
    ours, theirs = market.members[taker.mpid], market.members[maker.mpid]
    owned = ours is theirs or "" != ours.owner == theirs.owner
    affiliated = owned or "" != ours.affiliate == theirs.affiliate
    related = {Scope.MPID: ours is theirs, Scope.OWNER: owned, Scope.AFFILIATE: affiliated}
    (level, action), (other, _) = instruction(market, taker), instruction(market, maker)
    named = {level, other} - {Scope.ANY} or {Scope.AFFILIATE}
    by_level = len(named) == 1 and related.get(*named)
    port, instructed = taker.port, taker.attributes.scope or maker.attributes.scope
    grouped = "" != port.group == maker.port.group and (owned or port is maker.port)
    if taker.attributes.self_match_group != maker.attributes.self_match_group:
        return None
    if grouped and not instructed:  # an order that names a level does not name its group
        action = port.group_prevention
    elif not by_level:
        return None
    return None if action is Prevention.USE_REMOVER else action


def losses(taker, maker, option):
    """The shares that each order loses to anti-internalization (4757(a)(4))."""
    if option is Prevention.DECREMENT:
        return dict.fromkeys((maker, taker), min(taker.leaves, maker.leaves))
    older, newer = sorted((taker, maker), key=lambda order: order.ref)
    loser = older if option is Prevention.CANCEL_OLDEST else newer
    return {loser: loser.leaves}


def queue(market, taker, reach):
    """The other side's shares within reach, by price, display and time."""
    sign, line = taker.sign, []
    makers = [maker for maker in market.resting(-sign) if reaches(sign, reach, maker.price)]
    if not makers:
        return line
    without = (taker,) if taker.pieces else ()
    inside = market.market_hours and stronger(
        sign, market.protected(-sign), market.quote(sign, 0, without)
    )
    for maker in makers:
        # A hidden price does not trade through the best quote on the taker's side (Rule 611).
        hidden, bid = weaker(-sign, maker.price, inside), market.short_bid(maker)
        if hidden <= bid:
            hidden = behind(-1, bid)
        for piece in maker.pieces:
            price = stronger(-sign, hidden, piece.price)
            rank = (sign * price, price != piece.price, sign * maker.price, piece.queued)
            line.append(Match(rank, maker, piece, price))
        if maker.hidden_shares:
            rank = (sign * hidden, True, sign * maker.price, maker.queued)
            line.append(Match(rank, maker, None, hidden))
    band = market.band(-sign)
    return sorted(
        (
            match
            for match in line
            if reaches(sign, reach, match.price) and not (band and beyond(-sign, match.price, band))
        ),
        key=lambda match: match.rank,
    )


def locked_price(market, order):
    """The price of the older order that a Midpoint Peg Post-Only Order is locking, if any."""
    locks = order.midpoint_post_only and any(
        other.price == order.price and other.ref < order.ref
        for other in market.resting(-order.sign)
    )
    return order.price if locks else 0


def charge(rate, price):
    """In millionths of a price unit, for one share."""
    return rate.per_share * DOLLAR if price >= DOLLAR else rate.sub_dollar * price


def taking_pays(market, taker, price, at):
    """4702(b)(4)(A) and (5)(A), for a taker whose own permitted price is `at`."""
    if taker.midpoint_post_only:
        return beyond(taker.sign, at, price)
    if not taker.post_only:
        return True
    improvement = taker.sign * (taker.limit - price)
    if taker.limit >= DOLLAR:
        return improvement >= CENT
    fees = market.settings.fees
    adding = fees.add_displayed_tape_c if market.listing.tape == "C" else fees.add_displayed
    rests = taker.state is RESTING
    posted = taker.price if rests else pricing.resting_prices(market, taker, at)[0]
    return improvement * 10**6 >= charge(fees.remove, price) - charge(adding, posted)


def matches(market, taker, reach, at, wanted=None, asked=False):
    """The shares that the taker would meet in turn, were nothing else to happen.

    A taker that `asked` to Trade Now is not held back by either side's Post-Only terms.
    """
    left, gone = taker.leaves, set()
    for match in queue(market, taker, reach):
        maker = match.maker
        if maker in gone or left < maker.needs:
            continue
        if taker.singly and maker.leaves < min(taker.minimum, left):
            return
        if wanted and not wanted(maker):
            continue
        locked = locked_price(market, maker)
        if locked and not asked and not beyond(taker.sign, at, locked):
            continue
        if not asked and not taking_pays(market, taker, match.price, at):
            return
        option = prevention(market, taker, maker)
        shares = 0 if option else min(left, match.shares)
        yield match, shares
        if option:
            gone.add(maker)
        left -= losses(taker, maker, option).get(taker, 0) if option else shares
        if left <= 0:
            return


def available(market, taker, reach, at):
    """Towards a minimum. One that is met singly goes by the first order, even the member's own."""
    if taker.singly:
        return next((match.maker.leaves for match, _ in matches(market, taker, reach, at)), 0)
    return sum(shares for _, shares in matches(market, taker, reach, at))


def supplemental_match(market, taker, reach):
    """4757(a)(1)(D) and ruling 4."""
    sign, bid, ask = taker.sign, market.national(1), market.national(-1)
    price, band = ask if sign > 0 else bid, market.band(-sign)
    if not market.market_hours or not price or 0 < ask <= bid or not reaches(sign, reach, price):
        return None
    if band and beyond(-sign, price, band):
        return None
    line = [
        Match((sign * maker.limit, maker.queued), maker, None, price)
        for maker in market.orders.values()
        if maker.supplemental
        and maker.sign != sign
        and maker.state is RESTING
        and reaches(-sign, maker.limit, price)
        and price > market.short_bid(maker)
    ]
    enough = sum(match.shares for match in line if not prevention(market, taker, match.maker))
    return min(line, key=lambda match: match.rank) if enough >= taker.leaves else None
