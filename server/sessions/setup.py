"""Which config a venue runs under, and what each of its sessions is built from."""

import datetime

import structlog

from ...config import additions, calendar
from ...config.blueprint import MARKET_PORT, PLAYBACK_PORT, Blueprint, blueprint
from ...config.convert import Invalid
from ...config.overrides import Overrides
from ...config.schema import Config
from ...engine.commands import Command, Disconnect, MassCancel, StartDay
from ..storage.directory import Directory
from ..storage.journal import StorageError
from ..storage.records import Extend, SavedState, SetAdditions, SetJoining
from . import reconfiguring
from .reconfiguring import NOTHING, Orphans
from .session import Session, begin

log = structlog.get_logger()


class Setup:
    """`config` is the given one, with what the admin API has added since the last reset."""

    def __init__(self, config: Config, overrides: Overrides, directory: Directory) -> None:
        self.config = self._given = config
        self.overrides = overrides
        self._directory = directory
        self._first_date = config.venue.date or calendar.latest_trading_day()
        self._blueprint = blueprint(config)

    def first_day(self, number: int) -> Session:
        self.config = self._given
        venue = self.config.venue
        speed = venue.speed if venue.clock == "running" else 0.0
        return self._begin(number, self._blueprint, None, self._first_date, int(venue.start), speed)

    def next_day(self, ended: Session) -> Session:
        state, old, new = ended.save(), ended.sequencer.blueprint, blueprint(self.config)
        if new != old:
            orphans = Orphans(old, new)
            needy = [each.terms for each in state.engine.orders if orphans.cause(each.terms)]
            if needy:
                new = orphans.sheltered(needy)
                cause, order = orphans.cause(needy[0]), f"{needy[0].port}/{needy[0].client_id}"
                log.warning("a change waits for an open order to end", change=cause, order=order)
            reconfiguring.carry_over(state.engine, old.settings, new.settings)
        date = calendar.next_trading_day(state.engine.day.date)
        return self._begin(ended.number + 1, new, state, date, 0, ended.back_office.speed)

    def _begin(
        self,
        number: int,
        plan: Blueprint,
        state: SavedState | None,
        date: datetime.date,
        start: int,
        speed: float,
    ) -> Session:
        venue = self.config.venue
        day = StartDay(date, int(venue.close or calendar.close_of(date)), start)
        # A running clock never gives the same history twice, so its name must not come twice.
        session = begin(self._directory, number, plan, state, day, speed, venue.clock == "running")
        self._prune()
        return session

    def _prune(self) -> None:
        if self.config.venue.keep_sessions:
            self._directory.prune(self.config.venue.keep_sessions)

    def extension(self, session: Session, config: Config) -> list[Command]:
        more = reconfiguring.additions(session.sequencer.blueprint, blueprint(config))
        return [] if more == NOTHING else [Extend(more)]

    def resume(self, session: Session) -> list[Command]:
        """What brings a recovered session into line with the config. Raises `StorageError`."""
        stored, state = session.back_office.additions, session.sequencer.engine.state
        in_file = [x for x in stored if additions.is_in(self._given, x.table, x.name)]
        self._restore([each for each in stored if each not in in_file])
        old, wanted = session.sequencer.blueprint, blueprint(self.config)
        orphans = Orphans(old, wanted)
        for order in state.orders.values() if old != wanted else ():
            if cause := orphans.cause(order.terms):
                raise self._refusal(
                    f"{cause}, but order {order.terms.client_id!r} of port {order.terms.port} is"
                    " open. Nothing was changed; restore that setting and cancel the order first"
                )
        now = reconfiguring.extended(old, reconfiguring.additions(old, wanted))
        for change in dict.fromkeys(reconfiguring.differences(now, wanted)):
            log.warning("a changed setting takes effect with the next session", change=change)
        self._prune()
        commands = self.extension(session, self.config) + self._farewells(session)
        if self.config.playback is not None and PLAYBACK_PORT.name not in state.ports:
            commands.append(SetJoining(True))
        if in_file:
            commands.append(SetAdditions(forgotten=tuple((x.table, x.name) for x in in_file)))
        return commands

    def _restore(self, stored: list[additions.Addition]) -> None:
        try:
            rows = [additions.restored(each) for each in stored]
            if rows:
                self.config = additions.with_rows(self._given, rows, self.overrides)
        except Invalid as error:
            names = ", ".join(each.name for each in stored)
            raise self._refusal(
                f"the admin API has added {names}, and with those the config is wrong: {error}."
                " Nothing was changed; correct that"
            ) from None
        for each in stored:
            if each.had_webhook:
                log.warning("a webhook is not stored; add the firm to the config", mpid=each.name)

    def _refusal(self, problem: str) -> StorageError:
        return StorageError(f"{self._directory.path}: {problem}, or use a new directory")

    def _farewells(self, session: Session) -> list[Command]:
        """The stop has cut every connection, and the other participants may have left a symbol."""
        config, ports = self.config, session.sequencer.engine.state.ports
        commands: list[Command] = [
            Disconnect(str(port.name))
            for port in config.ports
            if port.cancel_on_disconnect and port.name in ports
        ]
        for name, served in (
            (MARKET_PORT.name, config.market_symbols),
            (PLAYBACK_PORT.name, config.playback_symbols),
        ):
            held = {x.terms.symbol for x in ports[name].orders.values()} if name in ports else set()
            commands += [MassCancel(name, symbol=each) for each in sorted(held.difference(served))]
        return commands
