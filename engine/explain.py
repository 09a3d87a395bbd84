"""An order's events in words, each with the rule behind it."""

from .events import (
    Accepted,
    Broken,
    Canceled,
    CancelPending,
    ChangeRefused,
    Executed,
    Modified,
    Noted,
    OrderEvent,
    Placed,
    Rejected,
    Released,
    Replaced,
    Replenished,
    SelfMatched,
)
from .kinds import Side, Tif
from .reasons import EXECUTIONS, Why
from .rulebook import FILINGS, Rulebook
from .units import format_price


def explain(event: OrderEvent, rulebook: Rulebook = FILINGS) -> tuple[str, str, str]:
    """The step's name, its rule, and a sentence that ends with that rule."""
    name, what, why = _describe(event)
    if isinstance(why, Why):
        why = why.reason.rule, why.explain(event.terms.side is Side.BUY)
    rule, because = rulebook.cite(why[0]), why[1]
    return name, rule, ", ".join([*filter(None, (what, because and f"since {because}")), rule])


def _describe(event: OrderEvent) -> tuple[str, str, Why | tuple[str, str]]:
    match event:
        case Placed():
            return _describe_placed(event)
        case Executed():
            what = f"executed {event.shares} at {format_price(event.price)}"
            return "executed", what, event.why or EXECUTIONS[event.liquidity]
        case SelfMatched():
            return "canceled", f"canceled {event.shares} by {event.prevention}", event.why
        case Canceled():
            return "canceled", f"canceled {event.shares}", event.why
        case Modified():
            return "modified", f"modified to {event.leaves} open", ("4756(a)(3)", "")
        case Rejected():
            return "rejected", "rejected", event.why
        case ChangeRefused():
            return f"{event.request}_refused", f"{event.request} refused", event.why
        case CancelPending():
            return "cancel_pending", "the cancel waits until after the cross", event.why
        case Replenished():
            what = f"displayed {event.shares} more at {format_price(event.display_price)}"
            return "replenished", what, ("4703(h)", "less than a round lot was displayed")
        case Broken():
            what = f"match {event.execution.match} broken ({event.reason})"
            return "broken", what, ("11890", "")
        case Noted():
            what = f"priced {format_price(event.price)} in the cross" if event.price else "noted"
            return "noted", what, event.why
    raise TypeError(f"no words for {event!r}")


def _describe_placed(event: Placed) -> tuple[str, str, Why | tuple[str, str]]:
    names = {Accepted: "accepted", Replaced: "replaced", Released: "released"}
    name = names.get(type(event), "repriced")
    if event.price == 0 or event.terms.tif is Tif.IOC:  # it never stands in a queue
        what = f"priced {format_price(event.price)}" if event.price else "unpriced"
        return name, f"{name}: {what}", event.why or ("4757(a)(1)", "")
    shown = event.display_price
    what = f"displayed {format_price(shown)}" if shown else "not displayed"
    plain = ("4757(a)(1)(B)" if shown else "4757(a)(1)(C)", "")
    return name, f"{name}: ranked {format_price(event.price)}, {what}", event.why or plain
