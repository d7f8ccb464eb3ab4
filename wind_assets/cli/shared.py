"""Arguments, printing and progress bars that the commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from wind_assets.files import json_text, without_controls
from wind_assets.runtime import Progress

FOLDER = click.Path(file_okay=False, path_type=Path)
farm_directory = click.argument("directory", metavar="DIR", type=FOLDER)
json_flag = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
DAY = click.DateTime(["%Y-%m-%d"])


def echo_text(text: str) -> None:
    """Print text that holds users' names, without letting those steer the terminal."""
    click.echo(without_controls(text))


def warn(problem: object) -> None:
    click.echo(f"Warning: {problem}", err=True)


def echo_json(value: Any) -> None:
    click.echo(json_text(value))


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Show one bar for each task on standard error, if that is a terminal."""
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
