"""Finding an order's history or a trade in the journal, so that neither is kept in memory."""

import os
from collections.abc import AsyncIterator
from contextlib import closing

from ...engine.events import ChangeRefused, Executed, OrderEvent, Rejected
from ..gateways.fix.resends import STALE
from ..storage import journal
from ..storage.encoding import encode
from ..storage.records import decode_batch, decode_events
from ..turns import Turn
from .session import Session


class _Search:
    """The journal as it is now, with its own descriptor: a search is long, and a reset may come."""

    def __init__(self, session: Session) -> None:
        self._file = journal.Journal(os.dup(session.journal.fd), session.journal.name)
        self._turn = Turn()
        self._turn.begin()

    async def scan(self, start: int, value: object) -> AsyncIterator[tuple[int, list[OrderEvent]]]:
        """The last match and the order events of each batch whose bytes could mention `value`."""
        needle, file = encode(value), self._file
        for _, record in journal.read(file.fd, file.name, start, file.size):
            if needle in record:
                batch = decode_batch(record)
                events = decode_events(batch.events)
                yield batch.last_match, [each for each in events if isinstance(each, OrderEvent)]
            await self._turn.give_way()

    async def first_named(self, start: int, port: str, client_id: str) -> OrderEvent | None:
        found = None
        async for _, events in self.scan(start, client_id):
            for event in events:
                proposed = event.proposed if isinstance(event, ChangeRefused) else None
                ids = (event.terms.client_id, proposed and proposed.client_id)
                if event.terms.port == port and client_id in ids:
                    found = event
                    # A stale resend leaves its id free, perhaps for an order that follows.
                    if not (isinstance(event, Rejected | ChangeRefused) and event.why == STALE):
                        return found
        return found

    def close(self) -> None:
        self._file.close()


async def order_history(session: Session, port: str, client_id: str) -> list[OrderEvent]:
    """Every event of the order's chain in this session. Empty if the id names no order."""
    sequencer, marks = session.sequencer, session.marks
    gateway = sequencer.gateways.get(port)
    live = sequencer.engine.state.ports[port].orders.get(client_id)
    mark = (
        session.ticket_marks.get(client_id) if gateway is None else gateway.tokens.find(client_id)
    )
    breaks = list(session.back_office.breaks)
    history: list[OrderEvent] = []
    with closing(_Search(session)) as search:
        if live is None:
            # An order carried from an earlier day has no mark, and may have closed since.
            first = await search.first_named(marks.offsets[mark or 0], port, client_id)
            if first is None or first.order_id == 0:
                return [first] if first else []
            order_id = first.order_id
        else:
            order_id = live.id
        async for _, events in search.scan(marks.before_ref(order_id), order_id):
            history += [each for each in events if each.order_id == order_id]
            if history and history[-1].leaves == 0:
                break
    return history + [x for x in breaks if x.order_id == order_id and x not in history]


async def executions(session: Session, match: int) -> list[Executed]:
    """Each side of one of this session's trades; for a cross, every order in it."""
    with closing(_Search(session)) as search:
        async for last_match, events in search.scan(session.marks.before_match(match), match):
            if last_match >= match:
                return [x for x in events if isinstance(x, Executed) and x.match == match]
    return []
