"""What playback asks for."""

from .. import commands
from ..events import Crossed
from ..recorded import crosses, indicators, orders, states
from ..state.whole import EngineState
from .operations import book_of


def submit(state: EngineState, command: commands.Recorded) -> None:
    match command:
        case commands.RecordedOrder():
            orders.post(state, command)
        case commands.RecordedExecution():
            orders.execute(state, book_of(state, command.symbol), command)
        case commands.RecordedTrade():
            orders.trade(state, book_of(state, command.symbol), command)
        case commands.RecordedIndicator():
            indicators.publish(state, book_of(state, command.indicator.symbol), command)
        case commands.RecordedCross():
            crosses.run(state, book_of(state, command.symbol), command)
        case commands.RecordedState():
            states.change(state, book_of(state, command.symbol), command)
        case commands.RecordedOperationalHalt():
            states.halt_operations(state, book_of(state, command.symbol), command.halted)
        case commands.RecordedCollars():
            states.set_collars(state, book_of(state, command.symbol), command)
        case commands.RecordedPrices():
            states.set_prices(book_of(state, command.symbol), command)
        case commands.AwaitCross():
            crosses.expect(state, book_of(state, command.symbol), command.cross)
        case commands.AwaitIndicators():
            book_of(state, command.symbol).recorded_indicators = command.cross


def unprint_crosses(state: EngineState, symbols: tuple[str, ...]) -> None:
    """A late start has run ours, with no orders."""
    locates = {state.books[each].locate for each in symbols if each in state.books}
    state.events = [x for x in state.events if not (type(x) is Crossed and x.locate in locates)]
