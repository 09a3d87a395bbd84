"""A venue in the test's own event loop, on real loopback sockets."""

import asyncio
from contextlib import asynccontextmanager

import aiohttp

from crossbook.config.loader import parse
from crossbook.server.process import Server

BASE = """
[venue]
date = 2026-03-02
clock = "manual"
start = "10:00:00"

[[symbols]]
symbol = "AAPL"
prior_close = "11.00"

[[symbols]]
symbol = "PENY"
prior_close = "0.50"

[[participants]]
mpid = "ALFA"

[[participants]]
mpid = "BRVO"
"""


def port(name, protocol, mpids=("ALFA",), extra=""):
    """A [[ports]] table whose login is the name in capitals, cut to six, and "secret"."""
    names = ", ".join(f'"{mpid}"' for mpid in mpids)
    return (
        f'\n[[ports]]\nname = "{name}"\nprotocol = "{protocol}"\nusername = "{name.upper()[:6]}"\n'
        f'password = "secret"\nmpids = [{names}]\n{extra}\n'
    )


class RunningVenue:
    def __init__(self, server, http):
        self.server = server
        self.http = http
        self.admin = server.addresses()["admin"]

    def address(self, name):
        address = self.server.listeners.endpoints[name].address
        return address.host, address.port

    def login(self, name):
        """Host, port, username and password, as the clients take them."""
        config = self.server.listeners.endpoints[name].config
        return *self.address(name), str(config.username or ""), str(config.password or "")

    async def call(self, method, path, body=None, status=200, token=None):
        """The answer's JSON, after checking its status."""
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        async with self.http.request(
            method, self.admin + path, json=body, headers=headers
        ) as reply:
            answer = await reply.json()
            assert reply.status == status, answer
            return answer


@asynccontextmanager
async def running(config, data_dir=None):
    """`config` is TOML text."""
    async with Server(parse(config), data_dir) as server, aiohttp.ClientSession() as http:
        yield RunningVenue(server, http)
    if server.venue.failure is not None:
        raise server.venue.failure


async def until(condition, timeout=5):
    """Wait for something that gives no signal of its own."""
    async with asyncio.timeout(timeout):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.002)
