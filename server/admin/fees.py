"""Fee statements."""

import csv
import datetime
import io
import re
from decimal import Decimal
from typing import Any

from aiohttp import web

from ...config.schema import Count
from ...engine.units import format_price
from ..reports import fees
from ..reports.fees import dollars
from ..storage.records import SetConsolidatedVolume
from .access import Access
from .parameters import Choice, Parameter
from .routing import ApiError, Body, Call, route

COLUMNS = (
    "date",
    "mpid",
    "tape",
    "activity",
    "sub_dollar",
    "executions",
    "shares",
    "value",
    "rate",
    "fee",
)


DATE = Parameter("date", "A day such as 2026-03-02; by default today.")
MONTH = Parameter("month", "A month such as 2026-03, in place of a date.")
FORMAT = Choice("format", "CSV has the lines alone.", ("json", "csv"), "json")


class Volume(Body, frozen=True):
    shares: Count


def _month(text: str) -> str:
    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", text, re.ASCII):
        raise ApiError(400, f"expected a month such as 2026-03, not {text!r}")
    return text


def _period(call: Call) -> tuple[str, datetime.date | None]:
    day, month = DATE.text(call.request), MONTH.text(call.request)
    if day and month:
        raise ApiError(400, "give date or month, not both")
    if month:
        return _month(month), None
    try:
        date = datetime.date.fromisoformat(day) if day else call.venue.state.date
    except ValueError:
        raise ApiError(400, f"expected a date such as 2026-03-02, not {day!r}") from None
    return f"{date:%Y-%m}", date


def _statement(call: Call) -> dict[str, Any]:
    venue, account = call.venue, call.account()
    office, (month, date) = venue.session.back_office, _period(call)
    # The tier is the member's, earned through all of its MPIDs.
    firm = {each.mpid for each in venue.state.accounts.values() if each.firm == account.firm}
    lines = office.fee_totals.of_month(firm, month)
    qualifying = sum(line.cross_liquidity for line in lines)
    volume = office.consolidated_volumes.get(month, venue.config.fees.consolidated_volume)
    earned = fees.earns_cross_tier(qualifying, volume)
    rows, total = [], Decimal(0)
    for line in lines:
        if line.mpid == account.mpid and date in (None, line.date):
            rate = fees.rate_of(
                venue.state.settings.fees, line.activity, line.tape, earned and not line.sub_dollar
            )
            fee = fees.charge(rate, line.sub_dollar, line.shares, line.notional)
            total += fee
            shown_rate = (
                Decimal(rate.sub_dollar if line.sub_dollar else rate.per_share) / fees.MILLION
            )
            row = (
                *(line.date, line.mpid, line.tape, line.activity, line.sub_dollar, line.executions),
                *(line.shares, format_price(line.notional), dollars(shown_rate), dollars(fee)),
            )
            rows.append(dict(zip(COLUMNS, row, strict=True)))
    return {
        "mpid": account.mpid,
        "period": str(date or month),
        "lines": rows,
        "total": dollars(total),
        "cross_tier": {
            "qualifying_shares": qualifying,
            "consolidated_volume": volume or None,
            "earned": earned,
        },
    }


@route("GET", "/v1/mpids/{mpid}/fees", access=Access.MEMBER, query=(DATE, MONTH, FORMAT))
async def read_statement(call: Call) -> object:
    """An MPID's fees for today, another day or a month, as JSON or CSV. Credits are negative."""
    form, statement = FORMAT.read(call.request), _statement(call)
    if form == "json":
        return statement
    text = io.StringIO()  # no cell is free text: an MPID is letters and digits
    writer = csv.DictWriter(text, COLUMNS)
    writer.writeheader()
    writer.writerows(statement["lines"])
    return web.Response(text=text.getvalue(), content_type="text/csv")


@route("PUT", "/v1/consolidated-volume/{month}", Volume)
async def set_consolidated_volume(call: Call, body: Volume) -> object:
    """Give a month's Consolidated Volume, against which the cross liquidity tier is measured."""
    month = _month(call.request.match_info["month"])
    call.venue.command(SetConsolidatedVolume(month, body.shares))
    return {"month": month, "shares": body.shares}
