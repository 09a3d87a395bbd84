"""What a venue says about an order, in one shape for every protocol."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal, TypeAlias

from .order_entry.prices import to_decimal

ReportKind: TypeAlias = Literal[
    "accepted",
    "replaced",
    "modified",
    "executed",
    "canceled",
    "rejected",
    "cancel_pending",
    "cancel_rejected",
    "repriced",
    "restated",
    "broken",
    "corrected",
    "trade_now",
    "mass_canceled",
    "disabled",
    "enabled",
    "system",
    "imbalance",
    "unanswered",  # from the client itself: the session ended with no reply to this id
]


@dataclass(frozen=True, repr=False)
class Report:
    """Whatever does not apply to a kind of report is None."""

    kind: ReportKind
    id: str | None = None
    previous_id: str | None = None  # the order that a replace superseded
    symbol: str | None = None
    shares: int | None = None  # accepted, executed or canceled by this event alone
    price: Decimal | None = None  # None for an unpriced order too
    leaves: int | None = None  # still open; None if the client did not see the order accepted
    reason: str | int | None = None  # the wire code; on a system report, the event code
    liquidity: str | None = None
    match_number: int | None = None
    order_ref: int | None = None
    sequence: int | None = None
    fields: Mapping[str, Any] = field(default_factory=dict, hash=False)  # the decoded message

    def __repr__(self) -> str:
        shown = [
            f"{key}={value!r}"
            for key, value in vars(self).items()
            if value is not None and key != "fields"
        ]
        return f"Report({', '.join(shown)})"


def differences(report: Report, expected: Mapping[str, Any]) -> list[str]:
    """One line for each attribute, or failing that wire field, that is not as expected."""
    actual = {**report.fields, **vars(report)}
    lines = []
    for key, value in expected.items():
        if key == "price" and value is not None:
            value = to_decimal(value)
        if key not in actual:
            lines.append(f"{key}: expected {value!r}, but the report has no such field")
        elif actual[key] != value:
            lines.append(f"{key}: expected {value!r}, received {actual[key]!r}")
    return lines
