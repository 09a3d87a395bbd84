"""Risk levels, the Kill Switch and clearing members (Rules 6130 and 6200)."""

from typing import Any

from aiohttp import web
from msgspec import UNSET, Struct, json
from msgspec.structs import asdict
from msgspec.structs import replace as altered

from ...config.blueprint import INTERNAL_MPIDS, risk_value
from ...config.values import Name
from ...engine import commands
from ...engine.reasons import Refused
from ...engine.settings import LATER_RISK_SETTINGS
from ...engine.state.members import Account
from ...engine.state.whole import EngineState
from ...engine.units import format_price, format_time
from ..monitoring.notices import notice_view
from ..storage.records import Audit
from .access import Access
from .parameters import Number, Parameter, whole_number
from .risk_settings import RiskChange, settings_view
from .routing import ApiError, Body, Call, has_later_rules, route

MPID = "/v1/mpids/{mpid}"
LEVELS = ("gross_executed", "gross_notional")  # what 6130(d) hands to a clearing member

AFTER = Number("after", "Only those with ids above this.")
RESUME_AFTER = Parameter("after", "An id to go on from; by default, only new ones are sent.")


class Designation(Body, frozen=True):
    """If a `clearing_member` is named, it must be the participant's own."""

    clearing_member: Name | None = None


def risk_view(state: EngineState, account: Account) -> dict[str, Any]:
    return {
        "mpid": account.mpid,
        **{
            key: value
            for key, value in settings_view(account.risk).items()
            if has_later_rules(state) or key not in LATER_RISK_SETTINGS
        },
        "exposure": {
            "gross_executed": format_price(account.executed),
            "gross_notional": format_price(account.executed + account.unexecuted),
        },
        "open_orders": account.open_orders,
        "killed": account.killed,
        "designated_clearing_member": account.clearing_member or None,
    }


def _audited(call: Call, command: commands.Command, action: str, **changes: object) -> object:
    state, mpid = call.venue.state, call.account().mpid
    call.venue.apply(command, Audit(state.date, state.now, str(call.caller), mpid, action, changes))
    return risk_view(call.venue.state, call.account())


def _account(call: Call) -> Account:
    call.venue.catch_up()
    return call.account()


def _not_yours(call: Call, why: str) -> ApiError:
    return ApiError(403, f"{why}, {call.venue.state.rulebook.cite('6130(d)')}")


def _require_responsible(call: Call, account: Account) -> None:
    if call.caller.role == "clearing_member" and account.clearing_member != call.caller.name:
        raise _not_yours(call, f"{account.mpid} has not designated its clearing member")


@route("GET", "/v1/mpids", access=Access.MEMBER)
async def list_mpids(call: Call) -> object:
    """The risk state of every MPID that the caller reaches."""
    accounts = [x for x in call.venue.state.accounts.values() if x.mpid not in INTERNAL_MPIDS]
    return {
        "mpids": [
            risk_view(call.venue.state, each) for each in accounts if call.caller.reaches(each.mpid)
        ]
    }


@route("GET", MPID + "/risk", access=Access.MEMBER)
async def read_risk(call: Call) -> object:
    """An MPID's risk settings, exposures and Kill Switch."""
    return risk_view(call.venue.state, call.account())


@route(
    "PUT",
    MPID + "/risk",
    RiskChange,
    Access.MEMBER,
    conflict="A check of the 2026 rules is asked for under the filings.",
)
async def change_risk(call: Call, change: Struct) -> object:
    """Change risk settings. Once designated, the clearing member alone sets the two levels."""
    account, role = _account(call), call.caller.role
    given = {key: value for key, value in asdict(change).items() if value is not UNSET}
    _require_responsible(call, account)
    if role == "participant" and account.clearing_member and given.keys() & LEVELS:
        raise _not_yours(call, f"{account.clearing_member} sets {account.mpid}'s levels")
    if role == "clearing_member" and given.keys() - LEVELS:
        raise _not_yours(call, f"a clearing member sets only {' and '.join(LEVELS)}")
    if later := given.keys() & LATER_RISK_SETTINGS:
        call.require_later_rules(f"{min(later)} and the other checks of Equity 6")
    risk = altered(account.risk, **{key: risk_value(each) for key, each in given.items()})
    before, after = settings_view(account.risk), settings_view(risk)
    changes = {key: {"from": before[key], "to": after[key]} for key in given}
    return _audited(call, commands.SetRisk(account.mpid, risk), "set_risk", **changes)


@route("POST", MPID + "/trip", Body, conflict="It is triggered already.")
async def trip(call: Call, _: Body) -> object:
    """Trigger the Kill Switch by hand."""
    return _audited(call, commands.Trip(_account(call).mpid), "trip")


@route(
    "POST",
    MPID + "/reactivate",
    Body,
    Access.MEMBER,
    conflict="It is not triggered, or a level is still exceeded.",
)
async def reactivate(call: Call, _: Body) -> object:
    """Ask for a killed MPID to trade again. Refused while a level is still exceeded."""
    account = _account(call)
    _require_responsible(call, account)
    return _audited(call, commands.Reactivate(account.mpid), "reactivate")


def _require_participant(call: Call) -> Account:
    if call.caller.role == "clearing_member":
        raise _not_yours(call, "it is the participant that designates and revokes")
    return _account(call)


@route(
    "PUT",
    MPID + "/designation",
    Designation,
    Access.MEMBER,
    conflict="The participant clears for itself, or through another.",
)
async def designate(call: Call, body: Designation) -> object:
    """Hand the risk levels to the participant's clearing member."""
    mpid = _require_participant(call).mpid
    firms = call.venue.config.participants
    clears = next((each.clearing_member for each in firms if each.mpid == mpid), None)
    if clears is None:
        raise Refused(f"{mpid} clears for itself; name its clearing_member in the config")
    if body.clearing_member not in (None, clears):
        raise Refused(f"{mpid} is cleared by {clears}, not {body.clearing_member}")
    name = str(clears)
    return _audited(call, commands.Designate(mpid, name), "designate", clearing_member=name)


@route("DELETE", MPID + "/designation", access=Access.MEMBER, conflict="None is designated.")
async def revoke(call: Call) -> object:
    """Take the risk levels back from the clearing member. They stay as they are."""
    account = _require_participant(call)
    name = account.clearing_member
    if not name:
        raise Refused(f"{account.mpid} has designated no clearing member")
    return _audited(call, commands.Designate(account.mpid, ""), "revoke", clearing_member=name)


@route("GET", MPID + "/audit", access=Access.MEMBER)
async def read_audit(call: Call) -> object:
    """Who changed the MPID's risk controls, when and how, oldest first."""
    mpid = call.account().mpid
    entries = [each for each in call.venue.session.back_office.audit if each.mpid == mpid]
    return {"audit": [asdict(each) | {"time": format_time(each.time)} for each in entries]}


def _notices(call: Call, after: int) -> list[dict[str, Any]]:
    caller = call.caller
    return [
        notice_view(each, call.venue.state.rulebook)
        for each in call.venue.session.back_office.notices
        if each.number > after
        and caller.reaches(each.notice.mpid)
        and (caller.role != "clearing_member" or caller.name == each.notice.clearing_member)
    ]


@route("GET", "/v1/notifications", access=Access.MEMBER, query=(AFTER,))
async def list_notifications(call: Call) -> object:
    """The risk notifications due to the caller, with ids above `after`."""
    return {"notifications": _notices(call, AFTER.read(call.request))}


@route("GET", "/v1/notifications/stream", access=Access.MEMBER, query=(RESUME_AFTER,))
async def stream_notifications(call: Call) -> web.StreamResponse:
    """The caller's risk notifications, as server-sent events.

    Each event's data is a `Notification`. The header Last-Event-ID outranks `after`. A reset ends
    the stream.
    """
    venue, notices = call.venue, call.parts.notices
    since = call.request.headers.get("Last-Event-ID") or RESUME_AFTER.text(call.request)
    after = whole_number(since, "after") if since else venue.session.back_office.last_notice()
    response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
    epoch = notices.epoch
    await response.prepare(call.request)
    while epoch == notices.epoch:
        posted = notices.posted
        views, after = _notices(call, after), max(after, venue.session.back_office.last_notice())
        events = [b"id: %d\ndata: %b\n\n" % (view["id"], json.encode(view)) for view in views]
        await response.write(b"".join(events) or b": waiting\n\n")
        await notices.wait(posted)
    return response
