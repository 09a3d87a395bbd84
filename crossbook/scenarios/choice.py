"""The orders that replay's filters choose in one session."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from ..config.blueprint import CONSOLE
from ..engine.events import Event, OrderEvent, Rejected
from ..engine.reasons import Reason
from ..engine.terms import Terms
from ..server.sessions.replay import Query, names_asked
from ..server.sessions.selection import Selection, terms_in
from ..server.storage.records import Opening

Name = tuple[str, str]  # port, client id


class Choice(Selection):
    """Whole replace chains. `opening` must have the ports that were added later."""

    def __init__(self, opening: Opening, query: Query, events: Iterable[Event]) -> None:
        super().__init__(opening)
        asked = names_asked(opening, query.order) if query.order else None
        self.symbols: dict[str, None] = {}
        self.mpids: set[str] = set()
        self.ports: set[str] = set()
        self.by_hand = False  # the filters fit an order of the console's, which cannot be chosen
        self._unlisted: set[Terms] = set()
        members = {each.name for each in opening.blueprint.dialects}
        chains: dict[int | Name, set[Terms]] = defaultdict(set)
        for event in events:
            if isinstance(event, OrderEvent) and event.terms.port in members:
                chains[event.order_id or name_of(event.terms)].update(terms_in(event))
                if is_unlisted(event):
                    self._unlisted.add(event.terms)
            elif isinstance(event, OrderEvent) and event.terms.port == CONSOLE:
                self.by_hand |= _fits(event.terms, query, asked)
        self._chains = list(chains.values())
        self.taken = {name_of(terms) for chain in self._chains for terms in chain}
        self._add(lambda terms: _fits(terms, query, asked))

    def widen(self) -> bool:
        """To all members' orders in the same symbols. Whether there are any more."""
        before, symbols = len(self.names), set(self.symbols)
        self._add(lambda terms: terms.symbol in symbols)
        return len(self.names) > before

    def _add(self, wanted: Callable[[Terms], bool]) -> None:
        for chain in self._chains:
            if any(map(wanted, chain)):
                self.names.update(map(name_of, chain))
                self.symbols |= dict.fromkeys(sorted(x.symbol for x in chain - self._unlisted))
                self.mpids.update(terms.mpid for terms in chain)
                self.ports.update(terms.port for terms in chain)

    def wants(self, order_id: int, terms: Terms) -> bool:
        return name_of(terms) in self.names


def name_of(terms: Terms) -> Name:
    return terms.port, terms.client_id


def is_unlisted(event: Event) -> bool:
    """Whether it rejects an order because the venue did not have its symbol at the time."""
    return isinstance(event, Rejected) and event.why.reason is Reason.UNKNOWN_SYMBOL


def _fits(terms: Terms, query: Query, asked: set[Name] | None) -> bool:
    return (
        (not query.ports or terms.port in query.ports)
        and query.symbol.upper() in ("", terms.symbol)
        and (asked is None or name_of(terms) in asked)
    )
