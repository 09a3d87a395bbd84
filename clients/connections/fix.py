"""A FIX session whose sequence numbers outlive its connections."""

import re
import time
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field

from ...protocols import fix
from ...protocols.fix import msg_types, tags
from ...protocols.fix.dictionary import ADMIN_TYPES
from ...protocols.layout import ProtocolError
from ..errors import Disconnected, LoginRefused
from .connection import Redial, SessionEnded
from .report_client import ReportClient

_OURS_TOO_LOW = re.compile(r"the peer logged out: MsgSeqNum too low, expecting (\d+)")
_THEIRS_TOO_LOW = "MsgSeqNum too low"
_SESSION_OVER = "the peer logged out: the session has ended"
_STAMP_SIZE = len(fix.stamp(b"", 0))
_GAP_FILLED = fix.stamp(fix.build(msg_types.HEARTBEAT, {}), 0)


@dataclass(eq=False)
class FixConnection(ReportClient):
    """`username` is our SenderCompID and `comp_id` the venue's. A password goes in tag 554.

    A new client does not know the port's numbers. It learns them from the Logout that answers its
    first try, which leaves the day's history in place; with `reset` it sends 141=Y instead.
    `sequence` is the number of the next message wanted, and `heartbeat` is in seconds.
    """

    password: str = field(default="", repr=False)
    _: KW_ONLY
    comp_id: str = "INET"
    heartbeat: int = 30
    reset: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.sequence = 1 if self.history else 0
        self._settings = fix.Settings(self.username, self.comp_id, logon_timeout_s=self.timeout)
        self._resetting = self.reset
        self._answered = False  # this connection's Logon
        self._renumber(1)
        self._fix = fix.Session(self._settings, self.sequence, self._next_out, 0.0)

    @abstractmethod
    def _on_message(self, message: fix.Message) -> None:
        """Each application message comes here once, in order."""

    def _on_rejected(self, request: fix.Message, reject: fix.Message) -> None:
        raise ProtocolError(f"{self._address} rejected a message: {reject.fields.get(tags.TEXT)}")

    def _on_renumbered(self) -> None:
        """Logged on with numbers that our earlier messages have no place in."""

    def _on_session_end(self) -> None:
        self.sequence = 1
        self._renumber(1)

    def _repeats(self) -> bool:
        """Whether lost application messages are sent again, or only gap-filled."""
        return True

    async def connect(self) -> None:
        await super().connect()
        if self.history:
            await self._until(lambda: self._ready and not self._fix.recovering)

    def _renumber(self, first: int) -> None:
        self._first = first
        self._entries: list[bytes] = []  # what we have sent, numbered from `_first`
        self._established = False  # the venue has accepted the Logon numbered `_first`

    def _next_out(self) -> int:
        return self._first + len(self._entries)

    def _send(self, message: bytes) -> None:
        entry = fix.stamp(message, time.time_ns())
        self._write(self._fix.envelope.frame(self._next_out(), entry))
        self._entries.append(entry)
        self._requests += message[3:].partition(b"\x01")[0].decode() not in ADMIN_TYPES

    def _write(self, data: bytes) -> None:
        super()._write(data)
        self._fix.sent(time.monotonic())

    def _on_open(self, now: float) -> None:
        if not self._established:
            self._renumber(self._first)
        self._fix = fix.Session(self._settings, self.sequence, self._next_out, now)
        self._answered, self._logon_number = False, self._next_out()
        extra = {tags.PASSWORD: self.password or None}
        self._handle(self._fix.logon(now, self.heartbeat, self._resetting, extra))

    def _on_bytes(self, data: bytes, now: float) -> None:
        self._handle(self._fix.receive(data, now))

    def _on_tick(self, now: float) -> None:
        self._handle(self._fix.poll(now))

    def _log_out(self) -> None:
        self._handle(self._fix.logout(time.monotonic()))

    async def _serve(self) -> None:
        try:
            await super()._serve()
        except (Disconnected, ConnectionResetError):
            if self._retrying:
                raise
            raise self._refusal(
                "a CompID or the password is wrong, or the port already has a connection"
            ) from None

    def _handle(self, events: Iterator[fix.Event]) -> None:
        for event in events:
            if isinstance(event, fix.Message):
                self.sequence = self._fix.next_in
                self._on_message(event)
            elif isinstance(event, fix.Send):
                self._send(event.body)
            elif isinstance(event, fix.LoggedOn):
                self._logged_on()
            elif isinstance(event, fix.Resend):
                self._resend(event.first, event.last)
            elif isinstance(event, fix.Rejected):
                self.sequence = self._fix.next_in
                self._rejected(event.message)
            elif isinstance(event, fix.Close):
                self._closed(event)
        if self._answered:
            self.sequence = self._fix.next_in

    def _logged_on(self) -> None:
        self._answered = self._ready = True
        self._on_accepted()
        self._resetting = False
        if not self._established:
            self._established = True
            self._on_renumbered()

    def _resend(self, first: int, last: int) -> None:
        if first <= self._first:  # the venue has forgotten a Logon that it accepted
            self._on_session_end()
            raise Redial
        entries = self._entries[first - self._first : last + 1 - self._first]
        if not self._repeats():
            # Only what went before this connection's Logon can have been lost with the last one.
            lost = max(self._logon_number - first, 0)
            entries[:lost] = [_GAP_FILLED] * len(entries[:lost])
        self._write(self._fix.envelope.resend(first, entries, time.time_ns()))

    def _rejected(self, reject: fix.Message) -> None:
        index = reject.number(tags.REF_SEQ_NUM) - self._first
        if 0 <= index < len(self._entries):  # otherwise it was meant for an earlier client
            self._on_rejected(fix.parse(self._entries[index][_STAMP_SIZE:]), reject)

    def _closed(self, close: fix.Close) -> None:
        if self._answered:
            self.sequence = self._fix.next_in
            if close.reason == _SESSION_OVER:
                self._on_session_end()
            if self._leaving or close.reason == _SESSION_OVER:
                raise SessionEnded
            raise Disconnected(close.reason)
        if expected := _OURS_TOO_LOW.match(close.reason):
            self._resetting = False
            self._renumber(int(expected[1]))
            raise Redial
        if close.reason.startswith(_THEIRS_TOO_LOW):  # a new session began while we were away
            self._on_session_end()
            raise Redial
        if close.reason.startswith("no Logon"):
            raise TimeoutError(close.reason)
        raise self._refusal(close.reason)

    def _refusal(self, cause: str) -> LoginRefused:
        return LoginRefused(f"{self._address} refused the login of {self.username}: {cause}")
