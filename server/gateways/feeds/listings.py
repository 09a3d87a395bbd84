"""What market data leaves to a symbol's listing market."""

from ....engine.events import AuctionCollars, BookEvent, Crossed, Imbalance
from ....engine.kinds import Cross
from ....engine.state.whole import EngineState


def listed_elsewhere(state: EngineState) -> frozenset[int]:
    """The locates of tapes A and B."""
    return frozenset([book.locate for book in state.books.values() if book.listing.tape != "C"])


def is_of_reopening(event: BookEvent) -> bool:
    """Only the listing market tells of its auction. Shares that cross here must still print."""
    if type(event) is Imbalance:
        return event.indicator.cross is Cross.HALT
    if type(event) is Crossed:
        return event.cross is Cross.HALT and event.shares == 0
    return type(event) is AuctionCollars
