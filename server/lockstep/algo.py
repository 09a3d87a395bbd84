"""One algo's lockstep connection. docs/protocols/lockstep.md has its lines."""

import asyncio
from collections.abc import Callable
from typing import Final, cast

from ...config.values import shown
from ...engine.units import DAY
from ..links.endpoint import Endpoint
from ..links.latency import is_session_level

MOST_LINE_BYTES: Final = 1 << 16


class BadLine(Exception):
    pass


class Algo(asyncio.Protocol):
    """`find` gives the port that a name or number means, or raises `BadLine`."""

    def __init__(
        self,
        find: Callable[[str], Endpoint],
        on_join: Callable[["Algo"], None],
        on_answer: Callable[["Algo", dict[Endpoint, int], bool], None],
        on_failure: Callable[[str], None],
    ) -> None:
        self._find, self._on_join, self._on_answer = find, on_join, on_answer
        self._on_failure = on_failure
        self.busy = False  # it has been sent a step, and has not answered
        self.wake = DAY
        self.ports: dict[str, Endpoint] = {}  # by the words that it uses for them
        self._told: dict[Endpoint, int] = {}  # how long each stream was at its last step
        self._input = b""
        self._closed = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._on_join(self)

    def connection_lost(self, exc: Exception | None) -> None:
        if not self._closed:
            self._on_failure("an algo went away without saying bye")

    def data_received(self, data: bytes) -> None:
        *lines, self._input = (self._input + data).split(b"\n")
        try:
            if len(self._input) > MOST_LINE_BYTES:
                raise BadLine(f"it is over {MOST_LINE_BYTES:,} bytes")
            for line in lines:
                if not self._closed:
                    self._read(line.decode("latin-1"))
        except BadLine as error:
            self._on_failure(f"an algo sent a bad lockstep line: {error}")

    def _read(self, line: str) -> None:
        match line.split():
            case ["done", wake, *counts] if self.busy:
                self.wake, leaving = DAY if wake == "-" else _number(wake), False
            case ["bye", *counts]:
                leaving = True
            case ["done", _, *_]:
                raise BadLine("there was a second done for one step")
            case _:
                raise BadLine(f"expected done WAKE PORT=SENT ... or bye, not {shown(line)}")
        known, self.ports, sent = self.ports, {}, {}
        for each in counts:
            name, _, count = each.partition("=")
            port = self.ports[name] = known.get(name) or self._find(name)
            sent[port] = _number(count)
        self.busy = False
        self._on_answer(self, sent, leaving)

    def has_news(self) -> bool:
        """A port that it has just named is news. A FIX heartbeat is not: it comes by chance."""
        for port in self.ports.values():
            told, stream = self._told.get(port, -1), port.stream
            while 0 <= told < stream.count and port.config.speaks_fix:
                packets, count = stream.read(told + 1, stream.count)
                if not is_session_level(packets):
                    break
                told = self._told[port] = told + count
            if told < stream.count:
                return True
        return False

    def step(self, now: int) -> None:
        line, self._told = f"step {now}", {}
        for name, port in self.ports.items():
            count = self._told[port] = port.stream.count
            sequences = port.venue.sequencer.fix_sequences.get(port.name)
            line += f" {name}={count - sequences.skipped if sequences else count}"
        self.busy, self.wake = True, DAY
        self._transport.write(f"{line}\n".encode("latin-1"))

    def close(self, last_line: str = "") -> None:
        if not self._closed and last_line:
            self._transport.write(f"{last_line}\n".encode(errors="replace"))
        self._closed = True
        self._transport.close()


def _number(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise BadLine(f"expected a whole number, not {shown(text)}")
    return int(text)
