"""The requests that have left a client and have yet to reach the engine."""

from heapq import heappop, heappush

from ...engine.units import DAY
from .records import Flight


class Flights:
    def __init__(self, flights: list[Flight], last: dict[str, tuple[int, int]]) -> None:
        self.last = last  # by port: its latest flight's number and arrival
        self._heap = sorted([(x.arrival, x.rank, x.number, x) for x in flights])

    def add(self, flight: Flight) -> None:
        heappush(self._heap, (flight.arrival, flight.rank, flight.number, flight))
        self.last[flight.port] = flight.number, flight.arrival

    def next_arrival(self) -> int:
        return self._heap[0][0] if self._heap else DAY

    def first(self) -> Flight:
        return self._heap[0][3]

    def land(self) -> None:
        heappop(self._heap)

    def cut(self, port: str) -> None:
        """The end of the connection still arrives."""
        self._heap = sorted([x for x in self._heap if x[3].port != port or not x[3].message])

    def save(self) -> list[Flight]:
        return [each[3] for each in self._heap]

    def last_of(self, port: str) -> Flight | None:
        own = [each for each in self._heap if each[3].port == port] if port in self.last else []
        return max(own)[3] if own else None
