import pytest
import uvloop

from crossbook.clients.connections import connection


@pytest.fixture(autouse=True)
def _quick_reconnects(monkeypatch):
    monkeypatch.setattr(connection, "LONGEST_RETRY_SECONDS", 0.02)


def pytest_asyncio_loop_factories():
    """The loop that `crossbook serve` uses. Its timers and its reading differ from asyncio's."""
    return {"uvloop": uvloop.new_event_loop}
