"""SoupBinTCP and SoupTCP sessions, without I/O. Times are seconds on any steady clock.

`receive` returns application messages as plain `bytes` and anything else as an event. A Logout,
LoginRejected, EndOfSession or Violation ends the session: later input is ignored.
"""

from dataclasses import dataclass, field
from enum import Enum
from hmac import compare_digest
from typing import Final

from .layout import ProtocolError, pad_digits, pad_text, read_digits, read_text

HEARTBEAT_SECONDS: Final = 1.0
MAX_PAYLOAD: Final = 65_534
MAX_LINE: Final = 1_024  # with the type byte, without the line feed

BAD_CREDENTIALS: Final = "A"
BAD_SESSION: Final = "S"


class Framing(Enum):
    BINARY = "SoupBinTCP"
    LINES_2 = "SoupTCP 2.0"  # line feeds, 10-digit sequence numbers
    LINES_3 = "SoupTCP 3.0"  # line feeds, 20-digit sequence numbers


class Due(Enum):
    HEARTBEAT = "heartbeat"
    IDLE_TIMEOUT = "idle timeout"
    LOGIN_TIMEOUT = "login timeout"


class Event:
    """Anything received that is not an application message."""


@dataclass(frozen=True)
class Login(Event):
    username: str
    password: str = field(repr=False)
    session: str  # empty for the current one
    sequence: int  # 0 for the newest end of the stream

    def matches(self, username: str | None, password: str | None) -> bool:
        """In constant time, and without case. None takes anything."""
        return _same(self.username, username) & _same(self.password, password)


def _same(given: str, expected: str | None) -> bool:
    return expected is None or compare_digest(given.upper().encode(), expected.upper().encode())


@dataclass(frozen=True)
class Logout(Event):
    pass


@dataclass(frozen=True)
class LoginAccepted(Event):
    session: str
    sequence: int


@dataclass(frozen=True)
class LoginRejected(Event):
    reason: str


@dataclass(frozen=True)
class EndOfSession(Event):
    pass


@dataclass(frozen=True)
class Violation(Event):
    reason: str


def _binary_packet(kind: bytes, payload: bytes) -> bytes:
    if len(payload) > MAX_PAYLOAD:
        raise ProtocolError(f"a payload of {len(payload)} bytes is over the limit of {MAX_PAYLOAD}")
    return (len(payload) + 1).to_bytes(2, "big") + kind + payload


def _line_packet(kind: bytes, payload: bytes) -> bytes:
    if b"\n" in payload:
        raise ProtocolError("a SoupTCP payload cannot hold a line feed")
    if len(payload) >= MAX_LINE:
        raise ProtocolError(f"a line is longer than {MAX_LINE} bytes")
    return kind + payload + b"\n"


def sequenced(payload: bytes) -> bytes:
    """One SoupBinTCP Sequenced Data packet."""
    return _binary_packet(b"S", payload)


def payloads(blob: bytes) -> list[bytes]:
    """The messages in a run of whole packets made by `sequenced`."""
    messages: list[bytes] = []
    at = 0
    size = len(blob)
    while at < size:
        end = at + 2 + (blob[at] << 8 | blob[at + 1]) if at + 3 <= size else at
        if not at + 3 <= end <= size or blob[at + 2] != 0x53:
            raise ProtocolError(f"no whole Sequenced Data packet starts at byte {at}")
        messages.append(blob[at + 3 : end])
        at = end
    return messages


def _text(name: str, raw: bytes) -> str:
    # Clients pad on either side, with spaces or NULs.
    return read_text(name, raw.strip(b" \0"))


def _number(name: str, raw: bytes) -> int:
    return read_digits(name, raw.strip(b" \0") or b"0")


def _session_field(session: str) -> bytes:
    return pad_text("session", session, 10).strip().rjust(10)


def _check_length(name: str, payload: bytes, *lengths: int) -> None:
    if len(payload) not in lengths:
        expected = " or ".join([str(length) for length in lengths])
        raise ProtocolError(f"{name} has a payload of {len(payload)} bytes, not {expected}")


class _Session:
    """What both ends share: framing, buffering and timers."""

    def __init__(
        self, now: float, data_kind: bytes, kinds: bytes, idle_timeout: float, login_timeout: float
    ) -> None:
        self.framing = Framing.BINARY
        self.closed = False
        self._data_kind = data_kind[0]
        self._kinds = kinds
        self._idle_timeout = idle_timeout
        self._login_deadline = now + login_timeout
        self._last_received = now
        self._last_sent = now
        self._logged_in = False
        self._beating = False
        self._partial = bytearray()
        self._wanted = 0  # the size `_partial` must reach before it is worth another look

    def sent(self, now: float) -> None:
        """Note that bytes went out, which puts off the next heartbeat."""
        self._last_sent = now

    def heard(self, now: float) -> None:
        """Note that the peer's silence so far is our doing: we have not been reading."""
        self._last_received = now

    def due(self, now: float) -> Due | None:
        if self.closed:
            return None
        if not self._logged_in:
            return Due.LOGIN_TIMEOUT if now > self._login_deadline else None
        if now - self._last_received > self._idle_timeout:
            return Due.IDLE_TIMEOUT
        if self._beating and now - self._last_sent > HEARTBEAT_SECONDS:
            return Due.HEARTBEAT
        return None

    def receive(self, data: bytes, now: float) -> list[bytes | Event]:
        items: list[bytes | Event] = []
        if self.closed or not data:
            return items
        self._last_received = now
        if self._partial:
            self._partial += data
            if len(self._partial) < self._wanted:
                return items
            data = bytes(self._partial)
            self._partial.clear()
        try:
            if self._is_binary(data):
                used = self._read_packets(data, items)
            else:
                used = self._read_lines(data, items)
        except ProtocolError as error:
            self.closed = True
            items.append(Violation(str(error)))
            return items
        if used < len(data) and not self.closed:
            self._partial += data[used:]
        return items

    def _is_binary(self, data: bytes) -> bool:
        return self.framing is Framing.BINARY

    def _read_packets(self, data: bytes, items: list[bytes | Event]) -> int:
        at = 0
        size = len(data)
        data_kind = self._data_kind
        self._wanted = 0
        while at + 2 <= size:
            length = data[at] << 8 | data[at + 1]
            if length == 0:
                raise ProtocolError("a packet has length zero")
            end = at + 2 + length
            if end > size:
                # Another protocol's bytes look like a long packet: do not wait for the rest.
                if at + 2 < size:
                    self._check_kind(data[at + 2])
                    self._wanted = end - at
                break
            if data[at + 2] == data_kind and length > 1 and self._logged_in:
                items.append(data[at + 3 : end])
            else:
                self._read_other(data[at + 2], data[at + 3 : end], items)
                if self.closed:
                    break
            at = end
        return at

    def _read_lines(self, data: bytes, items: list[bytes | Event]) -> int:
        at = 0
        while not self.closed:
            end = data.find(b"\n", at, at + MAX_LINE + 1)
            if end < 0:
                if len(data) - at > MAX_LINE:
                    raise ProtocolError(f"a line is longer than {MAX_LINE} bytes")
                break
            if end == at:
                raise ProtocolError("a packet has length zero")
            if data[at] == self._data_kind and end > at + 1 and self._logged_in:
                items.append(data[at + 1 : end])
            else:
                self._read_other(data[at], data[at + 1 : end], items)
            at = end + 1
        return at

    def _check_kind(self, kind: int) -> None:
        if kind not in self._kinds:
            raise ProtocolError(f"unknown packet type {bytes([kind])!r}")

    def _read_other(self, kind: int, payload: bytes, items: list[bytes | Event]) -> None:
        self._check_kind(kind)
        if kind == self._data_kind and not self._logged_in:
            raise ProtocolError("data came before the login")
        if kind != ord("+"):
            event = self._control(chr(kind), payload)
            if event is not None:
                items.append(event)

    def _control(self, kind: str, payload: bytes) -> Event | None:
        raise NotImplementedError

    def _packet(self, kind: bytes, payload: bytes = b"") -> bytes:
        if self.framing is Framing.BINARY:
            return _binary_packet(kind, payload)
        return _line_packet(kind, payload)

    def _sequence_width(self) -> int:
        return 10 if self.framing is Framing.LINES_2 else 20

    def _position(self, session: str, sequence: int) -> bytes:
        return _session_field(session) + pad_digits("sequence", sequence, self._sequence_width())


class ServerSession(_Session):
    """The venue's end of one connection. Yields Login, Logout and Violation.

    Messages sent right behind a Login follow it in the same list; a caller that rejects the login
    stops there.
    """

    def __init__(
        self,
        now: float,
        *,
        allow_lines: bool = False,
        idle_timeout: float = 15.0,
        login_timeout: float = 30.0,
    ) -> None:
        super().__init__(now, b"U", b"LURO+", idle_timeout, login_timeout)
        self._allow_lines = allow_lines
        self._undecided = True
        self.heartbeats = 0  # received

    def login_accepted(self, session: str, sequence: int) -> bytes:
        self._beating = True
        return self._packet(b"A", self._position(session, sequence))

    def login_rejected(self, reason: str) -> bytes:
        self.closed = True
        return self._packet(b"J", pad_text("reason", reason, 1))

    def heartbeat(self) -> bytes:
        return self._packet(b"H")

    def end_of_session(self) -> bytes:
        return self._packet(b"S" if self.framing is Framing.LINES_2 else b"Z")

    def frame(self, blob: bytes) -> bytes:
        """Put packets made by `sequenced` into this connection's framing."""
        if self.framing is Framing.BINARY:
            return blob
        return b"".join([_line_packet(b"S", payload) for payload in payloads(blob)])

    def _is_binary(self, data: bytes) -> bool:
        if self._undecided:
            self._undecided = False
            if data[0] in self._kinds:
                if not self._allow_lines:
                    raise ProtocolError("this port takes SoupBinTCP, not SoupTCP's line framing")
                self.framing = Framing.LINES_2
        return self.framing is Framing.BINARY

    def _control(self, kind: str, payload: bytes) -> Event | None:
        if kind == "L":
            return self._login(payload)
        if kind == "U":
            raise ProtocolError("a data packet holds no message")
        if kind == "R":
            _check_length("Client Heartbeat", payload, 0)
            self.heartbeats += 1
            return None
        _check_length("Logout Request", payload, 0)
        self.closed = True
        return Logout()

    def _login(self, payload: bytes) -> Login:
        if self._logged_in:
            raise ProtocolError("a second login came on one connection")
        if self.framing is Framing.BINARY:
            _check_length("Login Request", payload, 46, 51)
        else:
            _check_length("Login Request", payload, 36, 46)
            if len(payload) == 46:
                self.framing = Framing.LINES_3
        # Version 4.10 adds a timeout. Its meaning is unconfirmed, so it may only lengthen ours.
        asked_seconds = _number("heartbeat timeout", payload[46:]) / 1000
        self._idle_timeout = max(self._idle_timeout, asked_seconds)
        self._logged_in = True
        return Login(
            _text("username", payload[:6]),
            # Latin-1 cannot fail, so no password is ever quoted in a violation.
            payload[6:16].strip(b" \0").decode("latin-1"),
            _text("session", payload[16:26]),
            _number("sequence", payload[26:46]),
        )


class ClientSession(_Session):
    """A member's end of one connection.

    Yields LoginAccepted, LoginRejected, EndOfSession and Violation.
    """

    def __init__(
        self,
        now: float,
        *,
        framing: Framing = Framing.BINARY,
        idle_timeout: float = 15.0,
        login_timeout: float = 30.0,
    ) -> None:
        kinds = b"AJSH+" if framing is Framing.LINES_2 else b"AJSHZ+"
        super().__init__(now, b"S", kinds, idle_timeout, login_timeout)
        self.framing = framing

    def login(self, username: str, password: str, session: str = "", sequence: int = 1) -> bytes:
        try:
            secret = pad_text("password", password, 10)
        except ProtocolError:
            raise ProtocolError("password must be at most 10 printable ASCII characters") from None
        account = pad_text("username", username, 6) + secret
        return self._packet(b"L", account + self._position(session, sequence))

    def unsequenced(self, payload: bytes) -> bytes:
        return self._packet(b"U", payload)

    def heartbeat(self) -> bytes:
        return self._packet(b"R")

    def logout(self) -> bytes:
        return self._packet(b"O")

    def _control(self, kind: str, payload: bytes) -> Event | None:
        if kind == "H":
            _check_length("Server Heartbeat", payload, 0)
            return None
        if kind in "AJ":
            return self._login_answer(kind, payload)
        if kind == "S" and self.framing is Framing.BINARY:
            raise ProtocolError("a data packet holds no message")
        _check_length("End of Session", payload, 0)
        self.closed = True
        return EndOfSession()

    def _login_answer(self, kind: str, payload: bytes) -> Event:
        if self._logged_in:
            raise ProtocolError("a second answer came to one login")
        if kind == "J":
            _check_length("Login Rejected", payload, 1)
            self.closed = True
            return LoginRejected(_text("reason", payload))
        _check_length("Login Accepted", payload, 10 + self._sequence_width())
        self._logged_in = self._beating = True
        return LoginAccepted(_text("session", payload[:10]), read_digits("sequence", payload[10:]))
