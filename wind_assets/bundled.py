"""Files that sit at the top of a checkout and travel inside the wheel: `sql/` and `dagster.yaml`."""

from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent


def bundled_path(name: str) -> Path:
    installed = _PACKAGE / "_bundled" / name
    return installed if installed.exists() else _PACKAGE.parent / name


@cache
def sql(name: str) -> str:
    """The text of `sql/<name>.sql`."""
    return (bundled_path("sql") / f"{name}.sql").read_text(encoding="utf-8")
