"""What the clients raise, besides ProtocolError for bytes that a venue should not have sent."""


class Unsupported(ValueError):
    """The protocol cannot express this request. Nothing was sent."""


class Disconnected(ConnectionError):
    """The client is not connected."""


class LoginRefused(ConnectionError):
    """The venue turned the login down. `reason` is its code for why."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason


class UnexpectedReport(AssertionError):
    """The next report was not the one expected, or none came."""


class BookError(ValueError):
    """An ITCH message does not fit the book built so far. The book is unchanged."""
