"""Arguments, printing and progress bars that the commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from wind_assets.farm.folder import FarmFolder
from wind_assets.files import json_text, without_controls
from wind_assets.runtime import Progress


class _FarmDirectory(click.Path):
    def convert(self, *arguments: Any, **named: Any) -> Any:
        return FarmFolder.at(str(super().convert(*arguments, **named)))


class _DayType(click.DateTime):
    def convert(self, *arguments: Any, **named: Any) -> Any:
        return super().convert(*arguments, **named).date()


FOLDER = click.Path(file_okay=False, path_type=Path)
FARM = _FarmDirectory(file_okay=False)
DAY = _DayType(["%Y-%m-%d"])
farm_folder = click.argument("folder", metavar="DIR", type=FARM)
json_flag = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")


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
