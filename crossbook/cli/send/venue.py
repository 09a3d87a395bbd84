"""Finding the venue's port and its admin API, from a config and a ready file."""

import json
from pathlib import Path
from typing import Any

from ...clients import AdminClient, AdminError, OrderClient
from ...clients.factory import order_client
from ...config.schema import ORDER_ENTRY, Config, PortConfig
from ..common import fail

_ADMIN_SECONDS = 2.0


def choose_port(config: Config, name: str | None) -> PortConfig:
    ports = {str(each.name): each for each in config.ports if each.protocol in ORDER_ENTRY}
    if not ports:
        fail("the venue has no port that takes orders", 2)
    if name is not None and name not in ports:
        fail(f"no port named {name!r} takes orders; choose from {', '.join(ports)}", 2)
    return ports[name or next(iter(ports))]


def _read_ready(ready_file: Path) -> Any:
    with ready_file.open("rb") as file:
        return json.loads(file.read(1 << 20))


def _address(port: PortConfig, ready_file: Path | None) -> tuple[str, int]:
    if ready_file is None:
        if port.listen.port == 0:
            fail(f"port {port.name} picks its address at start; give serve's --ready-file", 2)
        return port.listen.connect_host, port.listen.port
    try:
        address = _read_ready(ready_file)["ports"][port.name]
        if isinstance(address["host"], str) and 0 < address["port"] <= 0xFFFF:
            return address["host"], int(address["port"])
    except OSError as error:
        fail(f"{ready_file}: cannot be read: {error.strerror}; is the venue running?")
    except (ValueError, LookupError, TypeError):
        pass
    fail(f"{ready_file}: has no address for port {port.name}; is it this venue's ready file?", 2)


def client_for(port: PortConfig, ready_file: Path | None, history: bool) -> OrderClient:
    return order_client(
        port.protocol,
        *_address(port, ready_file),
        port.client_comp_id if port.speaks_fix else str(port.username or ""),
        str(port.password or ""),
        wire=port.wire,
        version=port.version,
        comp_id=str(port.comp_id),
        history=history,
        reconnect=False,
    )


def _admin_url(venue: Config, ready_file: Path | None) -> str:
    if ready_file is None:
        return f"http://{venue.admin.listen}"
    return str(_read_ready(ready_file)["admin"])


async def explain(venue: Config, ready_file: Path | None, port: str, id: str) -> str:
    """The last step of the order's history, if the admin API will give it."""
    try:
        url = _admin_url(venue, ready_file)
        async with AdminClient(url, venue.admin.token, timeout=_ADMIN_SECONDS) as admin:
            order = await admin.order(port, id)
    except AdminError as error:
        return "no such order is known" if error.status == 404 else ""
    except (OSError, ValueError, LookupError):
        return ""
    text: str = order["history"][-1]["text"]
    return text if text.isprintable() else ascii(text)
