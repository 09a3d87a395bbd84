"""The algo of a run: a command in a process of its own, or a coroutine on a thread."""

import asyncio
import os
import re
import signal
import threading
from collections.abc import Awaitable, Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from ..connections import lockstep
from ..errors import Disconnected
from ..port import Port

_TAIL_BYTES = 4000


class Algo(Protocol):
    ended: asyncio.Future[str]  # with what went wrong, or blank

    async def start(self, address: str) -> None:
        """Lockstep listens there."""

    async def stop(self, patience: float) -> str:
        """Returns what went wrong, if it ends by itself in that time."""


def environment(admin: str, token: str | None, ports: Mapping[str, Port]) -> dict[str, str]:
    variables = {"CROSSBOOK_ADMIN": admin, "CROSSBOOK_ADMIN_TOKEN": token or ""}
    for port in ports.values():
        variables |= {
            variable("PORT", port.name): f"{port.host}:{port.port}",
            variable("USERNAME", port.name): port.username,
            variable("PASSWORD", port.name): port.password,
        }
    return variables


def variable(kind: str, port: str) -> str:
    return f"CROSSBOOK_{kind}_{re.sub('[^A-Z0-9]', '_', port.upper())}"


def tail(log_file: Path) -> str:
    with log_file.open("rb") as log:
        log.seek(max(log.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
        return log.read().decode(errors="replace")


def _was_cut_short(printed: str) -> bool:
    """Whether the last word of a Python traceback is that the run is over."""
    last = printed.rstrip("\n +-").rpartition("\n")[2]
    return last.endswith(f"Disconnected: {lockstep.RUN_IS_OVER}")


class Command:
    """All that it prints goes to `log_file`."""

    def __init__(
        self, words: Sequence[str], variables: Mapping[str, str], log_file: Path, cwd: str | None
    ) -> None:
        self._words, self._variables, self.log_file, self._cwd = words, variables, log_file, cwd
        self._process: asyncio.subprocess.Process | None = None
        self.ended: asyncio.Future[str] = asyncio.get_running_loop().create_future()

    async def start(self, address: str) -> None:
        # Python orders a set of strings anew in each process, unless it is told not to.
        variables = {"PYTHONHASHSEED": "0", "PYTHONUNBUFFERED": "1", **os.environ}
        variables |= {**self._variables, lockstep.VARIABLE: address}
        try:
            with self.log_file.open("wb") as log:
                self._process = await asyncio.create_subprocess_exec(
                    *self._words,
                    stdin=asyncio.subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    env=variables,
                    cwd=self._cwd,
                    start_new_session=True,
                )
        except OSError as error:
            self.ended.set_result(
                f"{error.filename or self._words[0]} cannot be run: {error.strerror}"
            )
        else:
            self.ended = asyncio.ensure_future(self._wait(self._process))

    async def _wait(self, process: asyncio.subprocess.Process) -> str:
        status = await process.wait()
        if status == 0 or _was_cut_short(tail(self.log_file)):
            return ""
        if status < 0:
            return f"the algo was killed by signal {-status} ({signal.strsignal(-status)})"
        return f"the algo exited with status {status}"

    async def stop(self, patience: float) -> str:
        try:
            await asyncio.wait([self.ended], timeout=patience)
            cause = self.ended.result() if self.ended.done() else ""
            self._signal(signal.SIGTERM)
            await asyncio.wait([self.ended], timeout=1)
        finally:
            self._signal(signal.SIGKILL)  # its children too
        await self.ended
        return cause

    def _signal(self, number: int) -> None:
        if self._process is not None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, number)


class Coroutine:
    """It has a thread and a loop to itself, so that lockstep can tell when it is idle."""

    def __init__(self, function: Callable[[], Awaitable[object]]) -> None:
        self.error: BaseException | None = None
        self._function = function
        self._result: Future[str] = Future()
        self._cancel: Callable[[], object] = lambda: None
        self.ended: asyncio.Future[str] = asyncio.wrap_future(self._result)

    async def start(self, address: str) -> None:
        threading.Thread(target=self._run, args=(address,), daemon=True).start()

    def _run(self, address: str) -> None:
        async def main() -> None:
            loop, task = asyncio.get_running_loop(), asyncio.ensure_future(self._function())
            self._cancel = lambda: loop.call_soon_threadsafe(task.cancel)
            await task

        paced = None
        try:
            lockstep.IN_CONTEXT.set(paced := lockstep.Lockstep(address))
            asyncio.run(main())
        except BaseException as error:
            if not _is_the_end(error):
                self.error = error
        if paced is not None:
            paced.leave(True)
        self._result.set_result(f"the algo raised {self.error!r}" if self.error else "")

    async def stop(self, patience: float) -> str:
        await asyncio.wait([self.ended], timeout=patience)
        with suppress(RuntimeError):  # its loop has closed
            self._cancel()
        return self.ended.result() if self.ended.done() else ""


def _is_the_end(error: BaseException) -> bool:
    """Whether it comes only of the run being over."""
    if isinstance(error, BaseExceptionGroup):
        return all(map(_is_the_end, error.exceptions))
    over = isinstance(error, Disconnected) and str(error).startswith(
        ("lockstep", lockstep.RUN_IS_OVER)
    )
    return over or isinstance(error, asyncio.CancelledError)
