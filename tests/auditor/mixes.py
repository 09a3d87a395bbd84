"""What a seed is thick with. Half the seeds start from a recipe in which two rules meet."""

from typing import NamedTuple

from .prices import CENT, DOLLAR

KINDS = (
    "plain", "display", "hidden", "post_only", "midpoint", "midpoint_post_only", "primary_peg",
    "market_peg", "maker_peg", "supplemental", "market", "routed", "minimum", "reserve",
    "discretion", "iso", "trade_now", "on_cross", "imbalance_only",
)  # fmt: skip
THEMES = (
    "bands", "price_test", "risk", "halt", "pause", "duplicates", "changes", "quotes", "self_match",
)  # fmt: skip
PRIOR_CLOSES = (400_000, 400_000, 400_000, 133_400, DOLLAR, DOLLAR, 9_990, 5_000)
DAYS = {"market": 50, "early": 4, "open": 12, "close": 34}


class Mix(NamedTuple):
    weights: dict  # of each kind of order
    themes: set
    day: str
    prior_close: int
    step: int  # between the prices in use
    width: int  # how many steps they lie from the prior close
    gaps: float  # how often a side of the away quote is missing
    wild: float  # how often a price is far from the rest
    odd: float  # how often a size is not in round lots


# The kinds of order, the themes, and what else is fixed.
RECIPES = (
    ("post_only hidden", "changes", {"day": "market", "prior_close": 5_000, "step": 5}),
    ("post_only", "", {"day": "market", "prior_close": DOLLAR, "step": 35, "width": 2}),
    ("midpoint_post_only", "bands", {"day": "market", "prior_close": DOLLAR, "width": 2}),
    ("iso", "changes quotes", {"day": "market"}),
    ("market_peg discretion primary_peg", "bands", {"day": "market", "wild": 0.15, "gaps": 0.4}),
    ("supplemental routed", "self_match", {"day": "market"}),
    ("minimum hidden post_only", "changes self_match", {"day": "market"}),
    ("midpoint primary_peg market_peg", "halt quotes", {"day": "market"}),
    ("plain on_cross", "price_test quotes", {"day": "close", "width": 2, "gaps": 0}),
    ("post_only hidden", "", {"day": "close", "width": 2}),
    ("on_cross imbalance_only", "", {"day": "close", "wild": 0.3, "gaps": 0.4, "odd": 0.4}),
    ("on_cross imbalance_only", "risk", {"day": "close"}),
    ("on_cross", "changes", {"day": "close"}),
    ("on_cross market", "quotes", {"day": "open", "wild": 0.5}),
    ("midpoint primary_peg on_cross", "", {"day": "close", "gaps": 0}),
)


LATER_KINDS = ("m_elo", "m_elo_and_book", "midpoint_trade_now")
LATER_RECIPES = (
    ("m_elo m_elo_and_book midpoint_trade_now", "quotes", {"day": "market", "gaps": 0.05}),
    ("m_elo m_elo_and_book midpoint_trade_now", "self_match changes", {"day": "market", "gaps": 0}),
    ("m_elo m_elo_and_book", "halt", {"day": "market", "gaps": 0}),
    ("m_elo on_cross", "", {"day": "open", "gaps": 0}),
    ("on_cross imbalance_only", "changes", {"day": "open"}),
    ("on_cross", "self_match", {"day": "close", "width": 2}),
    ("on_cross hidden reserve", "", {"day": "close", "width": 2}),
    ("on_cross imbalance_only", "halt", {"day": "close"}),
    ("on_cross imbalance_only", "pause", {"day": "close", "wild": 0.3}),
    ("on_cross", "halt pause", {"day": "market", "wild": 0.5}),
    ("plain minimum", "", {"day": "market", "prior_close": 600 * DOLLAR, "odd": 0.7}),
)


def choose_mix(random, today):
    known = KINDS + LATER_KINDS * today
    if random.random() < 0.5:
        kinds, themes, fixed = random.choice(RECIPES + LATER_RECIPES * 2 * today)
        thick, themes, others = kinds.split(), set(themes.split()), random.choice((0, 0, 0.2))
    else:
        thick = random.sample(known, random.choice((1, 2, 3, 5)))
        themes, fixed, others = set(), {}, random.choice((0, 0.2, 1))
    themes |= {theme for theme in THEMES if random.random() < (0.08 if fixed else 0.3)}
    weights = dict.fromkeys(known, others) | {"plain": 4, "hidden": 2} | dict.fromkeys(thick, 8)
    if "supplemental" in thick:
        weights["routed"] = 8
    (day,) = random.choices(list(DAYS), DAYS.values())
    if day in ("open", "close") and not fixed:
        weights["on_cross"] = random.choice((0, 0.15, 0.3, 0.5)) * sum(weights.values())
        weights["imbalance_only"] = random.choice((0, 0.3, 0.6)) * weights["on_cross"]
    prior_close = fixed.get("prior_close") or random.choice(PRIOR_CLOSES)
    mix = Mix(
        weights,
        themes,
        day,
        prior_close,
        step=CENT if prior_close > 2 * DOLLAR else random.choice((1, 5, 5, 35, CENT)),
        width=random.choice((2, 3, 5, 8)),
        gaps=random.choice((0, 0.05, 0.4)),
        wild=random.choice((0, 0.02, 0.15)),
        odd=random.choice((0, 0.1, 0.4)),
    )
    return mix._replace(**fixed)
