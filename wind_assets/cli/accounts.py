"""The command `user`: the workbench's accounts."""

import sys
from pathlib import Path

import click

from wind_assets.cli.shared import echo_text, farm_directory
from wind_assets.farm.folder import FarmFolder
from wind_assets.services import accounts


@click.command()
@farm_directory
@click.argument("name", required=False)
@click.option("--role", type=click.Choice(["viewer", "editor"]), help="By default a new account is a viewer.")
@click.option("--password-stdin", is_flag=True, help="Read the password from the first line of the input.")
@click.option("--remove", is_flag=True, help="Remove the account, and end its logins.")
def user(
    directory: Path, name: str | None, role: accounts.Role | None, password_stdin: bool, remove: bool
) -> None:
    """Add, change, remove or list the workbench's accounts.

    With NAME it asks for a new password, unless only the role of an account changes.
    """
    folder = FarmFolder.at(directory)
    if not folder.settings_file.exists():
        folder.settings()  # Fails with the remedy.
    known = accounts.read_accounts(folder)
    if name is None:
        if role or password_stdin or remove:
            raise click.UsageError("Give the account's NAME.")
        lines = [f"{account.role}  {account.name}" for account in known.values()]
        echo_text("\n".join(lines) or "This farm has no accounts.")
    elif remove:
        if role or password_stdin:
            raise click.UsageError("--remove takes no other option.")
        echo_text(f"Removed {accounts.remove_account(folder, name).name}.")
        if not accounts.has_accounts(folder):
            click.echo("That was the last account. A running workbench now opens this farm to nobody.")
    else:
        password = None
        if password_stdin:
            password = sys.stdin.readline().rstrip("\r\n")
        elif not role or accounts.name_key(name) not in known:
            password = click.prompt("New password", hide_input=True, confirmation_prompt=True)
        account = accounts.save_account(folder, name, role, password)
        may = "read and record" if account.role == "editor" else "only read"
        echo_text(f"Saved {account.name} as {account.role}, who may {may}.")
