import asyncio
from contextlib import asynccontextmanager
from types import SimpleNamespace
from unittest.mock import patch

import yaml
from structlog import configure, get_config
from typer.testing import CliRunner

from crossbook.cli import app, certify
from crossbook.clients.certify import runner
from tests.venue import running


@asynccontextmanager
async def _in_this_process(config):
    async with running(config) as venue:
        yield SimpleNamespace(admin=venue.admin, process=SimpleNamespace(poll=lambda: None))


async def certified(text, folder):
    """Each scenario's failure, or None. As the command does it, less a process for each venue."""
    (folder / "played.yaml").write_text(text)
    scenarios = certify._load([folder / "played.yaml"], certify._settings(None, False), [], True)
    results = []
    run = runner.Run(60, lambda _, result: results.append(result), lambda *_: None)
    with patch.object(runner, "launched", _in_this_process):
        await runner.run_launched([x for each in scenarios for x in each.scripts], run)
    return [each.failure or each.skipped or None for each in results]


async def crossbook(*arguments):
    """The command's status, and all that it printed."""
    logging = get_config().copy()
    # Only the main thread may take signals.
    with patch("crossbook.cli.replay.run_until_stopped", asyncio.run):
        result = await asyncio.to_thread(CliRunner().invoke, app, list(map(str, arguments)))
    configure(**logging)
    assert result.exception is None or isinstance(result.exception, SystemExit), result.exc_info
    return result.exit_code, result.output


def steps(text, verb):
    """With every value as text."""
    found = [step for each in yaml.load_all(text, yaml.BaseLoader) for step in each["steps"]]
    return [step[verb] for step in found if verb in step]


def expectations(text):
    return [x for each in steps(text, "expect") for x in (each if type(each) is list else [each])]
