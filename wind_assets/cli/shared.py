"""What the subcommands have in common: the farm argument and progress bars."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from wind_assets.progress import Progress

farm_directory = click.argument("directory", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """One bar a task on standard error; nothing where that is not a terminal."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    tasks: dict[str, progress.TaskID] = {}
    with progress.Progress(*columns, console=console, disable=not console.is_terminal) as bars:

        def show(task: str, done: int, total: int) -> None:
            if task not in tasks:
                tasks[task] = bars.add_task(task, total=total)
            bars.update(tasks[task], completed=done, total=total)

        yield show
