"""The reader of `farm.yaml`, whose errors name the line and the remedy.

They quote nothing from the private sections. Nor are they raised while YAML's or pydantic's error is being
handled: those quote the file, and Dagster records an error's context even after `from None`.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError

from wind_assets.errors import WindAssetsError
from wind_assets.farm.masking import PRIVATE_SECTIONS
from wind_assets.farm.saved_text import decoded, mended_yaml, yaml_nodes
from wind_assets.farm.section import UnknownKeyError
from wind_assets.farm.service_settings import AlertSettings
from wind_assets.farm.settings import Farm
from wind_assets.farm.source_settings import FirstSettings

_NULLS = {"", "~", "null", "Null", "NULL"}
_Settings = TypeVar("_Settings", Farm, FirstSettings)


def load_farm(path: Path) -> Farm:
    root = _parse(path)
    return _validated(Farm, _as_text(root, path), root, path)


def load_first_settings(path: Path) -> FirstSettings:
    """The settings that `init` needs in order to pull, from a `farm.yaml` that may lack all else."""
    root = _parse(path)
    given = {key: value for key, value in _as_text(root, path).items() if key in FirstSettings.model_fields}
    return _validated(FirstSettings, given, root, path)


def load_alert_settings(path: Path) -> Farm:
    """Only `name` and `alerts`, as far as they can be read: enough to report a broken `farm.yaml`."""
    name, alerts = path.parent.name, AlertSettings()
    with suppress(WindAssetsError, ValidationError):
        given = _as_text(_parse(path), path)
        name, alerts = str(given.get("name") or name), AlertSettings.model_validate(given.get("alerts") or {})
    known: dict[str, Any] = {"name": name, "alerts": alerts}
    return Farm.model_construct(**known)


def _parse(path: Path) -> yaml.MappingNode:
    try:
        content = path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        raise WindAssetsError(
            f"{path} does not exist. Put your exports in {path.parent / 'scada'} and run "
            f"`wind-assets init {path.parent}`."
        ) from None
    try:
        root = yaml_nodes(mended_yaml(decoded(content)))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f"{path}, line {mark.line + 1}, column {mark.column + 1}" if mark else path
        problem = (
            f"{where}: not valid YAML. Check the indentation and the brackets, and put quotes around text "
            "that holds ':', '#' or '?', such as a URL."
        )
    except yaml.YAMLError:
        problem = f"{path} holds control characters. Save it as plain UTF-8 text."
    else:
        if isinstance(root, yaml.MappingNode):
            return root
        problem = f"{path} holds no settings. Delete it and run `wind-assets init` again."
    raise WindAssetsError(problem)


def _as_text(node: yaml.Node, path: Path, depth: int = 0) -> Any:
    """A node's content with its scalars as text, so that the turbine `01` does not become the number 1."""
    if depth > 20:
        raise WindAssetsError(f"{path}, line {node.start_mark.line + 1}: an alias holds itself. Remove it.")
    if isinstance(node, yaml.ScalarNode):
        return None if not node.style and node.value in _NULLS else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_as_text(item, path, depth + 1) for item in node.value]
    mapping: dict[str, Any] = {}
    for key, value in node.value:
        if str(key.value) in mapping:
            where = f"{path}, line {key.start_mark.line + 1}, column {key.start_mark.column + 1}"
            raise WindAssetsError(f"{where}: this key is set twice. Keep one of them.")
        mapping[str(key.value)] = _as_text(value, path, depth + 1)
    return mapping


def _validated(model: type[_Settings], given: Any, root: yaml.Node, path: Path) -> _Settings:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        lines = dict.fromkeys(_explain(problem, root, path) for problem in error.errors())
    raise WindAssetsError("\n".join(lines))


def _explain(problem: Any, root: yaml.Node, path: Path) -> str:
    place = list(problem["loc"])
    cause = problem.get("ctx", {}).get("error")
    line = _line_of(root, [*place, cause.key] if isinstance(cause, UnknownKeyError) else place)
    message = {
        "missing": "is required. Add it.",
        "tuple_type": "should be a list, like [first, second].",
        "model_type": "should hold keys with values, like {key: value}.",
    }.get(problem["type"], problem["msg"].removeprefix("Value error, "))
    if place and place[0] in PRIVATE_SECTIONS:
        if isinstance(cause, UnknownKeyError):
            message = f"unknown key. {cause.hint}"
        elif "options" in place:  # The one place there whose keys the user chooses.
            place = place[: place.index("options") + 1]
            message = "should hold keys with one value each, like {key: value}, with a space after the colon."
    where = f"{path}, line {line}" if line else str(path)
    return f"{where}: {'.'.join(map(str, place))}: {message}" if place else f"{where}: {message}"


def _line_of(node: yaml.Node, place: Sequence[str | int]) -> int | None:
    line = None
    for step in place:
        if isinstance(node, yaml.MappingNode):
            found = [(key, value) for key, value in node.value if key.value == step]
        elif isinstance(node, yaml.SequenceNode) and isinstance(step, int):
            found = [(item, item) for item in node.value[step : step + 1]]
        else:
            found = []
        if not found:
            break
        line, node = found[0][0].start_mark.line + 1, found[0][1]
    return line
