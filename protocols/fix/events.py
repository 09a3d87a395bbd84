"""What a session tells its owner. An application message comes as the `Message` itself."""

from dataclasses import dataclass

from .framer import Garbled
from .parser import Message


@dataclass(frozen=True)
class LogonRequested:
    """A Logon with the right version and CompIDs has reached an acceptor.

    Nothing has been sent or counted yet. Before taking the next event the owner may call
    `Session.refuse`, or set `Session.next_in` if it has moved since the connection was opened.
    """

    message: Message


@dataclass(frozen=True)
class ResetSequence:
    """Both directions start again: the next entry sent must be number 1."""


@dataclass(frozen=True)
class LoggedOn:
    """Application messages may flow. Comes once in a session."""


@dataclass(frozen=True)
class Send:
    """Give this body the next outbound number, store it and send it."""

    body: bytes


@dataclass(frozen=True)
class Resend:
    """Send entries `first` to `last` inclusive again, through `Envelope.resend`.

    The range may reach entries that the owner has not written yet. Those must not go out as
    originals after their duplicates, which the peer would take for a number too low.
    """

    first: int
    last: int


@dataclass(frozen=True)
class Rejected:
    """The peer refused one of our messages, with a Reject or a Business Message Reject."""

    message: Message


@dataclass(frozen=True)
class Close:
    """Write what was sent so far, then disconnect. `clean` means Logouts were exchanged."""

    reason: str
    clean: bool = False


Event = (
    Message | LogonRequested | ResetSequence | LoggedOn | Send | Resend | Rejected | Garbled | Close
)
