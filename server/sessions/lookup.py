"""Finding an order's history or a trade in the journal, so that neither is kept in memory."""

import asyncio
import os
from collections.abc import Callable, Iterator
from typing import TypeVar

from ...engine.events import ChangeRefused, Executed, OrderEvent, Rejected
from ..gateways.fix.resends import STALE
from ..storage import journal
from ..storage.records import decode_batch, decode_events, encode
from .session import Session

T = TypeVar("T")
Scan = Callable[[int, object], Iterator[tuple[int, list[OrderEvent]]]]


async def _search(session: Session, job: Callable[[Scan], T]) -> T:
    """On a thread, with its own descriptor: the search may be long, and a reset may come."""
    fd, name, end = os.dup(session.journal.fd), session.journal.name, session.journal.size

    def scan(start: int, value: object) -> Iterator[tuple[int, list[OrderEvent]]]:
        """The order events of each batch whose bytes could mention `value`."""
        needle = encode(value)
        for _, record in journal.read(fd, name, start, end):
            if needle in record:
                batch = decode_batch(record)
                events = decode_events(batch.events)
                yield batch.last_match, [each for each in events if isinstance(each, OrderEvent)]

    def run() -> T:
        try:
            return job(scan)
        finally:
            os.close(fd)

    return await asyncio.to_thread(run)


async def order_history(session: Session, port: str, client_id: str) -> list[OrderEvent]:
    """Every event of the order's chain in this session. Empty if the id names no order."""
    sequencer, marks = session.sequencer, session.marks
    gateway = sequencer.gateways.get(port)
    live = sequencer.engine.state.ports[port].orders.get(client_id)
    mark = None if gateway is None else gateway.tokens.find(client_id)
    # An order carried from an earlier day has no mark, and may have closed since.
    start, known_id = marks.offsets[mark or 0], None if live is None else live.id
    breaks = list(session.back_office.breaks)

    def names_it(event: OrderEvent) -> bool:
        proposed = event.proposed if isinstance(event, ChangeRefused) else None
        ids = (event.terms.client_id, proposed and proposed.client_id)
        return event.terms.port == port and client_id in ids

    def job(scan: Scan) -> list[OrderEvent]:
        order_id = known_id
        if order_id is None:
            named = (each for _, events in scan(start, client_id) for each in events)
            first = None
            for first in filter(names_it, named):
                # A stale resend leaves its id free, perhaps for an order that follows.
                if not (isinstance(first, Rejected | ChangeRefused) and first.why == STALE):
                    break
            if first is None or first.order_id == 0:
                return [first] if first else []
            order_id = first.order_id
        history: list[OrderEvent] = []
        for _, events in scan(marks.before_ref(order_id), order_id):
            history += [each for each in events if each.order_id == order_id]
            if history and history[-1].leaves == 0:
                break
        return history + [x for x in breaks if x.order_id == order_id and x not in history]

    return await _search(session, job)


async def executions(session: Session, match: int) -> list[Executed]:
    """Each side of one of this session's trades; for a cross, every order in it."""
    start = session.marks.before_match(match)

    def job(scan: Scan) -> list[Executed]:
        for last_match, events in scan(start, match):
            if last_match >= match:
                return [x for x in events if isinstance(x, Executed) and x.match == match]
        return []

    return await _search(session, job)
