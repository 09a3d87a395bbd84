"""Reading and playing a scenario as `crossbook certify` does, on a venue in this process."""

from pathlib import Path

from ..clients.admin import AdminClient
from ..clients.certify import loader
from ..clients.certify.player import PlayableScript, Player
from ..clients.certify.settings import STANDARD_VENUE, Settings, as_toml
from ..config.loader import parse
from ..config.schema import Config
from ..engine.rulebook import RULEBOOKS
from ..server.process import Server

TIMEOUT = 30.0


def load(text: str, name: str) -> PlayableScript:
    """Raises `loader.Mistakes`."""
    citations = {key: each.cite for key, each in RULEBOOKS.items()}
    standard = STANDARD_VENUE.read_text("utf-8")
    settings = Settings(standard, STANDARD_VENUE.parent, Config, parse, citations, "filings")
    return loader.load([Path(name)], settings, lambda *_: text, any_rules=True)[0].scripts[0]


def config_of(script: PlayableScript, ports: list[str]) -> Config:
    tables = script.tables
    return parse(as_toml(tables | {"ports": {name: tables["ports"][name] for name in ports}}))


async def failure(script: PlayableScript) -> str | None:
    async with (
        Server(config_of(script, list(script.ports))) as server,
        AdminClient(server.addresses()["admin"]) as admin,
    ):
        addresses = {view["name"]: view | {"password": ""} for view in await admin.ports()}
        return await Player(script, admin, addresses, TIMEOUT).play()
