"""`crossbook serve` again and again, each a fork of a process that has done the slow imports."""

import asyncio
import json
import signal
import subprocess
import sys

from tests.venue import until

# One line starts a venue. The next kills it, as does the end of the test's process.
FORKER = """
import os, signal, sys
import crossbook.server.process, crossbook.cli.progress, rich.table, uvloop
from crossbook.cli import main

log = sys.argv.pop(1)
while sys.stdin.readline():
    if not (pid := os.fork()):
        os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 1)
        os.dup2(1, 2)
        main()
    sys.stdin.readline()
    os.kill(pid, signal.SIGKILL)
    print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
"""


class ForkedVenue:
    """A context manager. All its files are in `folder`."""

    def __init__(self, config, folder):
        self.data, self._ready, self._log = folder / "data", folder / "ready.json", folder / "log"
        folder.mkdir()
        self._log.touch()
        (folder / "venue.toml").write_text(config)
        command = [sys.executable, "-P", "-c", FORKER, self._log, "serve", "--data-dir", self.data]
        command += ["--config", folder / "venue.toml", "--ready-file", self._ready]
        pipe = subprocess.PIPE
        self._forker = subprocess.Popen(command, stdin=pipe, stdout=pipe, bufsize=0)

    def start(self):
        self._ready.unlink(missing_ok=True)
        self._forker.stdin.write(b"start\n")

    async def ready(self, patience):
        await until(self._ready.exists, patience)
        addresses = json.loads(self._ready.read_text())
        self.admin, self.ports = addresses["admin"], addresses["ports"]

    def address(self, name):
        return self.ports[name]["host"], self.ports[name]["port"]

    async def kill(self):
        self._forker.stdin.write(b"kill\n")
        status = int(await asyncio.to_thread(self._forker.stdout.readline))
        assert status == -signal.SIGKILL, "the venue had stopped of itself"

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        self._forker.communicate()
        if error is not None:
            error.add_note(f"the last venue's log ends:\n{self._log.read_text()[-4000:]}")
