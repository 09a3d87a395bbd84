"""Commands and events, a line each."""

from enum import Enum

from msgspec import Struct, structs

from crossbook.engine import events as ev
from crossbook.engine.reasons import Why
from crossbook.engine.terms import Terms

PRICES = {
    "price", "display_price", "bid", "ask", "lower", "upper", "reference", "near", "far",
    "offset", "discretion", "discretion_offset", "prior_close", "ipo_price", "value", "level",
    "gross_executed", "gross_notional", "max_order_notional",
}  # fmt: skip
TIMES = {"to", "start", "close", "release_time"}
UNSAID = {"time", "locate", "terms", "previous", "proposed", "executed", "notional", "match"}


def dollars(price):
    return f"{price / 10_000:.{4 if price % 100 else 2}f}"


def clock(time):
    seconds, fraction = divmod(time, 10**9)
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return f"{text}.{fraction:09}".rstrip("0") if fraction else text


def words(value, name=""):
    if isinstance(value, Terms):
        order = f"{value.side} {value.shares}@{dollars(value.price)} {value.type} {value.tif}"
        extra = f" {fields(value.attributes)}" if value.attributes else ""
        return f"[{value.client_id}: {value.mpid}/{value.port} {order}{extra}]"
    if isinstance(value, Why):
        return value.reason.value
    if isinstance(value, Struct):
        return f"({fields(value)})"
    if isinstance(value, Enum):
        return value.value
    if name in PRICES:
        return dollars(value)
    return clock(value) if name in TIMES else str(value)


def fields(struct, unsaid=()):
    """The fields that are not at their defaults."""
    given = [(field, getattr(struct, field.name)) for field in structs.fields(struct)]
    return " ".join(
        f"{field.name}={words(value, field.name)}"
        for field, value in given
        if field.name not in unsaid and value is not None and value != field.default
    )


def line(message):
    unsaid = UNSAID if isinstance(message, ev.Event) else ()
    return f"{type(message).__name__} {fields(message, unsaid)}"
