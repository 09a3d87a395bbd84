"""The distance between each client and the venue, in venue time."""

from collections import deque
from collections.abc import Callable, Iterator
from hashlib import blake2b
from typing import Final

from ...config.schema import PortConfig
from ...engine.commands import Disconnect
from ...engine.units import DAY
from ...protocols import fix, soup
from ...protocols.fix.dictionary import ADMIN_TYPES
from ...protocols.layout import ProtocolError
from ..storage.records import Cut, Flight, Landed, Received
from ..storage.streams import Stream
from ..venue import Venue

_LANDED: Final = Landed()
_TYPE_AT: Final = len(fix.stamp(b"", 0))
_SESSION_LEVEL: Final = tuple(f"35={each}\x01".encode() for each in ADMIN_TYPES)


def is_session_level(packets: bytes) -> bool:
    """Whether a part of a FIX port's stream has only messages that go by the wall clock."""
    return all(each.startswith(_SESSION_LEVEL, _TYPE_AT) for each in soup.payloads(packets))


def _jitter(venue: Venue, port: PortConfig, key: str) -> int:
    if not port.latency.jitter:
        return 0
    state = venue.state
    digest = blake2b(f"{state.settings.seed} {state.date} {port.name} {key}".encode()).digest()
    return int.from_bytes(digest[:8]) % (port.latency.jitter + 1)


class DelayedStream:
    """A stream as it has reached the far end of one port."""

    def __init__(self, stream: Stream, port: PortConfig, wires: "Wires") -> None:
        self.count = stream.count
        self.readers: list[Callable[[bytes, int], None]] = []
        self.on_the_way: deque[tuple[int, int]] = deque()  # arrival, the stream's length then
        self.read, self.detach = stream.read, stream.detach
        self.stream = stream
        self._port, self._wires = port, wires
        stream.readers = [*stream.readers, self._hold]

    def _hold(self, packets: bytes, count: int) -> None:
        venue, port, on_the_way = self._wires.venue, self._port, self.on_the_way
        arrival = now = venue.state.now
        if not (port.speaks_fix and is_session_level(packets)):
            # By the instant, since how its messages fall into batches is a matter of chance.
            arrival += (port.latency.outbound or 0) + _jitter(venue, port, f"out {now}")
        if on_the_way and on_the_way[-1][0] >= arrival:  # nothing overtakes
            arrival = on_the_way.pop()[0]
        on_the_way.append((arrival, self.stream.count))
        self.release(now)
        self._wires.on_change()

    def release(self, now: int = 2 * DAY) -> None:
        while self.on_the_way and self.on_the_way[0][0] <= now:
            last = self.on_the_way.popleft()[1]
            while self.count < last:
                packets, count = self.stream.read(self.count + 1, last)
                self.count += count
                for reader in self.readers:
                    reader(packets, count)


class Wires:
    """An `Actor`, which brings each message to the other end when its time comes."""

    def __init__(self, venue: Venue) -> None:
        self.venue = venue
        self.delayed: list[DelayedStream] = []
        self.gathering = False  # in lockstep, every request is a flight
        self.grounded = False  # and none lands until all the step's are in
        self.on_change: Callable[[], None] = lambda: None
        # Told the port, the message, and what was wrong with it, if anything.
        self.on_landing: Callable[[str, bytes, str], None] = lambda port, message, fault: None

    def begin(self, venue: Venue) -> Iterator[float]:
        return iter(())

    def delays(self, port: PortConfig) -> bool:
        if self.gathering or port.latency.inbound or port.latency.jitter:
            return True
        return self.venue.session.back_office.flights.last_of(port.name) is not None

    def send(self, port: PortConfig, rank: int, message: bytes) -> None:
        """The caller commits."""
        venue, name = self.venue, str(port.name)
        number, latest = venue.session.back_office.flights.last.get(name, (0, 0))
        delay = (port.latency.inbound or 0) + _jitter(venue, port, f"in {number}")
        arrival = max(venue.state.now + delay, latest)
        venue.session.apply(Flight(arrival, rank, number + 1, name, message))
        self.on_change()

    def next_time(self) -> int:
        due = DAY if self.grounded else self.venue.session.back_office.flights.next_arrival()
        for stream in self.delayed:
            if stream.on_the_way and stream.on_the_way[0][0] < due:
                due = stream.on_the_way[0][0]
        return due

    def act(self, venue: Venue) -> None:
        now, flights = venue.state.now, venue.session.back_office.flights
        if self.grounded or flights.next_arrival() > now:
            for stream in self.delayed:
                stream.release(now)
            return
        flight = flights.first()
        venue.session.apply(_LANDED)
        if not flight.message:
            venue.session.apply(Disconnect(flight.port))
        else:
            fault = ""
            try:
                venue.sequencer.apply(Received(flight.port, [flight.message]))
            except ProtocolError as error:
                fault = str(error)
                venue.session.apply(Cut(flight.port))
            self.on_landing(flight.port, flight.message, fault)
