"""What we are measured against. Run as a module, it is one of the two peer servers."""

import asyncio
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, cast

from .flow import Step
from .load import BenchError
from .wires import MPID


def installed(module: str) -> bool:
    return find_spec(module) is not None


def liquibook_seconds(resting: list[Step], steps: list[Step]) -> float:
    """Liquibook's C++ `DepthOrderBook`, called in-process with no listeners."""
    liquibook = import_module("liquibook")
    book, new, ioc = (
        liquibook.DepthOrderBook(),
        liquibook.SimpleOrder,
        liquibook.oc_immediate_or_cancel,
    )
    orders: dict[int, Any] = {}
    for part in (resting, steps):
        started = time.perf_counter()
        for number, buy, shares, price, marketable, _ in part:
            if shares == 0:
                book.cancel(orders.pop(number))
            elif marketable:
                book.add(new(buy, price, shares, 0, ioc), ioc)
            else:
                order = orders[number] = new(buy, price, shares)
                book.add(order)
    return time.perf_counter() - started


@contextmanager
def server(name: str) -> Iterator[tuple[str, int]]:
    """`echo` or `quickfix`, in a process of its own."""
    command = [sys.executable, "-m", __name__, name]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        try:
            port = process.stdout.readline()
            if not port:
                raise BenchError(f"the {name} peer did not start")
            yield "127.0.0.1", int(port)
        finally:
            process.kill()


class _Echo(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)

    def data_received(self, data: bytes) -> None:
        self.transport.write(data)


async def _serve_echo() -> None:
    listener = await asyncio.get_running_loop().create_server(_Echo, "127.0.0.1", 0)
    print(listener.sockets[0].getsockname()[1], flush=True)
    await asyncio.to_thread(sys.stdin.read)


def _serve_quickfix() -> None:
    """An acceptor that only acknowledges: no book, no dictionary, and its store in memory."""
    quickfix = import_module("quickfix")

    def acknowledge(_: object, message: Any, session: Any) -> None:
        report = quickfix.Message()
        report.getHeader().setField(35, "8")
        for tag in (11, 55, 54, 38):
            report.setField(tag, message.getField(tag))
        for tag in (37, 17, 20, 150, 39, 151, 14, 6):
            report.setField(tag, "0")
        quickfix.Session.sendToTarget(report, session)

    ignored = ("onCreate", "onLogon", "onLogout", "toAdmin", "toApp", "fromAdmin")
    methods = dict.fromkeys(ignored, lambda *_: None) | {"fromApp": acknowledge}
    application = type("Acknowledger", (quickfix.Application,), methods)()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "acceptor.cfg").write_text(
            "[DEFAULT]\nConnectionType=acceptor\nStartTime=00:00:00\nEndTime=00:00:00\n"
            f"SocketAcceptAddress=127.0.0.1\nSocketAcceptPort={port}\nSocketNodelay=Y\n"
            "UseDataDictionary=N\nCheckLatency=N\n"
            f"[SESSION]\nBeginString=FIX.4.2\nSenderCompID=INET\nTargetCompID={MPID}\n"
        )
        settings = quickfix.SessionSettings(str(Path(folder, "acceptor.cfg")))
    store = quickfix.MemoryStoreFactory()
    acceptor = quickfix.SocketAcceptor(application, store, settings)
    acceptor.start()
    print(port, flush=True)
    sys.stdin.read()
    acceptor.stop(True)


if __name__ == "__main__":
    if sys.argv[1] == "echo":
        import_module("uvloop").run(_serve_echo())
    else:
        _serve_quickfix()
