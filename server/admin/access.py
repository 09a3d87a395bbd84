"""Who is calling, and whether a browser has been made to call for someone else."""

import hmac
from dataclasses import dataclass
from enum import Enum
from urllib.parse import urlsplit

from aiohttp import web

from ...config.schema import Config
from ...config.values import is_loopback


class Access(Enum):
    PUBLIC = "anyone"
    MEMBER = "the operator, or a participant or clearing member for its own MPIDs"
    OPERATOR = "the operator"


@dataclass(frozen=True)
class Caller:
    role: str  # operator, participant or clearing_member
    name: str = ""
    mpids: frozenset[str] = frozenset()

    def reaches(self, mpid: str) -> bool:
        return self.role == "operator" or mpid in self.mpids

    def __str__(self) -> str:
        return f"{self.role} {self.name}".strip()


OPERATOR = Caller("operator")
NOBODY = Caller("nobody")


class Gate:
    def __init__(self, config: Config) -> None:
        self._operator_needs_token = config.admin.token is not None
        self._callers: dict[str, Caller] = {}
        if config.admin.token is not None:
            self._callers[config.admin.token] = OPERATOR
        for token in filter(None, (each.token for each in config.participants)):
            mpids = [str(each.mpid) for each in config.participants if each.token == token]
            self._callers[token] = Caller("participant", ",".join(mpids), frozenset(mpids))
        for member in config.clearing_members:
            if member.token is not None:
                cleared = (x.mpid for x in config.participants if x.clearing_member == member.name)
                caller = Caller("clearing_member", str(member.name), frozenset(map(str, cleared)))
                self._callers[member.token] = caller

    def identify(self, request: web.Request) -> Caller:
        header = request.headers.get("Authorization")
        if header is None:
            return NOBODY if self._operator_needs_token else OPERATOR
        scheme, _, token = header.partition(" ")
        given, found = token.strip().encode(errors="surrogateescape"), NOBODY
        for known, caller in self._callers.items():  # all of them, so the time tells nothing
            if hmac.compare_digest(given, known.encode()) and scheme.lower() == "bearer":
                found = caller
        return found

    def browser_objection(self, request: web.Request, public: bool) -> str:
        """A page from elsewhere can send requests to loopback, or point its own name at it."""
        host = request.headers.get("Host", "localhost")
        if not self._operator_needs_token and not is_loopback(_hostname(host)):
            return "without admin.token, the API answers only to a loopback address or localhost"
        origin = request.headers.get("Origin")
        foreign = request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
        if not public and (foreign or origin not in (None, f"http://{host}", f"https://{host}")):
            return "requests from another site's page are refused"
        return ""


def _hostname(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
