"""The optional checks of Equity 6, Section 5, apart from the message rates."""

from crossbook.engine.kinds import Side

from .prices import beyond

RULE = "Equity 6, Section 5"


def grounds(market, risk, order):
    terms, sign, listing = order.terms, order.sign, market.listing
    volume = max(listing.average_daily_volume, risk.adv_floor)
    priced = order.limit and not order.cross_only and not market.halted
    far, band = market.national(-sign), market.band(sign)
    through = sign * (order.limit - far) if priced and far else 0
    failed = {
        "hard-to-borrow": terms.side in (Side.SHORT, Side.SHORT_EXEMPT)
        and listing.symbol in risk.hard_to_borrow,
        "adv": 0 < risk.max_adv_percent * volume < terms.shares * 10_000,
        "fat-finger": 0 < risk.fat_finger_amount < through
        or 0 < risk.fat_finger_percent * far < through * 10_000,
        "market-impact": risk.market_impact_check
        and priced
        and band
        and beyond(sign, order.limit, band),
        "short-sale": terms.side is Side.SHORT and not risk.short_sales_allowed,
        "short-exempt": terms.side is Side.SHORT_EXEMPT and not risk.short_exempt_allowed,
    }
    return [(check, RULE) for check, fails in failed.items() if fails]
