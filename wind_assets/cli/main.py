"""The command group. Commands import their heavy dependencies only when they run."""

import io
import os
import sys
from importlib import import_module
from typing import Any

import click

from wind_assets.errors import ArgumentError, WindAssetsError
from wind_assets.files import without_controls
from wind_assets.runtime import ONE_BLAS_THREAD, collect_garbage_rarely

_COMMANDS = {
    "demo": "starting",
    "init": "starting",
    "run": "daily",
    "pull": "daily",
    "ui": "ui",
    "serve": "ui",
    "user": "ui",
    "status": "results",
    "report": "results",
    "incident": "journal",
    "evidence": "results",
    "allocate": "journal",
    "monthly": "results",
    "long-term": "results",
    "rank": "results",
    "compare": "results",
    "study": "results",
    "fetch": "starting",
    "alerts": "daily",
    "worker": "ui",
}
"""Module of `cli` that holds each command's function, in the order of the help."""
_GIVEN_ONCE = ("--stop", "--undo", "--table", "--note", "--assign", "--due")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = import_module(f"wind_assets.cli.{_COMMANDS[cmd_name]}")
        command: click.Command = getattr(module, cmd_name.replace("-", "_"))
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Refuse two values for an option that names what to record, as click would drop the first."""
        name, command, rest = super().resolve_command(ctx, args)
        if command and _COMMANDS.get(name or "") == "journal" and not ctx.resilient_parsing:
            inner = click.Context(command, ctx, name, resilient_parsing=True)
            _, _, given = command.make_parser(inner).parse_args(rest[:])
            for option in given:
                is_single = option.opts[0] in _GIVEN_ONCE or option.name == "turbine"
                if is_single and given.count(option) > 1:
                    inner.fail(f"{option.opts[0]} takes one value. Run the command once for each.")
        return name, command, rest

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except WindAssetsError as error:
            shown_as = click.UsageError if isinstance(error, ArgumentError) else click.ClickException
            raise shown_as(without_controls(str(error))) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            raise click.ClickException(f"{error}. Check the disk and the folder's permissions.") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="wind-assets")
def main() -> None:
    """Find the wind turbine that is losing power, from its SCADA exports."""
    os.environ.update(ONE_BLAS_THREAD | os.environ)
    collect_garbage_rarely()
    for stream in (sys.stdout, sys.stderr):
        # On Windows, redirected output has a code page that lacks most of the world's letters.
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="backslashreplace")
