"""A venue in a process of its own, on ports picked by the system."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Self


class LaunchError(Exception):
    """The venue did not come up. The message ends with what it printed."""


class VenueProcess:
    """A context manager. `config` is TOML text; what the venue prints goes to `log_file`."""

    def __init__(self, config: str, data_dir: Path | None = None, timeout: float = 60.0) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="crossbook-")
        folder = Path(self._folder.name)
        self.log_file = folder / "venue.log"
        (folder / "venue.toml").write_text(config, encoding="utf-8")
        ready = folder / "ready.json"
        command = [sys.executable, "-m", "crossbook", "serve"]
        command += ["--config", str(folder / "venue.toml"), "--ready-file", str(ready)]
        command += ["--data-dir", str(data_dir)] if data_dir else []
        with self.log_file.open("wb") as log:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        try:
            addresses = json.loads(self._wait_for(ready, timeout))
        except BaseException:
            self.stop(kill=True)
            raise
        self.admin: str = addresses["admin"]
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
