"""Routing to the away quote (4703(f), 4758), and Supplemental Orders (4757(a)(1)(D))."""

from .. import lifecycle, luld, matching, protection, risk, self_match
from ..kinds import Liquidity, Routing
from ..market import Market
from ..orders import Order
from ..reasons import Reason, Why
from ..units import capped, reaches, round_lots


def take(market: Market, order: Order, price: int) -> None:
    """Our book, Supplemental Orders, then the away quote; and again if that is used up."""
    contra = order.contra()
    if order.attributes().routing is Routing.DIRECTED:
        _route(market, order, price)
        return
    while order.open:
        matching.match(market, order, capped(order.buy, price, contra.away))
        if order.open and contra.supplemental:
            _match_supplemental(market, order, price)
        if order.open == 0 or not _route(market, order, price):
            break
    if order.open:  # an away quote that it cannot route to holds it back only while protected
        quote = protection.protected_quote(market, order)
        matching.match(market, order, capped(order.buy, price, quote))


def can_route(market: Market, order: Order, price: int) -> bool:
    away = order.contra().away
    if away == 0 or not reaches(order.buy, capped(order.buy, price, order.collar), away):
        return False  # the collar is IM-6200-1(f)
    return _inside_bands(market, order, away)


def _inside_bands(market: Market, order: Order, price: int) -> bool:
    book = order.book
    return not (market.market_hours and book.upper_band) or (
        book.lower_band <= price <= book.upper_band
    )


def _route(market: Market, order: Order, price: int) -> bool:
    if not can_route(market, order, price):
        return False
    contra = order.contra()
    away, shares = contra.away, min(order.open, contra.away_shares or order.open)
    if not risk.may_route(market, order.account, shares):
        lifecycle.cancel(market, order, Why(Reason.ROUTED_VOLUME))
        return False
    if contra.away_shares:
        contra.away_shares -= shares
        if contra.away_shares == 0:
            contra.away = contra.swept_to = 0
    lifecycle.fill(market, order, shares, away, Liquidity.ROUTED, market.next_match())
    luld.record_sale(market, order.book, away)
    risk.review(market, order.account)
    return True


def _match_supplemental(market: Market, order: Order, price: int) -> None:
    book, contra = order.book, order.contra()
    inside = contra.national()
    bid, ask = book.bids.national(), book.asks.national()
    if not market.market_hours or inside == 0 or 0 < ask <= bid:
        return
    if not reaches(order.buy, price, inside) or not _inside_bands(market, order, inside):
        return
    offered = [
        each
        for each in contra.supplemental.values()
        if reaches(each.buy, protection.permitted(market, each, each.limit), inside)
    ]
    if order.open > sum([each.open for each in offered]):  # ruling 4
        return
    offered.sort(key=lambda each: -each.limit if each.buy else each.limit)
    for maker in offered:
        if order.open == 0 or maker.open == 0:
            continue
        action = self_match.prevention(order, maker)
        if action is not None:
            self_match.prevent(market, order, maker, action, inside)
        else:
            shares = min(order.open, maker.open)
            match = matching.take_from(market, maker, shares, inside)
            lifecycle.fill(market, maker, shares, inside, Liquidity.SUPPLEMENTAL, match)
            why = Why(Reason.SUPPLEMENTAL, detail="it met a Supplemental Order at the NBBO")
            lifecycle.fill(market, order, shares, inside, Liquidity.REMOVED, match, why)
            matching.after_trade(market, maker, order, inside)
        keep_round_lots(market, maker)


def keep_round_lots(market: Market, order: Order) -> None:
    if order.open != round_lots(order.open):
        lifecycle.cancel(market, order, Why(Reason.SUPPLEMENTAL_ODD_LOT), round_lots(order.open))
