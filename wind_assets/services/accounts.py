"""The workbench's accounts. Each farm has its own, in `accounts.json`."""

import os
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from pydantic import TypeAdapter, ValidationError

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import replacing

Role = Literal["viewer", "editor"]

MIN_PASSWORD_LENGTH = 10
MAX_PASSWORD_LENGTH = 1000
MAX_NAME_LENGTH = 64

# OWASP's parameters for Argon2id. They take one core, and a login hashes once for each farm.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)


@dataclass(frozen=True)
class UserAccount:
    name: str
    role: Role
    password_hash: str


_FILE_FORMAT = TypeAdapter(list[UserAccount])


def accounts_path(folder: FarmFolder) -> Path:
    return folder.root / "accounts.json"


def name_key(name: str) -> str:
    """The form that names share if they differ only in case, Unicode form or blanks."""
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
    return " ".join(folded.split())


def has_accounts(folder: FarmFolder) -> bool:
    """Whether the farm asks for a login, as it also does while its accounts cannot be read."""
    try:
        accounts_path(folder).lstat()
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return True


def read_accounts(folder: FarmFolder) -> dict[str, UserAccount]:
    """The accounts by `name_key`."""
    path = accounts_path(folder)
    try:
        accounts = _FILE_FORMAT.validate_json(path.read_bytes()) if has_accounts(folder) else []
    except OSError as error:
        raise WindAssetsError(f"{path} cannot be read ({error.strerror}). Check its owner.") from None
    except ValidationError:
        raise WindAssetsError(f"{path} is damaged. Restore it, or delete it to start anew.") from None
    return {name_key(account.name): account for account in accounts}


def usable_accounts(folder: FarmFolder) -> dict[str, UserAccount]:
    """The accounts by `name_key`; none while their file is damaged or unreadable."""
    try:
        return read_accounts(folder)
    except WindAssetsError:
        return {}


def account_names(folder: FarmFolder) -> list[str]:
    return [account.name for account in usable_accounts(folder).values()]


def verified_account(folder: FarmFolder, name: str, password: str) -> UserAccount | None:
    """The account with this name and password. An unknown name takes as long as a wrong password."""
    account = usable_accounts(folder).get(name_key(name))
    try:
        _HASHER.verify(account.password_hash if account else _decoy_hash(), _password_bytes(password))
    except (VerificationError, InvalidHashError, UnicodeError):
        return None
    return account


@cache
def _decoy_hash() -> str:
    return _HASHER.hash(os.urandom(16))


def _password_bytes(password: str) -> bytes:
    return unicodedata.normalize("NFKC", password).encode(errors="surrogateescape")


def save_account(folder: FarmFolder, name: str, role: Role | None, password: str | None) -> UserAccount:
    """Add an account, by default a viewer, or change one. It keeps whatever is None."""
    name = " ".join(unicodedata.normalize("NFC", name).split())
    if not (name.isprintable() and 0 < len(name) <= MAX_NAME_LENGTH):
        raise WindAssetsError(f"A name needs 1 to {MAX_NAME_LENGTH} printable characters.")
    if password is not None and not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH:
        raise WindAssetsError(f"A password needs {MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH} characters.")
    with _editing(folder) as accounts:
        former = accounts.get(name_key(name), UserAccount(name, "viewer", ""))
        hashed = _HASHER.hash(_password_bytes(password)) if password else former.password_hash
        if not hashed:
            raise WindAssetsError(f"{name} is a new account, and needs a password.")
        account = accounts[name_key(name)] = UserAccount(former.name, role or former.role, hashed)
    return account


def remove_account(folder: FarmFolder, name: str) -> UserAccount:
    with _editing(folder) as accounts:
        if name_key(name) not in accounts:
            raise WindAssetsError(f"{name} has no account. `wind-assets user {folder.root}` lists them.")
        return accounts.pop(name_key(name))


@contextmanager
def _editing(folder: FarmFolder) -> Iterator[dict[str, UserAccount]]:
    """Yield the accounts to change, and store them durably. The file goes with the last of them."""
    with folder.lock("accounts"):
        accounts = read_accounts(folder)
        yield accounts
        if not accounts:
            accounts_path(folder).unlink()
            return
        with replacing(accounts_path(folder)) as partial:
            partial.touch(0o600)
            with partial.open("wb") as file:
                file.write(_FILE_FORMAT.dump_json(list(accounts.values()), indent=2) + b"\n")
                file.flush()
                os.fsync(file.fileno())
