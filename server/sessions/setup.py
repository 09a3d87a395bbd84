"""Which config a venue runs under, and what each of its sessions is built from."""

import datetime
from collections.abc import Mapping, Sequence
from hashlib import sha256
from typing import Final, cast

import structlog
from msgspec.structs import replace

from ...config import additions, calendar
from ...config.blueprint import MARKET_PORT, PLAYBACK_PORT, Blueprint, blueprint
from ...config.convert import Invalid
from ...config.overrides import Overrides
from ...config.schema import Config, Rules
from ...engine.commands import Command, Disconnect, MassCancel, StartDay
from ...engine.settings import Listing
from ..storage.directory import Directory
from ..storage.journal import StorageError
from ..storage.records import (
    Configured,
    Extend,
    SavedState,
    SetAdditions,
    SetPlayed,
    SetSpeed,
    encode_state,
)
from . import reconfiguring
from .reconfiguring import NOTHING, Orphans
from .session import Session, begin

log = structlog.get_logger()

_FOR_A_RESET: Final = ("date", "start", "clock", "speed")

RecordedDays = Sequence[Mapping[str, Listing]]  # the listings in each of playback's files


def recorded_day(session: Session) -> int:
    """Which of a list of files it plays."""
    return int(session.back_office.configured.get("recorded_day", 0))


class Setup:
    """`config` is the given one, with what the admin API has added since the last reset."""

    def __init__(
        self, config: Config, overrides: Overrides, directory: Directory, recorded: RecordedDays
    ) -> None:
        self._recorded = recorded
        self.config = self._given = config
        self.overrides = overrides
        self._directory = directory
        self._first_date = config.venue.date or calendar.latest_trading_day()
        self._blueprint = self._blueprint_of(config, 0)

    def _blueprint_of(self, config: Config, day: int) -> Blueprint:
        recorded = self._recorded
        return blueprint(config, recorded[min(day, len(recorded) - 1)] if recorded else None)

    def first_day(self, number: int) -> Session:
        self.config = self._given
        venue = self.config.venue
        speed = venue.speed if venue.clock == "running" else 0.0
        start = self._first_date, int(venue.start)
        return self._begin(number, self._blueprint, None, *start, speed, 0)

    def next_day(self, ended: Session) -> Session:
        state, old, day = ended.save(), ended.sequencer.blueprint, recorded_day(ended) + 1
        new = self._blueprint_of(self.config, day)
        if new != old:
            orphans = Orphans(old, new)
            needy = [each.terms for each in state.engine.orders if orphans.cause(each.terms)]
            if needy:
                new = orphans.sheltered(needy)
                cause, order = orphans.cause(needy[0]), f"{needy[0].port}/{needy[0].client_id}"
                log.warning("a change waits for an open order to end", change=cause, order=order)
            reconfiguring.carry_over(state.engine, old.settings, new.settings)
        date = calendar.next_trading_day(state.engine.day.date)
        return self._begin(ended.number + 1, new, state, date, 0, ended.back_office.speed, day)

    def _begin(
        self,
        number: int,
        plan: Blueprint,
        state: SavedState | None,
        date: datetime.date,
        start: int,
        speed: float,
        recorded: int,
    ) -> Session:
        venue = self.config.venue
        day = StartDay(
            date, self._close_of(date), start, tuple(self.config.playback_symbols) if start else ()
        )
        keys = {"market": self._model()}
        if len(self._recorded) > 1:
            keys["recorded_day"] = str(recorded)
        if state is None:
            keys |= {key: str(getattr(venue, key)) for key in _FOR_A_RESET}
        notes: list[Command] = [SetSpeed(speed), Configured(keys)]
        # A running clock never gives the same history twice, so its name must not come twice.
        session = begin(self._directory, number, plan, state, day, notes, venue.clock == "running")
        self._prune()
        return session

    def _model(self) -> str:
        return self.config.market.model if self.config.market else ""

    def _close_of(self, date: datetime.date) -> int:
        return int(self.config.venue.close or calendar.close_of(date))

    def _prune(self) -> None:
        if self.config.venue.keep_sessions:
            self._directory.prune(self.config.venue.keep_sessions)

    def extension(self, session: Session, config: Config) -> list[Command]:
        rules = cast(Rules, session.sequencer.blueprint.settings.rules)  # it keeps its own
        config = replace(config, venue=replace(config.venue, rules=rules))
        wanted = self._blueprint_of(config, recorded_day(session))
        more = reconfiguring.additions(session.sequencer.blueprint, wanted)
        return [] if more == NOTHING else [Extend(more)]

    def resume(self, session: Session) -> list[Command]:
        """What brings a recovered session into line with the config. Raises `StorageError`."""
        stored, known = session.back_office.additions, session.back_office.configured
        in_file = [x for x in stored if additions.is_in(self._given, x.table, x.name)]
        self._restore([each for each in stored if each not in in_file])
        old = session.sequencer.blueprint
        wanted = self._blueprint_of(self.config, recorded_day(session))
        commands = self.extension(session, self.config) + self._farewells(session)
        # A config that has started this venue once starts it again, whatever was entered since.
        pending = "" if old == wanted else sha256(encode_state(self._blueprint)).hexdigest()
        if pending != known.get("pending", ""):
            self._refuse_orphans(session, Orphans(old, wanted))
            commands.append(Configured({"pending": pending}))
        model = known.get("market")
        if not model:  # format 1 does not say, and had only the simple one
            had_market = MARKET_PORT.name in session.sequencer.engine.state.ports
            model = "simple" if had_market else self._model()
            commands += [Configured({"market": model})] if model else []
        self._log_changes(session, wanted, model)
        self._prune()
        if in_file:
            commands.append(SetAdditions(forgotten=tuple((x.table, x.name) for x in in_file)))
        return commands + self._still_played(session)

    def _restore(self, stored: list[additions.Addition]) -> None:
        """The file wins over an addition that does not fit it, which stays stored."""
        if not stored:
            return
        try:
            rows = [additions.restored(each) for each in stored]
            self.config = additions.with_rows(self.config, rows, self.overrides)
        except Invalid as error:
            if len(stored) == 1:
                cause, name = additions.own_words(error), stored[0].name
                log.warning("an addition does not fit the config; left out", name=name, cause=cause)
            else:
                self._restore(stored[: len(stored) // 2])
                self._restore(stored[len(stored) // 2 :])
            return
        for each in stored:
            if each.had_webhook:
                log.warning("a webhook is not stored; add the firm to the config", mpid=each.name)

    def _refuse_orphans(self, session: Session, orphans: Orphans) -> None:
        for order in session.sequencer.engine.state.orders.values():
            if cause := orphans.cause(order.terms):
                raise StorageError(
                    f"{self._directory.path}: {cause}, but order {order.terms.client_id!r} of port"
                    f" {order.terms.port} is open. Nothing was changed; restore that setting and"
                    " cancel the order first, or use a new directory"
                )

    def _log_changes(self, session: Session, wanted: Blueprint, model: str) -> None:
        old, state = session.sequencer.blueprint, session.sequencer.engine.state
        now = reconfiguring.extended(old, reconfiguring.additions(old, wanted))
        changes = list(dict.fromkeys(reconfiguring.differences(now, wanted)))
        if self._close_of(state.date) != state.close:
            changes.append("venue.close has changed")
        if self._model() not in ("", model):
            changes.append("market.model has changed")
        for change in changes:
            log.warning("a changed setting takes effect with the next session", change=change)
        for key in _FOR_A_RESET:
            value = str(getattr(self.config.venue, key))
            if session.back_office.configured.get(key, value) != value:
                change = f"venue.{key} has changed"
                log.warning("a changed setting takes effect at the next reset", change=change)

    def _still_played(self, session: Session) -> list[Command]:
        """A symbol that is not played for a while must join the recording anew."""
        played, wanted = session.back_office.played, self.config.playback_symbols
        if played is None:
            had_playback = PLAYBACK_PORT.name in session.sequencer.engine.state.ports
            return [SetPlayed(tuple(wanted))] if had_playback else []
        still = tuple(each for each in played if each in wanted)
        return [] if still == played else [SetPlayed(still)]

    def _farewells(self, session: Session) -> list[Command]:
        """The stop has cut every connection, and the other participants may have left a symbol."""
        config, ports = self.config, session.sequencer.engine.state.ports
        commands: list[Command] = []
        for port in config.ports:
            if port.cancel_on_disconnect and port.name in ports:
                last = session.back_office.flights.last_of(port.name)
                behind = last and replace(last, number=last.number + 1, message=b"")
                commands.append(behind or Disconnect(str(port.name)))
        for name, served in (
            (MARKET_PORT.name, config.market_symbols),
            (PLAYBACK_PORT.name, config.playback_symbols),
        ):
            held = {x.terms.symbol for x in ports[name].orders.values()} if name in ports else set()
            commands += [MassCancel(name, symbol=each) for each in sorted(held.difference(served))]
        return commands
