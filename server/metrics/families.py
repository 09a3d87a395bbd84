"""What the page holds. Label values come from the config and our own words, never from a client."""

import os
import platform
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from typing import Final

from prometheus_client import ProcessCollector
from prometheus_client.core import HistogramMetricFamily

from ... import __version__
from ...build import is_compiled
from ...config.calendar import epoch_of_midnight
from ...engine.kinds import Exposure, Phase
from ...engine.state.members import Account
from ...engine.units import DOLLAR, SECOND
from ...protocols.fix import msg_types
from ..links.listeners import Listeners
from ..lockstep.pacer import Lockstep
from ..monitoring import logs
from ..monitoring.notices import Notices
from ..timings import BOUNDS, Histogram
from ..venue import Venue
from . import playback, symbols
from .page import PREFIX, Row, counter, exposed, gauge
from .tally import Messages, Tally

# Messages are counted by their type's first letter.
_FIX_RECEIVED: Final = {"P": msg_types.PURGE_REQUEST}
_FIX_SENT: Final = {"P": msg_types.PURGE_REPLY, "U": msg_types.IMBALANCE}


def every(
    listeners: Listeners,
    notices: Notices,
    lockstep: Lockstep,
    progress: playback.Progress | None,
    tally: Tally,
) -> Iterator[bytes]:
    venue = listeners.venue
    yield from _clock(venue, tally)
    yield from _lockstep(lockstep)
    if progress is not None:
        yield from playback.families(progress)
    yield from _connections(listeners)
    yield from _messages(listeners, tally)
    yield from _orders(venue, tally)
    yield from symbols.families(venue.state, tally)
    yield from _risk(venue, notices, tally)
    yield from _journal(venue)
    yield from _process(venue)


def _clock(venue: Venue, tally: Tally) -> Iterator[bytes]:
    state, speed = venue.state, venue.clock.speed
    now = venue.now() / SECOND
    phases = [(phase, phase is state.phase) for phase in Phase]
    yield from gauge(
        "clock_timestamp_seconds",
        "The venue's date and time, as Unix time.",
        "",
        [(epoch_of_midnight(state.date) + now,)],
    )
    yield from gauge("clock_time_of_day_seconds", "Since midnight, US Eastern.", "", [(now,)])
    yield from gauge("clock_speed_ratio", "Venue time to real time; 0 if manual.", "", [(speed,)])
    yield from counter(
        "clock_slip_seconds_total",
        "Real seconds' worth that a running clock has lost, because the venue could not keep up.",
        "",
        [(venue.timings.slipped,)],
    )
    yield from gauge("phase", "1 for the day's present phase.", "phase", phases)
    yield from counter(
        "sessions_total", "Sessions entered: the start, resets, new days.", "", [(tally.sessions,)]
    )


def _lockstep(lockstep: Lockstep) -> Iterator[bytes]:
    # Read together: a wait that ended between two yields would be counted twice.
    waiting, current = lockstep.wait_began is not None, lockstep.current_wait()
    total = lockstep.waited + current
    yield from counter(
        "lockstep_steps_total", "Steps that algos were given.", "", [(lockstep.steps,)]
    )
    yield from counter(
        "lockstep_wait_seconds_total",
        "Real time spent waiting for them, up to now.",
        "",
        [(total,)],
    )
    yield from gauge("lockstep_waiting", "1 while the clock waits for an algo.", "", [(waiting,)])
    yield from gauge(
        "lockstep_current_wait_seconds", "How long that wait has lasted, or 0.", "", [(current,)]
    )


def _connections(listeners: Listeners) -> Iterator[bytes]:
    ports = listeners.endpoints.values()
    yield from gauge(
        "port_info",
        "Each port's protocol.",
        "port protocol",
        ((port.name, port.config.protocol, 1) for port in ports),
    )
    yield from gauge(
        "connections",
        "Connections that are logged in.",
        "port",
        ((port.name, sum(link.logged_in for link in port.links)) for port in ports),
    )
    yield from gauge(
        "pending_logins", "Connections not yet logged in.", "", [(listeners.connections.pending,)]
    )
    yield from counter(
        "logins_total", "Accepted logins.", "port", ((port.name, port.logins) for port in ports)
    )
    yield from counter(
        "refused_logins_total",
        "Refused logins.",
        "port",
        ((port.name, port.refused_logins) for port in ports),
    )
    yield from counter(
        "refused_connections_total",
        "Connections refused for being over a limit.",
        "port",
        ((port.name, port.refused_connections) for port in ports),
    )
    yield from gauge(
        "send_backlog_messages",
        "Messages that wait to be written, for the connection that is furthest behind.",
        "port",
        ((port.name, max((link.backlog() for link in port.links), default=0)) for port in ports),
    )
    yield from gauge(
        "send_buffer_bytes",
        "Bytes written that the operating system has not yet taken.",
        "port",
        ((x.name, sum(link.buffered() for link in x.links)) for x in ports),
    )


def _messages(listeners: Listeners, tally: Tally) -> Iterator[bytes]:
    fix_ports = {name for name, each in listeners.endpoints.items() if each.config.speaks_fix}

    def by_port(counts: dict[str, Messages], fix_types: dict[str, str]) -> Iterator[Row]:
        for name, messages in counts.items():
            types = fix_types if name in fix_ports else {}
            for kind, count in messages.totals().items():
                yield name, types.get(chr(kind), chr(kind)), count

    yield from counter(
        "messages_received_total",
        "Application messages taken from clients.",
        "port type",
        by_port(tally.received, _FIX_RECEIVED),
    )
    yield from counter(
        "messages_sent_total",
        "Messages sequenced for a port, connected or not.",
        "port type",
        by_port(tally.sent, _FIX_SENT),
    )
    yield from counter(
        "feed_messages_total",
        "Messages on the ITCH feed, which all ITCH ports share.",
        "type",
        ((chr(kind), count) for kind, count in tally.feed.totals().items()),
    )


def _orders(venue: Venue, tally: Tally) -> Iterator[bytes]:
    state, volumes = venue.state, tally.volumes.items()
    ports = [name for name in tally.received if name in state.ports]
    yield from gauge("open_orders", "Open orders.", "", [(len(state.orders),)])
    yield from gauge("max_open_orders", "The limit on them.", "", [(state.max_open_orders,)])
    yield from gauge(
        "port_open_orders",
        "Open orders entered on a port.",
        "port",
        ((name, len(state.ports[name].orders)) for name in ports),
    )
    yield from counter("rejects_total", "Rejected orders.", "reason", tally.rejects.items())
    yield from counter(
        "port_rejects_total",
        "Rejected orders of a port.",
        "port",
        ((name, tally.port_rejects[name]) for name in ports),
    )
    yield from counter(
        "cancels_total", "Cancels, whole or partial.", "reason", tally.cancels().items()
    )
    yield from counter(
        "executions_total",
        "Trades, each counted once. A cross is one trade.",
        "kind",
        ((kind, volume.executions) for kind, volume in volumes),
    )
    yield from counter(
        "executed_shares_total",
        "The volume of those trades.",
        "kind",
        ((kind, volume.shares) for kind, volume in volumes),
    )
    yield from counter(
        "executed_dollars_total",
        "The notional value of those trades.",
        "kind",
        ((kind, volume.notional / DOLLAR) for kind, volume in volumes),
    )


def _risk(venue: Venue, notices: Notices, tally: Tally) -> Iterator[bytes]:
    accounts = [venue.state.accounts[each.mpid] for each in venue.config.participants]
    failures: Counter[str] = Counter()
    for hook in notices.webhooks:  # a participant and a clearing member can share a name
        failures[hook.owner] += hook.failures
    yield from gauge(
        "risk_exposure_dollars",
        "The exposures of Rule 6130(a).",
        "mpid exposure",
        ((mpid, kind, value / DOLLAR) for mpid, kind, value, _ in _exposures(accounts)),
    )
    yield from gauge(
        "risk_utilisation_ratio",
        "An exposure over its Kill Switch level, where one is set.",
        "mpid exposure",
        ((mpid, kind, value / level) for mpid, kind, value, level in _exposures(accounts) if level),
    )
    yield from gauge(
        "kill_switch_triggered",
        "1 until the MPID is reactivated.",
        "mpid",
        ((account.mpid, account.killed) for account in accounts),
    )
    yield from counter(
        "risk_notifications_total",
        "Notifications under Rule 6130.",
        "mpid kind",
        ((*key, count) for key, count in tally.notices.items()),
    )
    yield from counter(
        "webhook_failures_total", "Notifications that a webhook lost.", "owner", failures.items()
    )


def _exposures(accounts: list[Account]) -> Iterator[tuple[str, Exposure, int, int]]:
    for each in accounts:
        notional = each.executed + each.unexecuted
        yield each.mpid, Exposure.EXECUTED, each.executed, each.risk.gross_executed
        yield each.mpid, Exposure.NOTIONAL, notional, each.risk.gross_notional


def _journal(venue: Venue) -> Iterator[bytes]:
    journal = venue.session.journal
    disk = os.fstatvfs(journal.fd)  # before any yield, after which a reset may have closed it
    free = disk.f_bavail * disk.f_frsize
    yield from gauge("journal_size_bytes", "This session's journal.", "", [(journal.size,)])
    yield from gauge("journal_free_bytes", "Room left on the journal's disk.", "", [(free,)])
    yield _histogram(
        "journal_write_seconds", "Encoding and writing a batch.", venue.timings.journal
    )


def _process(venue: Venue) -> Iterator[bytes]:
    timings = venue.timings
    yield _histogram(
        "processing_seconds",
        "For each message, from its batch's read to the replies' write.",
        timings.processing,
    )
    yield _histogram("event_loop_lag_seconds", "How late the clock's ticks ran.", timings.loop_lag)
    yield from counter(
        "log_lines_dropped_total",
        "Log lines lost: to the limit on similar lines, or because standard error took no more.",
        "cause",
        logs.dropped.items(),
    )
    yield from gauge(
        "gc_longest_pause_seconds",
        "The longest garbage collection so far.",
        "",
        [(timings.longest_collection / SECOND,)],
    )
    yield from gauge(
        "build_info",
        "The release, and whether its hot path is compiled.",
        "version python compiled",
        [(__version__, platform.python_version(), str(is_compiled()).lower(), 1)],
    )
    yield from map(exposed, ProcessCollector(PREFIX.rstrip("_"), registry=None).collect())


def _histogram(name: str, text: str, histogram: Histogram) -> bytes:
    bounds = [*(str(bound / SECOND) for bound in BOUNDS), "+Inf"]
    buckets = list(zip(bounds, accumulate(histogram.counts), strict=True))
    return exposed(HistogramMetricFamily(PREFIX + name, text, buckets, histogram.total / SECOND))
