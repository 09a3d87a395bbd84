"""Progress bars, for a terminal only."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

# Told what is being done and how far it has come, as a percentage. At 100 the bar goes.
Show = Callable[[str, float], None]


@contextmanager
def bars() -> Iterator[Show]:
    """Nothing is drawn until there is something to show."""
    console = Console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    progress = Progress(*columns, console=console, transient=True, redirect_stdout=False)

    def show(what: str, percent: float) -> None:
        task = next((each.id for each in progress.tasks if each.description == what), None)
        if not console.is_terminal or (task is None and percent >= 100):
            return
        if task is None:
            task = progress.add_task(what)
            progress.start()
        progress.update(task, completed=percent)
        if percent >= 100:
            progress.remove_task(task)
            if not progress.tasks:
                progress.stop()

    try:
        yield show
    finally:
        if progress.tasks:
            progress.stop()
