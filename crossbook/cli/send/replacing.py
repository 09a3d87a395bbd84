"""Replacing an order, which an earlier command may have entered."""

from typing import Any

from ...clients import OrderClient, RashClient
from ...clients.certify.ports import DryRunClient
from ...clients.order_entry.order_tracker import Order
from ...protocols.rash import ENTER_ORDER_WITH_CROSS
from ..common import warn
from .replies import Replies
from .requests import Replace


async def replace(
    client: OrderClient, replies: Replies, request: Replace, terms: dict[str, Any]
) -> str:
    """Returns what went wrong, or blank."""
    (old, shares, price), new_id = request, terms.get("id")
    orders = client._tracker.orders
    if obstacle := _obstacle(orders, replies, old, new_id):
        return obstacle
    if isinstance(client, RashClient):
        order = orders[old.rstrip(" ")]
        # Whatever cannot be sent must come to light while the order still stands.
        rehearsal = DryRunClient({"protocol": "rash", "version": client.version})
        rehearsal(lambda each: _reenter(each, order, request, new_id))
        warn("RASH has no replace, so this cancels and enters anew")
        await client.cancel(old)
        if not any(each.kind == "canceled" for each in await replies.about(old)):
            return f"order {old!r} was not canceled, so nothing was entered"
        new = await _reenter(client, order, request, new_id)
    else:
        changes = {key: value for key, value in terms.items() if key != "id"}
        new = await client.replace(old, shares=shares, price=price, new_id=new_id, **changes)
    answers = await replies.about(new, old)
    if any(each.kind in ("replaced", "accepted") for each in answers):
        await replies.warn_if_canceled(new, answers)
        return ""
    if not answers:
        return f"no reply about {new!r}: perhaps its id has been used before"
    # Only on RASH has the new id a history of its own.
    refused = new if isinstance(client, RashClient) else old
    return await replies.refusal(f"the replace of {old!r}", refused)


def _obstacle(orders: dict[str, Order], replies: Replies, old: str, new: str | None) -> str:
    """Why a replace cannot be sent. On RASH, to find out by trying would lose the order."""
    latest = old.rstrip(" ")
    if latest not in orders or not orders[latest].leaves:
        for _ in replies.successors:
            latest = replies.successors.get(latest, latest)
        if latest in orders and orders[latest].leaves:
            return f"order {old!r} has been replaced; its id is now {latest!r}"
        return f"no order {old!r} that was entered today is open on this port"
    if new is not None and new.rstrip(" ") in replies.used_ids | orders.keys():
        return f"the id {new!r} has been used before"
    return ""


async def _reenter(client: OrderClient, order: Order, request: Replace, id: str | None) -> str:
    """With the side and the terms that RASH's Accepted repeated."""
    if request.shares <= order.spent:
        raise ValueError(f"{order.spent} shares have executed; give a larger total, or cancel")
    kept = ENTER_ORDER_WITH_CROSS.fields.keys() - {"token", "shares", "price"}
    fields = {key: value for key, value in order.fields.items() if key in kept}
    # A market order is spelled as a peg, so the new price decides for one that is for a cross too.
    for_a_cross = fields.get("cross_type", "N") != "N"
    if fields["peg_type"] == "N" or (for_a_cross and fields["peg_type"] == "P"):
        del fields["peg_type"]
    shares, symbol = request.shares - order.spent, fields["symbol"]
    return await client.enter("buy", shares, symbol, request.price, id=id, fields=fields)
