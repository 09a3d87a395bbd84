"""Driving sockets as hard, or as evenly, as a measurement needs."""

import selectors
import socket
import time
from collections import deque
from collections.abc import Callable
from typing import Final

from .flow import Step
from .wires import Wire, token

PATIENCE: Final = 60.0  # seconds without a byte before a measurement gives up
_READ_SIZE: Final = 1 << 20


class BenchError(Exception):
    """The measurement did not run as it should, so it has no figure."""


class Line:
    """A logged-in connection."""

    def __init__(self, address: tuple[str, int], wire: Wire, sequence: int = 0) -> None:
        self.wire = wire
        self.socket = socket.create_connection(address, PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.sendall(wire.login(sequence))
        if not self.socket.recv(4096):
            raise BenchError("the login was refused")
        self._bursts = 0

    def burst(self, steps: list[Step]) -> tuple[bytes, bytes]:
        """The steps' bytes, ending in one more order; and what its acknowledgement will hold."""
        self._bursts += 1
        last = Step(-self._bursts, True, 1, 1, True)
        return b"".join(map(self.wire.encode, [*steps, last])), token(last.number)

    def close(self) -> None:
        self.socket.close()


def blast(
    work: list[tuple[Line, list[Step]]],
    listeners: tuple[Line, ...] = (),
    on_start: Callable[[], None] = lambda: None,
) -> float:
    """Send everything as fast as it is taken. Returns the seconds to the last acknowledgement."""
    unsent, awaited = {}, {}
    for line, steps in work:
        data, mark = line.burst(steps)
        unsent[line], awaited[line] = memoryview(data), (mark, b"")
    with selectors.DefaultSelector() as selector:
        for line in (*unsent, *listeners):
            line.socket.setblocking(False)
            wanted = selectors.EVENT_READ | (selectors.EVENT_WRITE if line in unsent else 0)
            selector.register(line.socket, wanted, line)
        on_start()
        started = time.perf_counter()
        while awaited:
            ready = selector.select(PATIENCE)
            if not ready:
                raise BenchError("the venue stopped answering")
            for key, events in ready:
                line = key.data
                if events & selectors.EVENT_WRITE:
                    unsent[line] = unsent[line][line.socket.send(unsent[line][:_READ_SIZE]) :]
                    if not unsent[line]:
                        selector.modify(line.socket, selectors.EVENT_READ, line)
                if events & selectors.EVENT_READ:
                    data = _receive(line.socket)
                    if line in awaited:
                        mark, tail = awaited.pop(line)
                        if mark not in tail + data:
                            awaited[line] = mark, (tail + data)[-len(mark) :]
        return time.perf_counter() - started


def _receive(connection: socket.socket) -> bytes:
    data = connection.recv(_READ_SIZE)
    if not data:
        raise BenchError("the venue closed the connection")
    return data


def round_trips(connection: socket.socket, requests: list[tuple[bytes, bytes]]) -> list[int]:
    """Nanoseconds from each request to the reply that holds its mark, one at a time."""
    connection.setblocking(True)
    times = []
    for request, mark in requests:
        started = time.perf_counter_ns()
        connection.sendall(request)
        data = connection.recv(4096)
        while mark not in data:
            data += _receive(connection)
        times.append(time.perf_counter_ns() - started)
    return times


def paced(line: Line, steps: list[Step], rate: int, listeners: tuple[Line, ...] = ()) -> list[int]:
    """OUCH at a steady rate. Nanoseconds from when each order was due to its Accepted.

    Timing from the intended send counts the wait that a stall puts on the orders behind it.
    """
    messages = [line.wire.encode(step) for step in steps]
    connection, gap = line.socket, 1e9 / rate
    for each in (line, *listeners):
        each.socket.setblocking(False)
    waiting: deque[int] = deque()
    times: list[int] = []
    sent, buffer, unsent = 0, b"", b""
    started = heard = time.perf_counter_ns()
    while sent < len(steps) or waiting:
        now = time.perf_counter_ns()
        while sent < len(steps) and (due := started + int(sent * gap)) <= now:
            unsent += messages[sent]
            if steps[sent].shares:
                waiting.append(due)
            sent += 1
            if sent % 64 == 0:
                for listener in listeners:
                    _poll(listener.socket)
        if unsent:
            try:
                unsent = unsent[connection.send(unsent) :]
            except BlockingIOError:
                pass
        data = _poll(connection)
        if data:
            heard, buffer, at = time.perf_counter_ns(), buffer + data, 0
            while at + 2 <= len(buffer) >= (end := at + 2 + (buffer[at] << 8 | buffer[at + 1])):
                if buffer[at + 2 : at + 4] == b"SA":
                    times.append(heard - waiting.popleft())
                elif buffer[at + 2 : at + 4] == b"SJ":
                    raise BenchError("an order was rejected")
                at = end
            buffer = buffer[at:]
        elif now - heard > PATIENCE * 1e9:
            raise BenchError("the venue stopped answering")
    return times


def _poll(connection: socket.socket) -> bytes:
    try:
        data = connection.recv(1 << 16)
    except BlockingIOError:
        return b""
    if not data:
        raise BenchError("the venue closed the connection")
    return data
