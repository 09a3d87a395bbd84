"""A FIX connection: FIX, FLITE or drop copy.

Session-level messages go through the port's stream like any other, so a FIX sequence number is a
place in the stream, less the messages from before the last sequence reset.
"""

import re
import time
from collections import deque
from collections.abc import Iterator
from typing import Final

from ...protocols import fix, soup
from ...protocols.fix import msg_types, older, tags
from ...protocols.fix.dictionary import FIX40, FIX42, VERSIONS
from ...protocols.layout import ProtocolError
from ..gateways.fix.reports import FixGateway
from ..storage.records import FixSent, FixSequences
from .endpoint import Endpoint
from .fix_exec_ids import IntegerExecIds
from .link import Link

MAX_RESENDS: Final = 64  # requests that wait to be served
# Logon, Logout and Resend Request: a gap fill would not make up for them.
_NEVER_LOST: Final = re.compile(rb"[^\x01]*35=[A52]\x01")


class FixLink(Link):
    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint)
        config = endpoint.config
        self.sequencer = self.venue.sequencer
        gateway = self.sequencer.gateways[endpoint.name]
        assert isinstance(gateway, FixGateway)
        self.gateway = gateway
        self.skipped = 0
        settings = fix.Settings(
            str(config.comp_id),
            config.client_comp_id,
            versions=(FIX42,) if config.protocol == "flite" else VERSIONS,
            msg_types=gateway.msg_types(),
            strict=config.strict and config.protocol != "drop",  # Nasdaq's drops honour 141=Y
            needs_encrypt_method=config.protocol != "drop",
            logon_timeout_s=config.login_timeout,
        )
        self.session = fix.Session(settings, 1, self._next_out, self.loop.time())
        self._resends: deque[tuple[int, int]] = deque()  # in the stream's numbers
        self._owner = False  # of the port's sequence numbers
        self._exec_ids = IntegerExecIds(gateway.stream)

    def _next_out(self) -> int:
        return self.gateway.stream.next_sequence() - self.skipped

    def take(self, data: bytes, most: int) -> int:
        done = self._handle(self.session.receive(data, self.loop.time()), most)
        if self.logged_in and b"\x0135=0\x01" in data:
            self.endpoint.tell("heartbeat")
        return done

    def poll(self, now: float) -> None:
        # If it is not reading, input is waiting, and `take` will soon be back.
        if self.is_reading() and not self.closed:
            self._handle(self.session.poll(now), 1 << 30)

    def _handle(self, events: Iterator[fix.Event], most: int) -> int:
        """One batch. The venue's clock is not read unless there is something to do."""
        started = time.perf_counter_ns()
        done, closing = 0, None
        received: list[bytes] = []
        turn, delayed = self.venue.turn, False
        for event in events:
            if done == 0:
                self.venue.sync()
                if self.closed or self.sequencer is not self.venue.sequencer:
                    self.close("the session has ended", by_venue=True)
                    self.venue.commit()
                    return 0
                delayed = self.endpoint.wires.delays(self.endpoint.config)
            done += 1
            if type(event) is fix.Message:
                message = fix.without_secrets(event)
                if delayed:
                    self.endpoint.send_on(message.raw)
                else:
                    self._apply(message, received)
                if turn.is_over():
                    break
            elif isinstance(event, fix.Close):
                closing = event
            else:
                self._on_event(event)
            # Half a logon would not yet hold the port.
            if self.closed or (done >= most and self.logged_in):
                break
        if received:
            self.endpoint.tell("received", received)
        self._save_sequences()  # even if an event closed the link: what it applied stands
        self.venue.commit()
        if received:
            self.venue.timings.processing.observe(time.perf_counter_ns() - started, len(received))
        if closing is not None:
            self._finish(closing)
        return min(done, most)

    def _apply(self, message: fix.Message, received: list[bytes]) -> None:
        try:
            flaw = self.sequencer.receive_fix(self.gateway, message)
        except ProtocolError as error:
            self.session.abort(str(error))
            return
        except Exception as error:
            raise self.venue.fail(error) from error
        received.append(message.raw)
        if flaw is not None:
            self.log.warning("message rejected", reject=str(flaw))

    def refuse_message(self, fault: str) -> None:
        if not self.closed:
            self.session.abort(fault)
            self.take(b"", 1 << 30)

    def _on_event(self, event: fix.Event) -> None:
        if isinstance(event, fix.LogonRequested):
            self._on_logon(event.message)
        elif isinstance(event, fix.ResetSequence):
            self.venue.commit()
            self.endpoint.hurry()
            self.skipped = self.gateway.stream.count
            self.next = self.skipped + 1
            self._resends.clear()
        elif isinstance(event, fix.Send):
            if self._owner and not self._withholds(event.body):
                self.sequencer.apply(FixSent(self.endpoint.name, event.body))
            if event.body.startswith((b"35=3\x01", b"35=j\x01")):
                self.log.warning("message rejected", reject=_readable(event.body))
                if self.endpoint.wires.gathering:  # its sender counts it as a request
                    self.endpoint.requests += 1
                    self.endpoint.wires.on_change()
        elif isinstance(event, fix.LoggedOn):
            self.log_in(self.session.next_in - 1)
        elif isinstance(event, fix.Resend):
            self._queue_resend(event.first + self.skipped, event.last + self.skipped)
        elif isinstance(event, fix.Garbled):
            self.log.warning("garbled message ignored", reason=event.reason)
        elif isinstance(event, fix.Rejected):
            reject = _readable(fix.without_secrets(event.message).raw)
            self.log.warning("the client rejected a message", reject=reject)
            self.endpoint.tell("rejected", reject)

    def _withholds(self, body: bytes) -> bool:
        """A slow reader is spared idle Heartbeats, but is still owed the answer to a test."""
        if body == b"35=0\x01":
            return not self.may_heartbeat()
        return body.startswith(b"35=0\x01") and not self.endpoint.faults.heartbeats

    def _on_logon(self, logon: fix.Message) -> None:
        # FIX 4.2 has no password field. A client that sends FIX 4.3's must send the right one.
        given, expected = logon.fields.get(tags.PASSWORD), self.endpoint.config.password
        if given and expected and not expected.matches(given):
            self.session.refuse("wrong password")
        elif self.endpoint.holder is not None:
            self.session.refuse("the port already has a connection")
        else:
            self.venue.commit()
            saved = self.sequencer.fix_sequences.get(self.endpoint.name)
            self.session.next_in, self.skipped = (saved.next_in, saved.skipped) if saved else (1, 0)
            self._owner = True
            # What was stored meanwhile is not sent now: the client sees the gap and asks.
            self.endpoint.hurry()
            self.follow(self.endpoint.stream, self.gateway.stream.count + 1)

    def _save_sequences(self) -> None:
        if self._owner:
            now = FixSequences(self.endpoint.name, self.session.next_in, self.skipped)
            if self.sequencer.fix_sequences.get(now.port) != now:
                self.sequencer.apply(now)

    def _finish(self, closing: fix.Close) -> None:
        self.flush()
        if self.logged_in:
            self.close(closing.reason, not closing.clean)
        else:
            self.refuse_login(closing.reason)

    def _queue_resend(self, first: int, last: int) -> None:
        self.endpoint.tell("resend", (first - self.skipped, last - self.skipped))
        last = min(last, self.next - 1)  # what has not gone out yet will, in its turn
        if len(self._resends) >= MAX_RESENDS:
            self.close(f"more than {MAX_RESENDS} Resend Requests are waiting", True)
        elif first <= last:
            self._resends.append((first, last))
            self.pump_soon()

    def is_resending(self) -> bool:
        return bool(self._resends)

    def resend_chunk(self) -> None:
        first, last = self._resends.popleft()
        packets, count = self.gateway.stream.read(first, last)
        if first + count <= last:
            self._resends.appendleft((first + count, last))
        entries = self._entries(first, packets)
        self.write(self.session.envelope.resend(first - self.skipped, entries, time.time_ns()))

    def frame(self, first: int, packets: bytes) -> bytes:
        envelope, faults = self.session.envelope, self.endpoint.faults
        if not faults.sequence_gap:
            return envelope.frames(first - self.skipped, self._entries(first, packets))
        frames = []
        for number, entry in enumerate(self._entries(first, packets), first - self.skipped):
            if faults.sequence_gap and self.logged_in and not _NEVER_LOST.match(entry):
                faults.sequence_gap -= 1
            else:
                frames.append(envelope.frame(number, entry))
        return b"".join(frames)

    def _entries(self, first: int, packets: bytes) -> list[bytes]:
        """In the client's version. What is stored is FIX 4.2, whoever is connected."""
        entries, version = soup.payloads(packets), self.session.version
        if version == FIX42:
            return entries
        if version == FIX40:
            entries = [self._exec_ids.rewrite(each, at) for at, each in enumerate(entries, first)]
        return [older.rewrite(each, version, self.gateway.strict) for each in entries]

    def sent(self) -> None:
        self.session.sent(self.loop.time())

    def farewell(self, session_over: bool) -> None:
        text = "the session has ended" if session_over else "the venue is stopping"
        logout = fix.build(msg_types.LOGOUT, {tags.TEXT: text})
        self.venue.commit()
        self.sequencer.wall_time = time.time_ns()  # engines refuse a stale SendingTime
        self.sequencer.apply(FixSent(self.endpoint.name, logout))
        self.venue.commit()
        self.flush()


def _readable(message: bytes) -> str:
    return message[:500].replace(b"\x01", b"|").decode("latin-1")
