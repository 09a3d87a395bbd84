"""Requests that get no answer. They change nothing, so only the log and the activity have them."""

from typing import Final

USED_ID: Final = "used_id"
UNKNOWN_ORDER: Final = "unknown_order"
NO_REDUCTION: Final = "no_reduction"
EARLIER_SESSION: Final = "earlier_session"

_WORDS: Final = {
    USED_ID: "the id is used up",
    UNKNOWN_ORDER: "no open order has this id",
    NO_REDUCTION: "it would not make the order smaller",
    EARLIER_SESSION: "it was first sent before this session",
}


class Ignored:
    def __init__(self, port: str, request: str, client_id: str, reason: str) -> None:
        self.port = port
        self.request = request
        self.client_id = client_id  # as it came, so it may not be printable
        self.reason = reason

    def explain(self) -> str:
        return _WORDS[self.reason]
