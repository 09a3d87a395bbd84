"""The engine's one door: commands in, events out."""

from . import commands, cutoffs, day, entry, halts, operations, repricing, risk
from .events import Event
from .kinds import Request, TradeNow
from .market import Market
from .order_types import discretion
from .orders import Order
from .reasons import Reason, Refused, Why
from .settings import Settings
from .terms import Terms
from .units import DAY, format_time


class Engine:
    """Deterministic: the same settings and commands give the same events.

    `apply` takes any command. The methods beside it are the same commands for the gateways, which
    cannot spare an object for each message; their events wait in `market.events` until `drain`.
    """

    def __init__(self, settings: Settings) -> None:
        self.market = Market(settings)

    def drain(self) -> list[Event]:
        market = self.market
        if market.unsettled:
            repricing.settle_touched(market)
        events, market.events = market.events, []
        return events

    def advance(self, to: int) -> None:
        market = self.market
        if not market.now <= to < DAY:
            raise Refused(f"the clock is at {format_time(market.now)} and cannot go backwards")
        if to < market.next_due:
            market.now = to
        else:
            day.advance(market, to)

    def enter(self, terms: Terms) -> None:
        entry.enter(self.market, terms)

    def cancel(self, order: Order, shares: int, why: Why) -> None:
        entry.cancel(self.market, order, shares, why, False)

    def replace(self, order: Order, terms: Terms, cancel_if_invalid: bool) -> None:
        entry.replace(self.market, order, terms, cancel_if_invalid)

    def reject(self, terms: Terms, why: Why) -> None:
        """Record an order that its gateway could not translate."""
        entry.reject(self.market, terms, why)

    def locked(self, order: Order, correction: bool) -> Why | None:
        """Why a cross will not let go of the order, if one has locked it in."""
        return cutoffs.lock(self.market, order, correction)

    def refuse(
        self, order: Order, request: Request, proposed: Terms, why: Why, cancel: bool = False
    ) -> None:
        """Record a change that its gateway could not translate."""
        locked = entry.lock(self.market, order)
        if cancel and locked is None:
            entry.cancel_invalid(self.market, order, why)
        else:
            entry.refuse(self.market, order, request, locked or why, proposed)

    def apply(self, command: commands.Command) -> list[Event]:
        """Raises `Refused`, having changed nothing, if the command cannot be carried out."""
        self.submit(command)
        return self.drain()

    def submit(self, command: commands.Command) -> None:
        market = self.market
        match command:
            case commands.Enter():
                terms = command.terms
                if terms.client_id in operations.port_of(market, terms.port).orders:
                    raise Refused(f"port {terms.port} has an open order {terms.client_id!r}")
                entry.enter(market, terms)
            case commands.Cancel():
                order = operations.order_of(market, command.order_id)
                entry.cancel(market, order, command.shares, command.why, command.correction)
            case commands.Replace():
                order = operations.order_of(market, command.order_id)
                entry.replace(market, order, command.terms, command.cancel_if_invalid)
            case commands.Correct():
                entry.correct(market, operations.order_of(market, command.order_id), command.terms)
            case commands.Modify():
                order = operations.order_of(market, command.order_id)
                entry.modify(market, order, command.terms)
            case commands.TradeLocked():
                order = operations.order_of(market, command.order_id)
                if order.waiting_in is None and order.book.trading:
                    discretion.trade_now(market, order, TradeNow.ANY)
                    market.touch(order.book)
            case commands.MassCancel():
                self._mass_cancel(command)
            case commands.Disconnect():
                self._disconnect(command.port)
            case commands.AllowEntry():
                disabled = operations.port_of(market, command.port).disabled
                if command.allowed:
                    disabled.discard(command.mpid)
                else:
                    disabled.add(command.mpid)
            case commands.Advance():
                self.advance(command.to)
            case commands.StartDay():
                day.start(market, command.date, command.close, command.start)
            case _:
                self._operate(command)

    def _mass_cancel(self, command: commands.MassCancel) -> None:
        chosen = [
            order
            for order in operations.port_of(self.market, command.port).orders.values()
            if command.mpid in ("", order.terms.mpid)
            and command.symbol in ("", order.terms.symbol)
            and (not command.sides or order.terms.side in command.sides)
            and command.group_id in (None, order.attributes().group_id)
        ]
        entry.cancel_all(self.market, chosen, Why(Reason.MASS_CANCEL))

    def _disconnect(self, name: str) -> None:
        chosen = [
            order
            for order in operations.port_of(self.market, name).orders.values()
            if order.cross is None and not order.good_till_canceled()
        ]
        entry.cancel_all(self.market, chosen, Why(Reason.DISCONNECTED))

    def _operate(self, command: commands.Command) -> None:
        market = self.market
        match command:
            case commands.SetAwayQuote():
                operations.set_away_quote(market, command)
            case commands.ReportSale():
                operations.report_sale(market, command)
            case commands.SetBands():
                operations.set_bands(market, command)
            case commands.RestrictShortSales():
                operations.restrict_short_sales(market, command)
            case commands.Halt():
                operations.halt(market, command)
            case commands.Pause():
                halts.pause(market, operations.book_of(market, command.symbol))
            case commands.StartQuoting():
                book = operations.book_of(market, command.symbol)
                halts.start_quoting(market, book, command.duration)
            case commands.Resume():
                halts.resume(market, operations.book_of(market, command.symbol))
            case commands.BreakTrade():
                operations.break_trade(market, command)
            case commands.SetRisk():
                account = operations.account_of(market, command.mpid)
                risk.change_settings(market, account, command.risk)
            case commands.Trip():
                operations.trip(market, command.mpid)
            case commands.Reactivate():
                risk.reactivate(market, operations.account_of(market, command.mpid))
            case commands.Designate():
                operations.account_of(
                    market, command.mpid
                ).clearing_member = command.clearing_member
            case commands.RejectNext():
                port = operations.port_of(market, command.port)
                port.rejects_due, port.reject_reason = command.count, command.reason
            case commands.Fill():
                order = operations.order_of(market, command.order_id)
                operations.fill(market, order, command.shares)
            case _:
                raise TypeError(f"not an engine command: {command!r}")
