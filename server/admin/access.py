"""Who is calling, and whether a browser has been made to call for someone else."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from urllib.parse import urlsplit

from aiohttp import web

from ...config.schema import Config
from ...config.values import Secret, is_loopback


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
    """`config` gives the config in force, whose participants can change."""

    def __init__(self, config: Callable[[], Config]) -> None:
        self._config = config
        self._operator_needs_token = config().admin.token is not None

    def identify(self, request: web.Request) -> Caller:
        header, config = request.headers.get("Authorization"), self._config()
        if header is None:
            return NOBODY if self._operator_needs_token else OPERATOR
        scheme, _, token = header.partition(" ")

        def given(known: Secret | None) -> bool:
            return known is not None and known.matches(token.strip()) and scheme.lower() == "bearer"

        # All of them, so that the time tells nothing.
        operator = given(config.admin.token)
        mpids = [str(each.mpid) for each in config.participants if given(each.token)]
        firms = [str(each.name) for each in config.clearing_members if given(each.token)]
        if firms:
            cleared = (str(x.mpid) for x in config.participants if x.clearing_member == firms[0])
            return Caller("clearing_member", firms[0], frozenset(cleared))
        if mpids:
            return Caller("participant", ",".join(mpids), frozenset(mpids))
        return OPERATOR if operator else NOBODY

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
