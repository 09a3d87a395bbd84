"""One TCP connection. It holds a place in its port's stream, never a backlog of its own."""

import asyncio
from collections import deque
from collections.abc import Callable
from time import monotonic
from typing import Final, cast

import structlog

from ...engine.commands import Disconnect
from ..commits import Stopped
from ..storage.streams import Stream, skip
from .endpoint import Endpoint
from .latency import DelayedStream

log = structlog.get_logger()

TURN: Final = 256  # messages read from one connection before the others have their turn
LONG_READ: Final = 1 << 14  # bytes that end a turn, even if they are only heartbeats
SEND_BUFFER: Final = 1 << 18
HANDOVER_SECONDS: Final = 0.5  # for the port's last connection to be seen to close
CLOSE_SECONDS: Final = 5.0  # for a client to read what is left

LONG_TURN_SECONDS: Final = 0.008  # as when one message reprices many orders
LONGEST_REST_SECONDS: Final = 0.02


class Link(asyncio.Protocol):
    transport: asyncio.Transport

    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self.venue = endpoint.venue
        self.loop = asyncio.get_running_loop()
        self.log = log.bind(port=endpoint.name)
        self.closed = True
        self.logged_in = False
        self.stream: Stream | DelayedStream | None = None
        self.next = 1  # the next message of the stream to send
        self._released = 0  # the last one that may be sent yet
        self._delayed: deque[tuple[float, int]] = deque()  # when, and the stream's length then
        self._release_timer: asyncio.TimerHandle | None = None
        self._throttled_until = 0.0
        self._writable = True
        self._pumping = False
        self._reading = True
        self._early = b""  # what came before the port, or its symbol, was ready for it
        self._last_read = b""  # its end, since a read may stop in the middle of a symbol
        self._handover_by = self.loop.time() + HANDOVER_SECONDS

    # For each protocol to fill in

    def take(self, data: bytes, most: int) -> int:
        """Add `data` to the input, and act on a turn's messages, up to `most`. Returns how many."""
        raise NotImplementedError

    def frame(self, first: int, packets: bytes) -> bytes:
        """The wire bytes for stream messages numbered from `first`."""
        raise NotImplementedError

    def poll(self, now: float) -> None:
        """Heartbeats and timeouts."""
        raise NotImplementedError

    def farewell(self, session_over: bool) -> None:
        """The venue is about to close this connection."""
        raise NotImplementedError

    def refuse_message(self, fault: str) -> None:
        """One that cannot be read ends the connection."""
        raise NotImplementedError

    def sent(self) -> None:
        """Bytes have gone out, which puts off the next heartbeat."""
        raise NotImplementedError

    # Opening and closing

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        peer = transport.get_extra_info("peername") or ("?", 0)
        self.log = self.log.bind(peer=f"{peer[0]}:{peer[1]}")
        counts, limits = self.endpoint.connections, self.venue.config.limits
        for name, count, limit in (
            ("connections", counts.open, limits.connections),
            ("pending_logins", counts.pending, limits.pending_logins),
        ):
            if count >= limit:
                self.endpoint.refused_connections += 1
                self.log.warning("connection refused", reason=f"limits.{name} is {limit}")
                self.transport.abort()
                return
        self.closed = False
        counts.open += 1
        counts.pending += 1
        self.endpoint.links.append(self)
        self.transport.set_write_buffer_limits(SEND_BUFFER)

    def log_in(self, sequence: int) -> None:
        self.logged_in = True
        self.endpoint.connections.pending -= 1
        self.endpoint.logins += 1
        self.endpoint.connections.changes += 1
        if self.endpoint.exclusive:
            self.endpoint.holder = self
        self.log.info("logged in", sequence=sequence)
        self.endpoint.tell("login", sequence)

    def refuse_login(self, reason: str) -> None:
        self.endpoint.refused_logins += 1
        self.close(f"login refused: {reason}", True)

    def close(self, reason: str, trouble: bool = False, by_venue: bool = False) -> None:
        """What has been written still goes out, if the client reads it in good time."""
        if self.closed:
            return
        self.closed = True
        (self.log.warning if trouble else self.log.info)("disconnected", reason=reason)
        endpoint = self.endpoint
        endpoint.links.remove(self)
        endpoint.connections.open -= 1
        endpoint.connections.changes += 1
        if not self.logged_in:
            endpoint.connections.pending -= 1
        if self.stream is not None:
            self.stream.readers = [each for each in self.stream.readers if each != self.deliver]
        if self._release_timer is not None:
            self._release_timer.cancel()
        self.transport.close()
        if self.transport.get_write_buffer_size():
            self.loop.call_later(CLOSE_SECONDS, self.transport.abort)
        if self.logged_in:
            endpoint.cuts += trouble
            endpoint.tell("disconnect", reason)
        if endpoint.holder is not self:
            return
        if endpoint.config.cancel_on_disconnect and not by_venue:
            # Not at once: this may be the middle of sending a batch. The port stays held until
            # then, so that the next login's orders are not canceled too.
            self.loop.call_soon(self.guarded, self._cancel_orders, self.venue.session)
        else:
            endpoint.holder = None

    def cut(self, reason: str) -> None:
        """An injected fault."""
        self.endpoint.cuts += self.logged_in
        self.close(reason)

    def _cancel_orders(self, session: object) -> None:
        endpoint = self.endpoint
        endpoint.holder = None
        if session is not self.venue.session:
            return
        if endpoint.wires.delays(endpoint.config):  # behind the requests that are on their way
            self.venue.sync()
            endpoint.send_on(b"")
            self.venue.commit()
        else:
            self.venue.command(Disconnect(endpoint.name))

    def connection_lost(self, exc: Exception | None) -> None:
        self.close("the client closed the connection")

    def end(self, reason: str, session_over: bool) -> None:
        """Say goodbye, to a client that has been sent everything, and close."""
        self.flush()
        if not self.closed and self.logged_in and not self._behind():
            self.farewell(session_over)
        self.close(reason, by_venue=True)

    def guarded(self, action: Callable[..., object], *arguments: object) -> None:
        try:
            action(*arguments)
        except Stopped:
            self.transport.abort()

    # Reading

    def data_received(self, data: bytes) -> None:
        if self.closed:
            return
        holder = None if self.logged_in else self.endpoint.holder
        if holder is not None and (holder.closed or self.loop.time() < self._handover_by):
            # A client that reconnects at once can get here before its old socket's close does.
            self._early += data
            self._read_later(0.01)
            return
        unready = self.venue.unready
        if unready is not None and unready.search(self._last_read + data):
            self._early += data
            self._read_later(0.01)
            return
        if unready is not None:
            self._last_read = (self._last_read + data)[-8:]
        throttle = self.endpoint.faults.throttle
        most = min(throttle // 100 + 1, TURN) if throttle else TURN
        began = monotonic()
        try:
            done = self.take(data, most)
        except Stopped:
            self.transport.abort()
            return
        if done and self.venue.clock.speed > 1 and self.logged_in:
            self.endpoint.warn_of_speed()
        if throttle and done:
            # Timers keep only whole milliseconds, so what one gains or loses is carried over.
            now = self.loop.time()
            self._throttled_until = max(self._throttled_until, now - 0.002) + done / throttle
            self._read_later(max(self._throttled_until - now, 0))
        elif done == most or len(data) > LONG_READ or (done and self.venue.turn.is_over()):
            # An HTTP call takes several turns of the loop, and must not wait as long at each.
            took = monotonic() - began
            self._read_later(min(took / 2, LONGEST_REST_SECONDS) if took > LONG_TURN_SECONDS else 0)
        elif not self._reading and not self.closed:
            self._reading = True
            self.transport.resume_reading()

    def _read_later(self, seconds: float) -> None:
        if self.closed:
            return
        if self._reading:
            self._reading = False
            self.transport.pause_reading()
        if seconds:
            self.loop.call_later(seconds, self._read_on)
        else:
            self.loop.call_soon(self._read_on)

    def _read_on(self) -> None:
        early, self._early = self._early, b""
        self.data_received(early)

    def is_reading(self) -> bool:
        """False while we, not the client, are the reason that nothing is being heard."""
        return self._reading

    # Writing

    def write(self, data: bytes) -> None:
        if not self.transport.is_closing():
            self.transport.write(data)
            self.sent()

    def follow(self, stream: Stream | DelayedStream, first: int) -> None:
        """Send the stream from message `first` on, as fast as the client reads."""
        self.stream, self.next, self._released = stream, first, stream.count
        stream.readers = [*stream.readers, self.deliver]
        self.pump()

    def deliver(self, packets: bytes, count: int) -> None:
        assert self.stream is not None
        last = self.stream.count
        if self.endpoint.faults.delay:
            self._hold(last)
            return
        self._released = last
        small = len(packets) <= SEND_BUFFER
        if self.next + count - 1 == last and self._writable and small and not self.is_resending():
            self._send(packets, count)
        else:
            self.pump_soon()

    def _hold(self, last: int) -> None:
        """One entry a millisecond and one timer, however much is sent."""
        now = round(self.loop.time(), 3)
        if self._delayed and self._delayed[-1][0] == now:
            self._delayed.pop()
        self._delayed.append((now, last))
        if self._release_timer is None:
            self.release()

    def release(self) -> None:
        """Send what has waited for as long as the port's delay now asks."""
        if self._release_timer is not None:
            self._release_timer.cancel()
            self._release_timer = None
        delayed, due = self._delayed, self.loop.time() - self.endpoint.faults.delay
        while delayed and delayed[0][0] <= due + 0.001:
            self._released = max(self._released, delayed.popleft()[1])
        if delayed:
            self._release_timer = self.loop.call_later(delayed[0][0] - due, self.release)
        self.pump_soon()

    def backlog(self) -> int:
        """Messages that wait for this client."""
        return 0 if self.stream is None else max(self.stream.count + 1 - self.next, 0)

    def buffered(self) -> int:
        """Bytes written that the operating system has not yet taken."""
        return self.transport.get_write_buffer_size()

    def is_resending(self) -> bool:
        return False

    def resend_chunk(self) -> None:
        raise NotImplementedError

    def _behind(self) -> bool:
        return not self.closed and (self.next <= self._released or self.is_resending())

    def flush(self) -> None:
        """Before closing: write all that is owed, unless the client is far behind."""
        if self.stream is not None:
            self.endpoint.hurry()
            self._released = self.stream.count
            while self._behind() and self.transport.get_write_buffer_size() < 16 * SEND_BUFFER:
                self._send_chunk()

    def pump_soon(self) -> None:
        if not self._pumping:
            self._pumping = True
            self.loop.call_soon(self.pump)

    def pump(self) -> None:
        """One chunk a turn, so that a replay of a whole day holds up nobody."""
        self._pumping = False
        if self._writable and self._behind():
            self._send_chunk()
            if self._behind():
                self.pump_soon()

    def _send_chunk(self) -> None:
        assert self.stream is not None
        if self.is_resending():
            self.resend_chunk()
        else:
            self._send(*self.stream.read(self.next, self._released))

    def _send(self, packets: bytes, count: int) -> None:
        faults = self.endpoint.faults
        first = self.next
        self.next += count
        left = faults.disconnect_after
        if left:
            faults.disconnect_after = max(left - count, 0)
            packets = packets[: skip(packets, 0, min(left, count))]
        self.write(self.frame(first, packets))
        if 0 < left <= count:
            self.cut("the operator asked for a disconnect")

    def pause_writing(self) -> None:
        self._writable = False

    def resume_writing(self) -> None:
        self._writable = True
        self.pump_soon()

    def may_heartbeat(self) -> bool:
        return self._writable and self.endpoint.faults.heartbeats
