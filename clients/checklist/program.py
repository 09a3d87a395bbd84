"""The firm's program, when the checklist is the one to start it."""

import asyncio
import os
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress

from ..port import Port

STOP_SECONDS = 5.0  # between SIGTERM and SIGKILL


class ProgramError(Exception):
    """The command could not be started."""


def environment(port: Port) -> dict[str, str]:
    values = {
        "HOST": port.host,
        "PORT": port.port,
        "PROTOCOL": port.protocol,
        "USERNAME": port.username,
        "PASSWORD": port.password,
        "MPID": port.mpids[0] if port.mpids else None,
        "COMP_ID": port.comp_id,
        "WIRE": port.wire,
        "VERSION": port.version,
    }
    return {f"CROSSBOOK_{key}": str(value or "") for key, value in values.items()}


class Program:
    """It prints where we do. It gets a process group, so that a script's children stop with it."""

    def __init__(self, command: Sequence[str]) -> None:
        self._command = command
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, port: Port) -> None:
        env = {key: value for key, value in os.environ.items() if key != "CROSSBOOK_ADMIN_TOKEN"}
        try:
            self._process = subprocess.Popen(
                self._command,
                env=env | environment(port),
                stdin=subprocess.DEVNULL,
                start_new_session=True,
            )
        except OSError as error:
            raise ProgramError(f"{self._command[0]}: cannot be run: {error.strerror}") from None

    def ending(self) -> str | None:
        """How it ended, or None if it has not."""
        status = self._process.poll() if self._process else None
        if status is None:
            return None
        return f"was ended by signal {-status}" if status < 0 else f"exited with status {status}"

    async def stop(self) -> None:
        process = self._process
        if process is None:
            return
        deadline = time.monotonic() + STOP_SECONDS
        try:
            _signal_group(process.pid, signal.SIGTERM)
            while process.poll() is None and time.monotonic() < deadline:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        finally:
            _signal_group(process.pid, signal.SIGKILL)
            process.wait()


def _signal_group(group: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):  # macOS, for a group of zombies
        os.killpg(group, number)
