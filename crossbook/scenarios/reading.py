"""Making a `Story` of a session's moments."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count

from msgspec.structs import replace

from ..config.blueprint import Blueprint
from ..engine import commands
from ..engine.events import (
    Accepted,
    Canceled,
    ChangeRefused,
    Executed,
    Modified,
    OrderEvent,
    Placed,
    Rejected,
    Replaced,
)
from ..engine.kinds import Cross
from ..engine.reasons import Reason
from ..engine.settings import Participant
from ..engine.units import SECOND
from ..server.gateways.decoding import decode
from ..server.sessions.sequencer import Sequencer
from ..server.storage.records import Opening, Received
from . import conditions, crosses, errors
from .choice import Choice, is_unlisted, name_of
from .moments import Moment
from .story import (
    Answer,
    Break,
    Condition,
    Deed,
    OnOrder,
    Other,
    Request,
    Shrink,
    Step,
    Story,
    gist,
)
from .terms import as_a_member_could, is_market_by_hand

_FOR_A_SYMBOL = (
    commands.SetBands,
    commands.RestrictShortSales,
    commands.Halt,
    commands.HaltOperations,
    commands.SetSymbol,
    commands.Pause,
    commands.StartQuoting,
    commands.Resume,
)
_FOR_A_FIRM = (commands.SetRisk, commands.Trip, commands.Reactivate)
_SETTINGS = (*_FOR_A_SYMBOL, *_FOR_A_FIRM, commands.BreakCircuit)
_STANDARD_SYMBOLS = ("AAPL", "PENY")  # every scenario's venue has them
_MOST_REAL = 20  # other orders in a cross. For more, made-up ones are tried first


def read(opening: Opening, choice: Choice, sequencer: Sequencer, found: Iterator[Moment]) -> Story:
    """`opening` has the session's additions, and `found` is running on `sequencer`."""
    first = next(found)
    assert isinstance(first.command, commands.StartDay)
    listed = {each.symbol for each in opening.blueprint.settings.listings}
    story = Story(
        opening.session,
        _as_the_day_began(opening.blueprint, sequencer),
        first.command,
        sequencer.began,
        [symbol for symbol in choice.symbols if symbol in listed],
        choice.ports,
    )
    reader = _Reader(story, choice, sequencer)
    reader.take(first)
    for moment in found:
        reader.take(moment)
    while story.fixed and not isinstance(story.fixed[-1].deed, Answer | Request):
        story.fixed.pop()
    return story


def _as_the_day_began(blueprint: Blueprint, sequencer: Sequencer) -> Blueprint:
    """Earlier days leave their closing prices, and the operator's settings."""
    state, settings = sequencer.engine.state, blueprint.settings
    listings = [
        replace(
            each,
            prior_close=book.prior_close,
            average_daily_volume=book.average_daily_volume,
            holding_period=book.holding_period,
        )
        if (book := state.books.get(each.symbol))
        else each
        for each in settings.listings
    ]
    firms = [
        replace(each, risk=state.accounts[each.mpid].risk) if each.mpid in state.accounts else each
        for each in settings.participants
    ]
    settings = replace(
        settings,
        listings=tuple(listings),
        participants=(*firms, Participant(crosses.PORT.mpids[0])),
        ports=(*settings.ports, crosses.PORT),
    )
    return replace(blueprint, settings=settings)


class _Reader:
    def __init__(self, story: Story, choice: Choice, sequencer: Sequencer) -> None:
        self.story, self.choice, self.state = story, choice, sequencer.engine.state
        self.dialects = {each.name: each for each in story.blueprint.dialects}
        self.moment = -1
        self.positions = count()
        self.open: dict[int, Other] = {}  # by order id, as are the next two
        self.placed: dict[int, int] = {}
        self.matches: dict[int, list[int]] = defaultdict(list)
        self.readings = dict.fromkeys(story.symbols, conditions.UNTOUCHED)
        self.killed: set[str] = set()
        self.disabled: dict[str, set[str]] = defaultdict(set)  # MPIDs, as of a port's last request
        self.reference_times = sorted(self.state.reference_times())
        story.quotes = {symbol: [(-1, 0, 0)] for symbol in story.symbols}

    def step(self, deed: Deed) -> Step:
        return Step(self.state.now, next(self.positions), deed)

    def take(self, moment: Moment) -> None:
        self.moment += 1
        position = next(self.positions)
        ours: list[OrderEvent] = []
        theirs: list[OrderEvent] = []
        for event in moment.events:
            if isinstance(event, OrderEvent):
                if name_of(event.terms) in self.choice.names:
                    ours.append(event)
                elif event.order_id and event.terms.symbol in self.readings:
                    theirs.append(event)
        replies = [x for x in moment.replies if self._covers(x[0], False, x[1])]
        for deed in self._deeds(moment, ours, bool(replies)):
            if self.story.fixed or not isinstance(deed, _SETTINGS):
                self.story.fixed.append(self.step(deed))
            else:
                self.story.earlier.append(self._condition(deed))
        leaves = self._follow_others(theirs, ours) if theirs else {}
        self._follow_market(moment.command)
        # Last, since a new quote may be why they shrank, and then it must do so again.
        for order, shares in leaves.items():
            if shares < order.shares:
                order.steps.append(self.step(Shrink(order, shares)))
        involved = list(leaves)
        if ours or replies:
            made_up = list(self._made_up(moment, position, ours, involved))
            self._answer(self._on_time(moment.command, ours), replies, involved, made_up)

    def _on_time(self, command: commands.Command, ours: list[OrderEvent]) -> list[OrderEvent]:
        """A recorded cross follows the bell, and a scenario's is at it."""
        if not isinstance(command, commands.RecordedCross) or command.cross is Cross.HALT:
            return ours
        bell = self.state.open if command.cross is Cross.OPEN else self.state.close
        return [replace(event, time=bell) for event in ours]

    def _made_up(
        self, moment: Moment, position: int, ours: list[OrderEvent], involved: list[Other]
    ) -> Iterator[list[Other]]:
        state, command = self.state, moment.command
        here = crosses.Place(state.now - isinstance(command, commands.Advance) * SECOND, position)
        for book in filter(None, map(state.books.get, dict.fromkeys(x.terms.symbol for x in ours))):
            recorded = isinstance(command, commands.Recorded)
            if recorded or len(involved) > _MOST_REAL:
                yield from crosses.for_a_cross(state, book, moment.events, ours, here)
            crowded = len(book.on_open) + len(book.on_close) > _MOST_REAL
            if isinstance(command, Received) and (crowded or book.recorded_indicators):
                yield from crosses.for_references(state, book)

    def _covers(self, port: str, inbound: bool, raw: bytes) -> bool:
        dialect = self.dialects[port]
        return self.choice.covers(dialect, decode(dialect, inbound, raw))

    # The chosen orders

    def _deeds(self, moment: Moment, ours: list[OrderEvent], replied: bool) -> Iterator[Deed]:
        command = moment.command
        if isinstance(command, Received):
            if command.port in self.choice.ports:
                yield from self._request(command, ours, replied)
        elif isinstance(command, _FOR_A_SYMBOL):
            if command.symbol in self.readings:
                yield command
        elif isinstance(command, _FOR_A_FIRM):
            if command.mpid in self.choice.mpids:
                yield command
        elif isinstance(command, commands.BreakCircuit):
            if command.level:
                yield command
        elif isinstance(command, commands.Disconnect):
            if any(each.terms.port == command.port for each in ours):
                yield command
        elif isinstance(command, commands.Cancel | commands.Correct | commands.Fill):
            if own := next((x for x in ours if x.order_id == command.order_id), None):
                yield OnOrder(name_of(own.terms), command)
        elif isinstance(command, commands.BreakTrade) and ours:
            place = self.matches[ours[0].order_id].index(command.executions[0].match)
            yield Break(name_of(ours[0].terms), place + 1, command.reason)

    def _request(self, command: Received, ours: list[OrderEvent], replied: bool) -> Iterator[Deed]:
        port, raw = command.port, command.messages[0]
        message = decode(self.dialects[port], True, raw)
        if message["type"] in ("mass_cancel", "purge_request"):
            if any(isinstance(x, Canceled) and x.why.reason is Reason.MASS_CANCEL for x in ours):
                yield Request(port, raw, None)
            return
        if not self.choice.covers(self.dialects[port], message):
            return
        if not (ours or replied):
            # The silence is worth showing, unless it was a resend or a malformed message.
            new = str(message.get("token", message.get("user_ref")))
            is_replace = message["type"] == "replace_order" and (port, new) not in self.choice.taken
            if not (is_replace or message["type"] in ("cancel_order", "modify_order")):
                return
        disabled = self.state.ports[port].disabled
        for mpid in sorted(disabled ^ self.disabled[port]):
            yield commands.AllowEntry(port, mpid, mpid not in disabled)
        self.disabled[port] = set(disabled)
        terms = None
        for event in ours:
            if isinstance(event, Accepted | Rejected | Replaced | Modified):
                terms = terms or event.terms
            elif isinstance(event, ChangeRefused):
                terms = terms or event.proposed
            # Orders that were not chosen use up a count of rejects too, so each has its own.
            if isinstance(event, Rejected) and event.why.detail.startswith("the operator asked"):
                yield commands.RejectNext(port, 1, event.why.reason)
            elif is_unlisted(event) and event.terms.symbol in (*self.readings, *_STANDARD_SYMBOLS):
                cause = (
                    f"it was rejected because {event.terms.symbol} was not listed, and a scenario's"
                    " venue would list it from the start; choose other orders with --order or"
                    " --symbol"
                )
                raise errors.about(*name_of(event.terms), event.time, cause)
        yield Request(port, raw, terms)

    def _answer(
        self,
        ours: list[OrderEvent],
        replies: list[tuple[str, bytes]],
        involved: list[Other],
        made_up: list[list[Other]],
    ) -> None:
        placed, told, gists = [], [], []
        for event in ours:
            if isinstance(event, Accepted) or (
                isinstance(event, Placed) and event.order_id in self.placed
            ):
                self.placed[event.order_id] = self.moment
            elif event.order_id and event.order_id not in self.placed:
                cause = "it was entered on an earlier day, and a scenario covers one session"
                raise errors.about(*name_of(event.terms), event.time, cause)
            if isinstance(event, Executed):
                self.matches[event.order_id].append(event.match)
                placed.append(self.placed[event.order_id])
            if essence := gist(event, self.dialects[event.terms.port], self.state):
                told.append(event)
                gists.append(essence)
        if gists or replies:
            answer = Answer(self.moment, told, gists, replies, involved, placed, made_up)
            self.story.answers.append(answer)
            self.story.fixed.append(self.step(answer))

    # Everyone else

    def _follow_others(self, events: list[OrderEvent], ours: list[OrderEvent]) -> dict[Other, int]:
        """Those that had a part in the moment, and the shares that it left them."""
        leaves: dict[Other, int] = {}
        sides: dict[int, list[tuple[Other | None, int]]] = defaultdict(list)
        for event in events:
            order = self.open.get(event.order_id)
            grew = isinstance(event, Modified) and event.terms.shares > event.previous.shares
            if isinstance(event, Replaced) or grew or (order is None and isinstance(event, Placed)):
                order = self._begin(event, order)
            if order is None:
                continue
            leaves[order] = event.leaves
            if isinstance(event, Placed):
                order.price = event.price
            elif isinstance(event, Executed):
                sides[event.match].append((order, event.shares))
                if is_market_by_hand(event.terms):  # its last price is the furthest
                    order.terms = replace(order.terms, price=event.price)
            if not event.leaves and not isinstance(event, Placed):
                order.gone = self.moment
                del self.open[event.order_id]
        for event in ours:
            if isinstance(event, Executed) and event.match in sides:
                sides[event.match].append((None, event.shares))
        for pair in sides.values():
            if len(pair) == 2:
                for (order, shares), (contra, _) in (pair, pair[::-1]):
                    if order is not None and order.born == self.moment:
                        order.took.append((contra, shares))
                    if order is not None and contra is None:
                        self.story.contras.add(order)
        return leaves

    def _begin(self, event: OrderEvent, previous: Other | None) -> Other:
        shares = event.terms.shares if isinstance(event, Accepted) else event.leaves
        terms, price = as_a_member_could(event.terms), previous.price if previous else 0
        order = self.open[event.order_id] = Other(terms, self.moment, shares, previous, price)
        if previous is not None:
            previous.gone, previous.next = self.moment, order
            previous.steps.append(self.step(Shrink(previous, 0)))
        order.steps.append(self.step(order))
        self.story.others.append(order)
        return order

    def _follow_market(self, command: commands.Command) -> None:
        story, state = self.story, self.state
        for symbol, before in self.readings.items():
            book = state.books.get(symbol)
            if book is None:  # it is added later in the day
                continue
            now = conditions.reading(book)
            # As it was set: routing may have used it up, and even the same quote ends a sweep.
            quoted = isinstance(command, commands.SetAwayQuote) and command.symbol == symbol
            if quoted:
                self._note(symbol, replace(command, by_hand=False))
            if now != before:
                self.readings[symbol] = now
                for at, setter in enumerate(conditions.setters(book)):
                    if now[at] != before[at] and not (quoted and at == 0):
                        self._note(symbol, setter)
            quote = book.bids.quote(), book.asks.quote()
            if quote != story.quotes[symbol][-1][1:]:
                story.quotes[symbol].append((self.moment, *quote))
        killed = {x for x in self.choice.mpids if x in state.accounts and state.accounts[x].killed}
        for mpid in sorted(killed - self.killed):
            self._note(mpid, commands.Trip(mpid))
        self.killed = killed
        while self.reference_times and state.now >= self.reference_times[0]:
            if self.reference_times.pop(0) == state.now:
                story.references.append(self.moment)

    def _condition(self, command: commands.Command) -> Condition:
        condition = Condition(command, self.moment)
        condition.steps.append(self.step(condition))
        return condition

    def _note(self, subject: str, command: commands.Command) -> None:
        series = self.story.conditions.setdefault((subject, type(command)), [])
        series.append(self._condition(command))
