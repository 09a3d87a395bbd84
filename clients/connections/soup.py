"""A Soup login that keeps its place in the venue's numbered stream."""

import time
from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass

from ...protocols import soup
from ...protocols.layout import ProtocolError
from ..errors import Disconnected, LoginRefused
from .connection import Connection, Redial, SessionEnded
from .receiver import T

_REFUSALS = {
    soup.BAD_CREDENTIALS: "wrong username or password",
    soup.BAD_SESSION: "the session is not available, or the port already has a connection",
}


@dataclass(eq=False)
class SoupConnection(Connection[T]):
    """`session` is the venue's name for the stream and `sequence` the next message wanted of it.

    A venue that is silent for `idle_timeout` seconds counts as lost.
    """

    _: KW_ONLY
    idle_timeout: float = 15.0

    def __post_init__(self) -> None:
        super().__post_init__()
        self.session = ""
        self.sequence = 1
        self._framing = soup.Framing.BINARY
        self._session_refused = False
        self._arriving = 0  # the number of the next message on this connection

    @abstractmethod
    def _on_message(self, data: bytes, sequence: int) -> None:
        """Each message of the stream comes here once, in order."""

    def _on_login(self) -> None:
        self._ready = True

    def _on_session_end(self) -> None:
        self.session = ""
        self.sequence = 1

    def _send(self, message: bytes) -> None:
        self._requests += 1
        self._write(self._soup.unsequenced(message))

    def _write(self, data: bytes) -> None:
        super()._write(data)
        self._soup.sent(time.monotonic())

    def _on_open(self, now: float) -> None:
        self._soup = soup.ClientSession(
            now, framing=self._framing, idle_timeout=self.idle_timeout, login_timeout=self.timeout
        )
        session, sequence = ("", 1) if self._session_refused else (self.session, self.sequence)
        self._write(self._soup.login(self.username, self.password, session, sequence))

    def _on_tick(self, now: float) -> None:
        due = self._soup.due(now)
        if due is soup.Due.HEARTBEAT:
            self._write(self._soup.heartbeat())
        elif due is not None:
            raise Disconnected(f"the venue did not answer ({due.value})")

    def _log_out(self) -> None:
        self._write(self._soup.logout())

    def _on_bytes(self, data: bytes, now: float) -> None:
        for item in self._soup.receive(data, now):
            if isinstance(item, bytes):
                if self._arriving == self.sequence:
                    self._on_message(item, self.sequence)
                    self.sequence += 1
                self._arriving += 1
            elif isinstance(item, soup.LoginAccepted):
                self._accepted(item)
            elif isinstance(item, soup.LoginRejected):
                self._rejected(item.reason)
            elif isinstance(item, soup.Violation):
                raise ProtocolError(f"{self._address}: {item.reason}")
            else:
                self._on_session_end()
                raise SessionEnded

    def _accepted(self, login: soup.LoginAccepted) -> None:
        # A stream shorter than what we have read of it is a new one under the old name.
        shrunk = login.sequence < self.sequence and not self._session_refused
        self._session_refused = False
        if self.session and (login.session != self.session or shrunk):
            self._on_session_end()
            if login.sequence > 1:
                raise Redial
        if self.sequence == 0:
            self.sequence = login.sequence
        if login.sequence > self.sequence:
            raise ProtocolError(
                f"{self._address}: asked for message {self.sequence}, "
                f"but the venue starts at {login.sequence}"
            )
        self.session = login.session
        self._arriving = login.sequence
        self._on_accepted()
        self._on_login()

    def _rejected(self, reason: str) -> None:
        if reason == soup.BAD_SESSION and self.session and not self._session_refused:
            # Ask for the current session. Its name will tell whether ours is really over.
            self._session_refused = True
            raise Redial
        self._session_refused = False
        cause = _REFUSALS.get(reason, f"reason {reason!r}")
        if reason == soup.BAD_SESSION and self._retrying:
            raise Disconnected(cause)
        raise LoginRefused(f"{self._address} refused the login of {self.username}: {cause}", reason)
