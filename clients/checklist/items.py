"""The checklist. An item returns what it saw, or raises Failed or NotReached."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from .probe import CROSSING_SECONDS, Failed, NotReached, Probe
from .traffic import Entry

_HOLD_SECONDS = 60  # the longest delay that a port takes; the disconnect comes well before
_TOO_LOW = "MsgSeqNum too low"


async def login(probe: Probe) -> str:
    probe.login = await probe.find(0, lambda entry: entry.kind == "login")
    if probe.login is None:
        for entry in probe.traffic.entries:
            probe.cite(entry)
        raise Failed("no login was accepted")
    if probe.speaks_fix:
        await probe.sent(0, "logon")
        return f"Its Logon was accepted, with a HeartBtInt of {probe.interval} s."
    return f"Its login was accepted, asking for sequence number {probe.login.detail}."


async def heartbeat(probe: Probe) -> str:
    assert probe.login is not None
    interval, last = probe.interval, probe.login
    if interval == 0:
        raise Failed("its Logon turned heartbeats off, with a HeartBtInt of 0")
    limit = interval + probe.watch
    busy_until = time.monotonic() + limit + probe.timeout

    def deadline() -> float:
        return last.seen + (probe.timeout if last.kind == "disconnect" else limit)

    async for entry in probe.traffic.follow(last.position + 1, deadline):
        if entry.kind in ("lost", "disconnect", "login"):
            last = entry
        elif entry.from_client:
            silence = entry.wall_time - last.wall_time
            if silence > limit or entry.kind == "heartbeat":
                probe.evidence += [last, entry]
            if silence > limit:
                raise Failed(f"it was silent for {silence:.1f} s; one is due after {interval} s")
            if entry.kind == "heartbeat":
                probe.heartbeats = True
                return f"It sent a heartbeat after {silence:.1f} s of silence."
            last = entry
        if last.seen > busy_until:
            raise NotReached("the client was never idle for long enough to owe a heartbeat")
    probe.cite(last)
    if last.kind == "disconnect" or probe.traffic.over():
        raise NotReached("the connection ended before a heartbeat was due")
    raise Failed(f"no heartbeat came in {limit:g} s of silence; one is due after {interval} s")


async def reject(probe: Probe) -> str:
    order = await probe.find(0, lambda entry: entry.request == "enter")
    rejected = order and await probe.find(order.position, lambda entry: entry.reply == "rejected")
    if rejected is None:
        await probe.admin.set_faults(probe.port.name, reject_next=0)
        raise NotReached("the client sent no order that could be rejected")
    seen = await probe.survives(rejected, "the reject")
    for entry in probe.traffic.entries[rejected.position :]:
        if entry.kind == "disconnect":
            break  # after which a resend is in order
        if entry.request == "enter" and entry.id == rejected.id:
            probe.cite(entry)
            raise Failed(f"it used the rejected id {entry.id!r} again, which the venue ignores")
    return f"{seen} It did not reuse the rejected id."


async def _granted(probe: Probe, request: str, grants: Callable[[Entry, Entry], bool]) -> Entry:
    """The answer to the first request of this kind that the venue carried out."""
    asked: list[Entry] = []
    others: list[Entry] = []
    async for entry in probe.traffic.within(0, probe.timeout):
        if entry.request == request:
            asked.append(entry)
        elif entry.reply:
            for each in asked:
                if grants(each, entry):
                    probe.cite(each)
                    return probe.cite(entry)
            if entry.reply in ("rejected", "cancel_reject", "reject", "business_message_reject"):
                others.append(entry)
    if not asked:
        raise Failed(f"it sent no {request} request in {probe.timeout:g} s")
    probe.evidence += asked + [each for each in others if each.position > asked[0].position]
    raise Failed(f"it sent {len(asked)}, but the venue carried out no {request} request")


async def enter(probe: Probe) -> str:
    def grants(request: Entry, answer: Entry) -> bool:
        return answer.reply == "accepted" and answer.id == request.id

    return f"Its order {(await _granted(probe, 'enter', grants)).id!r} was accepted."


async def replace(probe: Probe) -> str:
    def grants(request: Entry, answer: Entry) -> bool:
        # FIX answers some replaces as a partial cancel or a restatement, under the new id.
        return answer.reply in ("replaced", "canceled", "restated") and answer.id == request.id

    return f"It replaced an order with {(await _granted(probe, 'replace', grants)).id!r}."


async def cancel(probe: Probe) -> str:
    def grants(request: Entry, answer: Entry) -> bool:
        by_user = answer.message.get("reason", answer.message.get("text")) == "U"
        return answer.reply == "canceled" and by_user and bool(answer.ids & request.ids)

    answer = await _granted(probe, "cancel", grants)
    return f"It canceled its order {answer.message.get('orig_cl_ord_id', answer.id)!r}."


async def partial_fill(probe: Probe) -> str:
    await probe.resting_order(2)
    start = await probe.connected()
    fill = await probe.fill_part()
    probe.match_number = fill["match_number"]
    what = f"a fill of {fill['shares']} shares that left {fill['open_shares']} open"
    return await probe.survives(await probe.sent(start, "executed"), what)


async def broken_trade(probe: Probe) -> str:
    if probe.match_number is None:
        raise NotReached("there was no partial fill to break")
    start = await probe.connected()
    await probe.admin.break_trade(probe.match_number)
    what = f"the break of match {probe.match_number}"
    return await probe.survives(await probe.sent(start, "broken"), what)


async def disconnect(probe: Probe) -> str:
    start, wanted, missed = await _cut_off(probe)
    back = await probe.find(start, lambda entry: entry.kind == "login" or _numbered_too_low(entry))
    if back is None:
        raise Failed("it did not log in again")
    if probe.speaks_fix:
        back = await _asks_for_the_gap(probe, back, wanted, missed)
        seen = f"It kept its sequence numbers, and asked for a resend from message {wanted}."
    else:
        if back.detail == 0:
            raise Failed(f"it asked for new messages only, and so skipped message {wanted}")
        _check_sequence(back.detail, wanted)
        seen = f"It logged in again and asked for message {wanted}, the first that it had missed."
    return f"{seen} {await probe.survives(back, 'the replay')}"


async def _cut_off(probe: Probe) -> tuple[int, int, int]:
    """Where that is in the traffic, and the numbers of the first message missed and of the fill.

    A client can be back within a millisecond. So the fill comes first, and is held back from it.
    """
    admin, name = probe.admin, probe.port.name
    await probe.resting_order(2)
    start = await probe.connected()
    wanted = (await admin.set_faults(name, delay=_HOLD_SECONDS))["next_sequence"]
    try:
        await asyncio.sleep(CROSSING_SECONDS)  # for it to read all that went before
        await probe.fill_part()
        missed = (await admin.port(name))["next_sequence"] - 1
        await admin.disconnect(name)
    finally:
        await admin.set_faults(name, delay=0)
    await probe.sent(start, "executed")
    cut = await probe.find(start, lambda entry: entry.kind == "disconnect")
    if cut is None or "operator" not in cut.detail:
        raise NotReached("the connection ended before the venue could cut it")
    return cut.position, wanted, missed


def _numbered_too_low(entry: Entry) -> bool:
    return entry.reply == "logout" and _TOO_LOW in entry.message.get("text", "")


def _check_sequence(asked: int, wanted: int) -> None:
    if asked > wanted:
        raise Failed(f"it asked for message {asked}, and so skipped message {wanted}")
    if asked < wanted:
        how = "starting over" if asked == 1 else "which it had already been sent"
        raise Failed(f"it asked for message {asked}, {how}; the next was {wanted}")


async def _asks_for_the_gap(probe: Probe, back: Entry, wanted: int, missed: int) -> Entry:
    """The Resend Request that reaches the fill. An engine may ask for a gap in pieces."""
    if _numbered_too_low(back):
        raise Failed(f"it did not keep its sequence numbers: {back.message['text']}")
    if (await probe.sent(back.position, "logon")).message.get("reset_seq_num_flag") == "Y":
        raise Failed(f"it reset the sequence numbers with 141=Y, and so lost message {wanted}")
    covered = wanted - 1
    async for entry in probe.traffic.within(back.position, probe.timeout):
        if entry.kind == "resend":
            first, last = probe.cite(entry).detail
            if not wanted <= first <= covered:
                _check_sequence(first, covered + 1)
            covered = max(covered, last)
            if covered >= missed:
                return entry
    raise Failed(f"it sent no Resend Request for message {covered + 1}")


async def kill_switch(probe: Probe) -> str:
    """The cancels alone look like any by the exchange, so one rejected try is no fault."""
    mpid = (await probe.resting_order(1))["mpid"]
    start = await probe.connected()
    await probe.admin.trip(mpid)
    probe.killed_mpid = mpid
    last = await probe.sent(start, "canceled")
    refused, orders = None, 0

    def deadline() -> float:
        return last.seen + probe.watch

    async for entry in probe.traffic.follow(last.position, deadline):
        if entry.reply == "rejected" and refused is None:
            last = refused = probe.cite(entry)
        elif entry.request == "enter":
            if refused and (later := entry.wall_time - refused.wall_time) > CROSSING_SECONDS:
                probe.cite(entry)
                raise Failed(f"it sent an order {later:.1f} s after the Kill Switch rejected one")
            last, orders = entry if refused else probe.cite(entry), orders + 1
    until = "before the program ended" if probe.traffic.over() else f"in {probe.watch:g} s"
    if orders:
        return f"It sent {orders} more before a reject could reach it, and then no order {until}."
    return f"Its orders were canceled, and it sent no new one {until}."


@dataclass(frozen=True)
class Item:
    name: str
    title: str
    prompt: str  # what the client is to do
    limits: str  # what a pass does not show
    play: Callable[[Probe], Awaitable[str]]
    watches: bool = False  # a pass says that something did not happen


_UNSEEN = "What the client recorded of it cannot be seen from the venue."
ITEMS = (
    Item("login", "Logs in", "log in", "", login),
    Item(
        "heartbeat",
        "Sends heartbeats",
        "stay idle until a heartbeat is due",
        "Only the first heartbeat is timed.",
        heartbeat,
    ),
    Item(
        "reject", "Takes a reject", "enter an order, which will be rejected", _UNSEEN, reject, True
    ),
    Item("enter", "Enters an order", "enter an order that rests, under a new id", "", enter),
    Item("replace", "Replaces an order", "replace an order", "", replace),
    Item("cancel", "Cancels an order", "cancel an order", "", cancel),
    Item(
        "partial-fill",
        "Takes a partial fill",
        "leave an order of 3 shares or more resting, and take a fill",
        _UNSEEN,
        partial_fill,
        True,
    ),
    Item("broken-trade", "Takes a broken trade", "take the break", _UNSEEN, broken_trade, True),
    Item(
        "disconnect",
        "Recovers from a disconnect",
        "log in again when it is cut off, and ask for what it missed",
        "What the client made of the replayed fill cannot be seen from the venue.",
        disconnect,
        True,
    ),
    Item(
        "kill-switch",
        "Stops after the Kill Switch",
        "have an order resting, and send no more once the Kill Switch trips",
        "A client that trades less often than the watch lasts would pass as well.",
        kill_switch,
        True,
    ),
)
