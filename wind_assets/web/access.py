"""Who is visiting, and what they may do: logins, and the limits on guessing passwords."""

import ipaddress
import secrets
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from limits import RateLimitItemPerMinute
from limits.storage import MemoryStorage
from limits.strategies import MovingWindowRateLimiter
from starlette.exceptions import HTTPException
from starlette.requests import Request

from wind_assets.errors import WindAssetsError
from wind_assets.farm.folder import FarmFolder
from wind_assets.files import digest
from wind_assets.services.accounts import (
    Role,
    UserAccount,
    has_accounts,
    name_key,
    read_accounts,
    usable_accounts,
    verified_account,
)

LOGIN_SECONDS = 12 * 3600
GUESSING_MINUTES = 5
# Wrong passwords allowed in that time. One address alone cannot use up those of a name.
_GUESSES_BY_NAME_AND_ADDRESS = RateLimitItemPerMinute(5, GUESSING_MINUTES)
_GUESSES_BY_NAME = RateLimitItemPerMinute(10, GUESSING_MINUTES)
_GUESSES_BY_ADDRESS = RateLimitItemPerMinute(20, GUESSING_MINUTES)


@dataclass(frozen=True)
class Visitor:
    name: str | None
    """The account, which signs entries. Without accounts, the operating system's user does."""
    roles: Mapping[str, Role]
    """By the id of each farm that is open to them."""
    unsent: str = ""
    """The fields of a form that was refused for want of this login, as a query string."""


@dataclass(frozen=True)
class _Login:
    accounts: Mapping[str, UserAccount]
    """By farm id, as they were when the password was checked."""
    expires: float
    unsent: str


class Logins:
    """The logins to one running workbench."""

    def __init__(self, folders: Mapping[str, FarmFolder]) -> None:
        self._folders = folders
        self._required = any(map(has_accounts, folders.values()))
        self._by_token: dict[str, _Login] = {}
        self._guesses = MovingWindowRateLimiter(MemoryStorage())
        self.checker = ThreadPoolExecutor(1, "login")
        """The thread for `begin`. With only one, parallel guesses all count, and hashing holds up no page."""

    def required(self) -> bool:
        """Whether any farm has accounts, or has had some since the start."""
        self._required = self._required or any(map(has_accounts, self._folders.values()))
        return self._required

    def cookie_name(self, request: Request) -> str:
        """A name for this workbench alone, since browsers share cookies among a host's ports."""
        prefix = "__Host-" if request.url.scheme == "https" else ""
        _, port = request.scope["server"]
        return f"{prefix}wind-assets-{digest(port, [*self._folders.values()])[:8]}"

    def visitor(self, request: Request) -> Visitor | None:
        """The visitor, by the accounts as they are now; None for a stranger."""
        if not self.required():
            return Visitor(None, dict.fromkeys(self._folders, "editor"))
        if not (login := self._login(request)) or self.has_new_password(request):
            return None
        roles = {}
        for farm_id, then in login.accounts.items():
            if (now := self._account_now(farm_id, then)) and now.password_hash == then.password_hash:
                name, roles[farm_id] = now.name, now.role
        return Visitor(name, roles, login.unsent) if roles else None

    def has_new_password(self, request: Request) -> bool:
        """Whether the browser's login has ended for a new password on any of its farms."""
        login = self._login(request)
        # A new password has a new salt, and so has the same password of a name that is added again.
        return login is not None and any(
            (now := self._account_now(farm_id, then)) and now.password_hash != then.password_hash
            for farm_id, then in login.accounts.items()
        )

    def _login(self, request: Request) -> _Login | None:
        login = self._by_token.get(request.cookies.get(self.cookie_name(request), ""))
        return login if login and login.expires >= time.time() else None

    def _account_now(self, farm_id: str, then: UserAccount) -> UserAccount | None:
        return usable_accounts(self._folders[farm_id]).get(name_key(then.name))

    def begin(self, name: str, password: str, address: str, unsent: str = "") -> str:
        """The token of a new login to the farms in which the name has this password."""
        who, where = digest(name_key(name)), _network_of(address)
        counters = [
            (_GUESSES_BY_NAME_AND_ADDRESS, who + where),
            (_GUESSES_BY_NAME, who),
            (_GUESSES_BY_ADDRESS, where),
        ]
        if not all(self._guesses.test(*counter) for counter in counters):
            wait = {"Retry-After": str(60 * GUESSING_MINUTES)}
            raise HTTPException(429, f"Too many attempts. Try again in {GUESSING_MINUTES} minutes.", wait)
        checked = {farm: verified_account(folder, name, password) for farm, folder in self._folders.items()}
        accounts = {farm: account for farm, account in checked.items() if account}
        # A login to one farm must not buy free guesses at a namesake's password on another.
        if not accounts or any(
            name_key(name) in usable_accounts(self._folders[farm]) for farm in checked.keys() - accounts
        ):
            for counter in counters:
                self._guesses.hit(*counter)
        if not accounts:
            raise HTTPException(401, "The name or the password is wrong.")
        for token, login in list(self._by_token.items()):
            if login.expires < time.time():
                self._by_token.pop(token, None)
        token = secrets.token_urlsafe(32)
        self._by_token[token] = _Login(accounts, time.time() + LOGIN_SECONDS, unsent)
        return token

    def end(self, request: Request) -> None:
        self._by_token.pop(request.cookies.get(self.cookie_name(request), ""), None)


def _network_of(address: str) -> str:
    """The address, or for IPv6 its /64 network, all of which one client may hold."""
    try:
        parsed = ipaddress.IPv6Address(address)
    except ValueError:
        return address
    return str(parsed.ipv4_mapped or ipaddress.ip_network((parsed, 64), strict=False))


def closed_farms(folders: Sequence[FarmFolder]) -> list[str]:
    """A warning for each farm that nobody can open."""
    warnings = []
    for folder in folders if any(map(has_accounts, folders)) else []:
        try:
            if not read_accounts(folder):
                warnings.append(
                    f"{folder.root} has no accounts, so it is open to nobody. `wind-assets user` adds one."
                )
        except WindAssetsError as error:
            warnings.append(f"{error} Until then that farm is open to nobody.")
    return warnings
