"""The engine's one door: commands in, events out."""

from . import commands
from .checks import cutoffs
from .day import halts, hours
from .events import Event
from .kinds import Request
from .order_types import trade_now
from .reasons import Reason, Refused, Why
from .requests import additions, changes, entry, operations, recorded
from .rulebook import RULEBOOKS, Rulebook
from .saving import snapshots
from .saving.saved import SavedEngine
from .settings import Settings
from .state.orders import Order
from .state.whole import EngineState
from .terms import Terms
from .trading import kill_switch, repricing
from .units import DAY, format_time


class Engine:
    """Deterministic: the same settings and commands give the same events.

    `apply` takes any command. The methods beside it are the same commands for the gateways, which
    cannot spare an object for each message; their events wait in `state.events` until `drain`.
    """

    def __init__(
        self, settings: Settings, rulebook: Rulebook | None = None, saved: SavedEngine | None = None
    ) -> None:
        self.state = EngineState(settings, rulebook or RULEBOOKS[settings.rules])
        if saved is not None:
            snapshots.restore(self.state, saved)

    @property
    def market(self) -> EngineState:
        """Another name for `state`, which released programs use."""
        return self.state

    def save(self) -> SavedEngine:
        """The result shares lists with the engine: encode it before the next command."""
        return snapshots.save(self.state)

    def extend(self, settings: Settings) -> None:
        """Take on the symbols, firms and ports at the end of `settings`."""
        additions.extend(self.state, settings)

    def drain(self) -> list[Event]:
        state = self.state
        if state.unsettled:
            repricing.settle_touched(state)
        events, state.events = state.events, []
        return events

    def advance(self, to: int) -> None:
        state = self.state
        if to >= DAY:
            raise Refused("the engine's clock runs only until midnight")
        if to < state.now:
            raise Refused(f"the clock is at {format_time(state.now)} and cannot go backwards")
        if to < state.next_due:
            state.now = to
        else:
            hours.advance(state, to)

    def enter(self, terms: Terms) -> None:
        entry.enter(self.state, terms)

    def cancel(self, order: Order, shares: int, why: Why) -> None:
        changes.cancel(self.state, order, shares, why, False)

    def replace(self, order: Order, terms: Terms, cancel_if_invalid: bool) -> None:
        changes.replace(self.state, order, terms, cancel_if_invalid)

    def reject(self, terms: Terms, why: Why) -> None:
        """Record an order that its gateway could not translate."""
        entry.reject(self.state, terms, why)

    def locked(self, order: Order, correction: bool) -> Why | None:
        """Why a cross will not let go of the order, if one has locked it in."""
        return cutoffs.lock(self.state, order, correction)

    def refuse(
        self, order: Order, request: Request, proposed: Terms, why: Why, cancel: bool = False
    ) -> None:
        """Record a change that its gateway could not translate."""
        locked = changes.lock(self.state, order)
        if cancel and locked is None:
            changes.cancel_invalid(self.state, order, why)
        else:
            changes.refuse(self.state, order, request, locked or why, proposed)

    def apply(self, command: commands.Command) -> list[Event]:
        """Raises `Refused`, having changed nothing, if the command cannot be carried out."""
        self.submit(command)
        return self.drain()

    def submit(self, command: commands.Command) -> None:
        state = self.state
        match command:  # the commonest first, since each case that fails is slow
            case commands.SetAwayQuote():
                operations.set_away_quote(state, command)
            case commands.Recorded():
                recorded.submit(state, command)
            case commands.ReportSale():
                operations.report_sale(state, command)
            case commands.Enter():
                terms = command.terms
                if terms.client_id in operations.port_of(state, terms.port).orders:
                    raise Refused(f"port {terms.port} has an open order {terms.client_id!r}")
                entry.enter(state, terms)
            case commands.Cancel():
                order = operations.order_of(state, command.order_id)
                changes.cancel(state, order, command.shares, command.why, command.correction)
            case commands.Replace():
                order = operations.order_of(state, command.order_id)
                changes.replace(state, order, command.terms, command.cancel_if_invalid)
            case commands.Correct():
                changes.correct(state, operations.order_of(state, command.order_id), command.terms)
            case commands.Modify():
                order = operations.order_of(state, command.order_id)
                changes.modify(state, order, command.terms)
            case commands.TradeLocked():
                order = operations.order_of(state, command.order_id)
                if order.waiting_in is None and order.book.trading:
                    trade_now.take_if_locked(state, order, True)
                    state.touch(order.book)
            case commands.MassCancel():
                self._mass_cancel(command)
            case commands.Disconnect():
                self._disconnect(command.port)
            case commands.AllowEntry():
                disabled = operations.port_of(state, command.port).disabled
                if command.allowed:
                    disabled.discard(command.mpid)
                else:
                    disabled.add(command.mpid)
            case commands.Advance():
                self.advance(command.to)
            case commands.StartDay():
                hours.start(state, command.date, command.close, command.start)
                recorded.unprint_crosses(state, command.recorded)
            case _:
                self._operate(command)

    def _mass_cancel(self, command: commands.MassCancel) -> None:
        chosen = [
            order
            for order in operations.port_of(self.state, command.port).orders.values()
            if command.mpid in ("", order.terms.mpid)
            and command.symbol in ("", order.terms.symbol)
            and (not command.sides or order.terms.side in command.sides)
            and command.group_id in (None, order.attributes().group_id)
        ]
        changes.cancel_all(self.state, chosen, Why(Reason.MASS_CANCEL))

    def _disconnect(self, name: str) -> None:
        chosen = [
            order
            for order in operations.port_of(self.state, name).orders.values()
            if (order.cross is None or order.extended) and not order.good_till_canceled()
        ]
        changes.cancel_all(self.state, chosen, Why(Reason.DISCONNECTED))

    def _operate(self, command: commands.Command) -> None:
        state = self.state
        match command:
            case commands.ReleaseAwayQuote():
                operations.book_of(state, command.symbol).quoted_by_hand = False
            case commands.SetBands():
                operations.set_bands(state, command)
            case commands.RestrictShortSales():
                operations.restrict_short_sales(state, command)
            case commands.Halt():
                operations.halt(state, command)
            case commands.HaltOperations():
                operations.halt_operations(state, command)
            case commands.BreakCircuit():
                operations.break_circuit(state, command)
            case commands.SetSymbol():
                operations.set_symbol(state, command)
            case commands.Pause():
                halts.pause(state, operations.book_of(state, command.symbol))
            case commands.StartQuoting():
                operations.start_quoting(state, command)
            case commands.Resume():
                operations.resume(state, command)
            case commands.BreakTrade():
                operations.break_trade(state, command)
            case commands.SetRisk():
                account = operations.account_of(state, command.mpid)
                kill_switch.change_settings(state, account, command.risk)
            case commands.Trip():
                operations.trip(state, command.mpid)
            case commands.Reactivate():
                kill_switch.reactivate(state, operations.account_of(state, command.mpid))
            case commands.Designate():
                operations.account_of(state, command.mpid).clearing_member = command.clearing_member
            case commands.RejectNext():
                port = operations.port_of(state, command.port)
                port.rejects_due, port.reject_reason = command.count, command.reason
            case commands.Fill():
                order = operations.order_of(state, command.order_id)
                operations.fill(state, order, command.shares)
            case _:
                raise TypeError(f"not an engine command: {command!r}")
