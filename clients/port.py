"""Where a port listens, and how to log in to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True, kw_only=True)
class Port:
    """On a FIX session `username` is the client's SenderCompID, and `comp_id` is the venue's."""

    name: str
    protocol: str
    host: str
    port: int
    username: str
    password: str = field(repr=False)
    mpids: tuple[str, ...]  # the first is the default
    comp_id: str | None  # None on Soup
    wire: str | None  # FLITE
    version: Literal["1.1", "1.0"] | None  # RASH

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port

    @property
    def login(self) -> tuple[str, int, str, str]:
        """The first four arguments of every client."""
        return self.host, self.port, self.username, self.password


def described(view: Mapping[str, Any], host: str, password: str) -> Port:
    """From the admin API's view of a port, which has no password and may say 0.0.0.0."""
    same = ("name", "protocol", "port", "comp_id", "wire", "version")
    return Port(
        host=host,
        username=view["username"] or "ANYONE",  # a Soup port with no username takes any
        password=password,
        mpids=tuple(view["mpids"]),
        **{key: view[key] for key in same},
    )
