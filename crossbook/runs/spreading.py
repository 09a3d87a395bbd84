"""Playing many jobs: on this machine's cores, or on a Dask cluster."""

import asyncio
from collections.abc import Callable
from pathlib import Path

from .jobs import FILES, Job, play, play_remotely

Progress = Callable[[float], None]


class SchedulerError(Exception):
    """One line that names the cause."""


def clear(out: Path, jobs: list[Job]) -> None:
    """Of these jobs' earlier results, which must not pass for this run's. Nothing else goes."""
    stale = [out / "summary.json", out / "index.html"]
    for job in jobs:
        folder = out / job.name
        folder.mkdir(parents=True, exist_ok=True)
        stale += [*(folder / name for name in FILES), folder / "data/snapshot"]
        stale += folder.glob("data/*.journal")
    for path in stale:
        path.unlink(missing_ok=True)


async def on_cores(jobs: list[Job], out: Path, at_once: int, on_progress: Progress) -> list[str]:
    """Returns what went wrong in each."""
    done, room = dict.fromkeys(jobs, 0.0), asyncio.Semaphore(at_once)

    async def one(job: Job) -> str:
        def note(percent: float) -> None:
            done[job] = max(done[job], percent)
            on_progress(sum(done.values()) / len(jobs))

        async with room:
            failure = await play(job, out / job.name, note)
        note(100)
        return failure

    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(one(job)) for job in jobs]
    return [task.result() for task in tasks]


async def on_cluster(
    jobs: list[Job], out: Path, scheduler: str, on_progress: Progress
) -> list[str]:
    try:
        from distributed import Client
    except ImportError:
        raise SchedulerError(
            "--scheduler needs Crossbook's dask extra: pip install '.[dask]'"
        ) from None
    try:
        client = await Client(scheduler, asynchronous=True, timeout=10)
    except (OSError, ValueError) as error:
        raise SchedulerError(f"no Dask scheduler answers at {scheduler}: {error}") from None
    failures: dict[Job, str] = {}

    async def one(job: Job) -> None:
        try:
            failures[job], files = await client.submit(play_remotely, job, pure=False)
        except Exception as error:  # whatever became of its worker
            failures[job], files = f"its Dask task failed: {error!r}", {}
        for name in FILES:
            if name in files:
                (out / job.name / name).write_bytes(files[name])
        on_progress(100 * len(failures) / len(jobs))

    async with client:
        await asyncio.gather(*map(one, jobs))
    return [failures[job] for job in jobs]
