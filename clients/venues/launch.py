"""A venue in a process of its own, on ports picked by the system."""

import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Self

# `python -m crossbook`, watched by a thread that ends it once its launcher has gone, even by
# SIGKILL. A pipe would not do: a forked child of the launcher would hold it open.
_SERVE = """
import os, runpy, shutil, sys, threading, time

def watch(launcher, folder):
    while os.getppid() == int(launcher):
        time.sleep(0.25)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)

threading.Thread(target=watch, args=(sys.argv.pop(1), sys.argv.pop(1)), daemon=True).start()
runpy.run_module("crossbook", run_name="__main__")
"""


class LaunchError(Exception):
    """The venue did not come up. The message ends with what it printed."""


class VenueProcess:
    """A context manager. `config` is TOML text or a file; the venue prints to `log_file`.

    The venue does not outlive this process.
    """

    def __init__(
        self,
        config: str | Path,
        data_dir: Path | None = None,
        timeout: float = 60.0,
        rules: str | None = None,
    ) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="crossbook-")
        folder = Path(self._folder.name)
        self.log_file = folder / "venue.log"
        if isinstance(config, str):
            (folder / "venue.toml").write_text(config, encoding="utf-8")
            config = folder / "venue.toml"
        ready = folder / "ready.json"
        # -P: the user's own modules in the working folder must not stand in for ours.
        command = [sys.executable, "-P", "-c", _SERVE, str(os.getpid()), str(folder), "serve"]
        command += ["--config", str(config), "--ready-file", str(ready)]
        command += ["--data-dir", str(data_dir)] if data_dir else []
        command += ["--rules", rules] if rules else []
        with self.log_file.open("wb") as log:
            # In a session of its own, so that Ctrl-C reaches the launcher, which then stops it.
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
        try:
            addresses = json.loads(self._wait_for(ready, timeout))
        except BaseException:
            self.stop(kill=True)
            raise
        self.admin: str = addresses["admin"]
        self.mold_requests: dict[str, dict[str, object]] = {
            name: each["mold_requests"]
            for name, each in addresses["ports"].items()
            if "mold_requests" in each
        }
        self.ports: dict[str, tuple[str, int]] = {
            name: (each["host"], each["port"]) for name, each in addresses["ports"].items()
        }

    def _wait_for(self, ready: Path, timeout: float) -> str:
        deadline = time.monotonic() + timeout
        while not ready.exists():
            if self.process.poll() is not None or time.monotonic() > deadline:
                what = "is not ready in time" if self.process.poll() is None else "did not start"
                raise LaunchError(f"the venue {what}: {self.log_file.read_text().strip()}")
            time.sleep(0.005)
        return ready.read_text()

    def stop(self, kill: bool = False) -> None:
        self.process.kill() if kill else self.process.terminate()
        try:
            self.process.wait(60)
        finally:
            self.process.kill()
            self._folder.cleanup()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


@asynccontextmanager
async def launched(
    config: str, data_dir: Path | None = None, timeout: float = 60.0
) -> AsyncIterator[VenueProcess]:
    """The process is stopped even if we are interrupted while it starts."""
    with ThreadPoolExecutor(1) as thread:
        starting = thread.submit(VenueProcess, config, data_dir, timeout)
        try:
            yield await asyncio.wrap_future(starting)
        finally:
            if not starting.cancelled() and starting.exception() is None:
                starting.result().stop(kill=True)
