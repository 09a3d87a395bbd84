"""The background market's bad days: what each kind takes, and when it can happen."""

from typing import Final

from ..engine.rulebook import FILINGS
from ..engine.units import SECOND, format_time
from .convert import Invalid
from .schema import MarketEvent

USUAL_PERCENT: Final = {
    "gap": -3.0,
    "flash_crash": 10.0,
    "halt": 0.0,
    "closing_imbalance": 5.0,
    "circuit_breaker": 7.0,
}
USUAL_SECONDS: Final = {"flash_crash": 60, "halt": 300}
BREAKER_PERCENTS: Final = FILINGS.breakers.percents


def percent_of(event: MarketEvent) -> float:
    return USUAL_PERCENT[event.kind] if event.percent is None else event.percent


def breaker_level(event: MarketEvent) -> int:
    return sum(percent_of(event) >= each for each in BREAKER_PERCENTS)


def window(event: MarketEvent, close: int) -> tuple[int, int]:
    """It can happen from the first time until just before the second."""
    hours = FILINGS.hours
    if event.kind == "closing_imbalance":
        return hours.system_open, close - FILINGS.crosses.second_cutoff
    if event.kind == "circuit_breaker":
        return hours.market_open, close - FILINGS.breakers.not_before_close * (
            breaker_level(event) < 3
        )
    lasts = (event.seconds or USUAL_SECONDS["halt"]) * SECOND + FILINGS.halts.quoting_period
    end = min(close + hours.post_market, hours.system_close)
    return hours.system_open, max(end - lasts, hours.system_open) if event.kind == "halt" else end


def why_not_then(event: MarketEvent, close: int) -> str:
    """Blank if it can happen at its time."""
    first, end = window(event, close)
    if event.at is None or first <= event.at < end:
        return ""
    return f"this {event.kind} can happen from {format_time(first)} to before {format_time(end)}"


def check_event(event: MarketEvent, traded: list[str], key: str = "") -> None:
    for symbol in event.symbols:
        if symbol not in traded:
            raise Invalid(f"{key}symbols", f"the background market does not trade {symbol}")
    if event.seconds is not None and event.kind not in USUAL_SECONDS:
        raise Invalid(f"{key}seconds", "is for a flash_crash or a halt; remove it")
    least = {"flash_crash": 0.01, "circuit_breaker": BREAKER_PERCENTS[0]}.get(event.kind)
    if least is not None and not least <= percent_of(event) <= 90:
        raise Invalid(f"{key}percent", f"is how far the price falls, from {least} to 90")
    if event.kind == "circuit_breaker" and event.symbols:
        raise Invalid(f"{key}symbols", "a circuit breaker is market-wide; remove it")
