"""Logging: readable on a terminal, JSON anywhere else."""

import atexit
import logging
import sys
import time
from typing import Final, TextIO, cast

import structlog
from structlog.typing import EventDict, WrappedLogger

from ...engine.events import Canceled, ChangeRefused, Event, Noted, Rejected, TradingAction
from ...engine.kinds import Side
from ...engine.reasons import Reason
from ..gateways.ignored import Ignored
from ..venue import Venue
from .outlet import Outlet

log = structlog.get_logger()

MOST_A_SECOND: Final = 200  # of one kind of line; a flood of rejects must not become the load

dropped: Final = {"rate": 0, "output": 0}  # lines, by cause


class _Ration:
    def __init__(self) -> None:
        self._second = 0
        self._counts: dict[tuple[str, object], int] = {}
        self._dropped: dict[tuple[str, object], int] = {}

    def __call__(self, logger: WrappedLogger, method: str, line: EventDict) -> EventDict:
        second, kind = int(time.monotonic()), (line["event"], line.get("port"))
        if second != self._second:
            self._second, self._counts = second, {}
        self._counts[kind] = self._counts.get(kind, 0) + 1
        if self._counts[kind] > MOST_A_SECOND and not line.pop("unrationed", False):
            self._dropped[kind] = self._dropped.get(kind, 0) + 1
            dropped["rate"] += 1
            raise structlog.DropEvent
        line.pop("unrationed", None)
        if kind in self._dropped:
            line["similar_lines_dropped"] = self._dropped.pop(kind)
        return line


def _escape(logger: WrappedLogger, method: str, line: EventDict) -> EventDict:
    """A client's text must not be able to start a line or steer the terminal."""
    for key, value in line.items():
        if isinstance(value, str) and not value.isprintable() and key != "exception":
            line[key] = ascii(value)
    return line


class _Stderr:
    """Whatever it is at the time, so that lines come out above a progress bar."""

    def write(self, text: str) -> None:
        sys.stderr.write(text)

    def flush(self) -> None:
        pass


def _count_lost(lines: int) -> None:
    dropped["output"] += lines


def configure() -> None:
    """For a process that is a venue: from here on, nothing that it prints can hold it up."""
    sys.stdout, sys.stderr = outlets = Outlet(1, lambda _: None), Outlet(2, _count_lost)
    for outlet in outlets:
        atexit.register(outlet.finish)
    terminal = sys.stderr.isatty()
    structlog.configure(
        processors=[
            _Ration(),
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("%H:%M:%S" if terminal else "iso", utc=not terminal),
            structlog.processors.format_exc_info,
            *(
                [_escape, structlog.dev.ConsoleRenderer()]
                if terminal
                else [structlog.processors.JSONRenderer()]
            ),
        ],
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        logger_factory=structlog.WriteLoggerFactory(cast(TextIO, _Stderr())),
    )
    logging.getLogger("aiohttp").addHandler(_Forward())
    logging.getLogger("aiohttp").propagate = False


class _Forward(logging.Handler):
    """aiohttp logs a traceback for each request that is not HTTP. One line is enough."""

    def emit(self, record: logging.LogRecord) -> None:
        # Only the kind of fault: its text quotes the request, which may hold a token.
        fault = record.exc_info[0].__name__ if record.exc_info and record.exc_info[0] else None
        log.warning("admin request failed", fault=fault or record.msg)


def _log_refusal(
    venue: Venue, what: str, event: Rejected | ChangeRefused | Noted | Canceled
) -> None:
    terms, why = event.terms, event.why
    log.info(
        what,
        port=terms.port,
        client_id=terms.client_id,
        reason=why.reason.value,
        rule=venue.state.rulebook.cite(why.reason.rule),
        why=why.explain(terms.side is Side.BUY),
    )


def log_ignored(ignored: Ignored) -> None:
    log.info(
        "request ignored",
        port=ignored.port,
        request=ignored.request,
        client_id=ignored.client_id,
        reason=ignored.reason,
        why=ignored.explain(),
    )


def log_events(venue: Venue, events: list[Event]) -> None:
    for at, event in enumerate(events):
        if type(event) is Rejected:
            _log_refusal(venue, "order rejected", event)
        elif type(event) is ChangeRefused:
            _log_refusal(venue, "change refused", event)
        elif type(event) is Canceled and event.why.reason is Reason.INVALID_REPLACE:
            note = events[at - 1]  # it says what was wrong with the new terms
            _log_refusal(venue, "change refused", note if type(note) is Noted else event)
        elif type(event) is TradingAction:
            symbol = venue.state.settings.listings[event.locate - 1].symbol
            log.info("trading action", symbol=symbol, state=event.state.value, code=event.code)
