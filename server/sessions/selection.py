"""Which of a journal's messages concern a symbol or an order."""

from collections.abc import Iterable, Iterator

from ...config.blueprint import CONSOLE, Dialect
from ...engine.commands import BreakTrade, Command
from ...engine.events import ChangeRefused, Event, Executed, OrderEvent, Placed, Replenished
from ...engine.terms import Terms
from ...protocols.layout import Message
from ..storage.records import Opening

_ID_FIELDS = ("token", "previous_token", "cl_ord_id", "orig_cl_ord_id")


def terms_in(event: OrderEvent) -> Iterator[Terms]:
    yield event.terms
    if isinstance(event, ChangeRefused) and event.proposed is not None:
        yield event.proposed


class Selection:
    """For one session. Many replies name only an id, so it learns the ids from the events."""

    def __init__(self, opening: Opening) -> None:
        self.names: set[tuple[str, str]] = set()  # port, client id
        self.order_ids: set[int] = set()
        for stored in opening.state.engine.orders if opening.state else ():
            self.consider(stored.state.id, stored.terms)

    def wants(self, order_id: int, terms: Terms) -> bool:
        raise NotImplementedError

    def consider(self, order_id: int, terms: Terms) -> bool:
        wanted = self.wants(order_id, terms)
        if wanted:
            self.names.add((terms.port, terms.client_id))
            self.order_ids.add(order_id)
        return wanted

    def learn(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, OrderEvent):
                for terms in terms_in(event):
                    if self.consider(event.order_id, terms):
                        self.note(event, terms)

    def note(self, event: OrderEvent, terms: Terms) -> None:
        """An event of a wanted order."""

    def may_cover(self, raw: bytes) -> bool:
        """A quick look, since decoding is slow."""
        return True

    def covers(self, dialect: Dialect, message: Message) -> bool:
        port = message.get("deliver_to_comp_id") if dialect.protocol == "drop" else dialect.name
        ids = [message[name] for name in _ID_FIELDS if name in message]
        channel = f"{message['user_ref_idx']}:" if message.get("user_ref_idx") else ""
        ids += [f"{channel}{message[x]}" for x in ("user_ref", "previous_user_ref") if x in message]
        return any((str(port), str(each)) in self.names for each in ids)

    def covers_command(self, command: Command) -> bool:
        if isinstance(command, BreakTrade):
            return any(each.order_id in self.order_ids for each in command.executions)
        terms: Terms | None = getattr(command, "terms", None)
        named = terms is not None and (terms.port, terms.client_id) in self.names
        return named or getattr(command, "order_id", None) in self.order_ids


class OfSymbol(Selection):
    def __init__(self, opening: Opening, symbol: str) -> None:
        symbols = [listing.symbol for listing in opening.blueprint.settings.listings]
        self.symbol = symbol
        self.locate = symbols.index(symbol) + 1 if symbol in symbols else -1
        super().__init__(opening)

    def wants(self, order_id: int, terms: Terms) -> bool:
        return terms.symbol == self.symbol

    def covers(self, dialect: Dialect, message: Message) -> bool:
        named = message.get("symbol") == self.symbol or message.get("locate") == self.locate
        return named or super().covers(dialect, message)

    def covers_command(self, command: Command) -> bool:
        return getattr(command, "symbol", None) == self.symbol or super().covers_command(command)


class ByHand(Selection):
    def wants(self, order_id: int, terms: Terms) -> bool:
        return terms.port == CONSOLE


class OfOrder(Selection):
    """`chains` are the ids of the orders that ever had one of the `asked` names."""

    def __init__(self, opening: Opening, asked: set[tuple[str, str]], chains: set[int]) -> None:
        self.asked, self.chains = asked, chains
        self.refs: set[int] = set()
        self.matches: set[int] = set()
        self._needles: set[bytes] = set()
        super().__init__(opening)
        self.names |= asked
        for _, client_id in self.names:
            self._watch_for(client_id)

    def wants(self, order_id: int, terms: Terms) -> bool:
        return order_id in self.chains or (terms.port, terms.client_id) in self.asked

    def note(self, event: OrderEvent, terms: Terms) -> None:
        self._watch_for(terms.client_id)
        if isinstance(event, Placed | Replenished):
            self.refs.add(event.ref)
            self._needles.add(event.ref.to_bytes(8))
        elif isinstance(event, Executed):
            self.matches.add(event.match)
            self._needles.add(event.match.to_bytes(8))

    def _watch_for(self, client_id: str) -> None:
        self._needles.add(client_id.encode(errors="replace"))
        number = client_id.rpartition(":")[2]
        if number.isdecimal() and len(number) <= 10:  # it may be OUCH 5.0's, in binary
            self._needles.add((int(number) % 2**32).to_bytes(4))

    def may_cover(self, raw: bytes) -> bool:
        return any(needle in raw for needle in self._needles)

    def covers(self, dialect: Dialect, message: Message) -> bool:
        if "locate" not in message:
            return super().covers(dialect, message)
        refs = (message.get("order_ref"), message.get("previous_order_ref"))
        return not self.refs.isdisjoint(refs) or message.get("match_number") in self.matches
