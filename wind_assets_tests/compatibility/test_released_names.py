"""A program written against the release keeps working: names may be added, and none may go or change."""

import json
import subprocess
import sys

import pytest

from wind_assets_tests.compatibility.make_released_farm import names_file

_LIST_NAMES = """
import json, pathlib, sys
from wind_assets_tests.compatibility.public_names import public_names
pathlib.Path(sys.argv[2]).write_text(json.dumps(public_names(pathlib.Path(sys.argv[1]))))
"""


@pytest.fixture
def promised(release):
    return json.loads(names_file(release).read_text())


@pytest.fixture(scope="module")
def today(upgraded, tmp_path_factory):
    # In a process of its own, because `wind_assets.definitions` loads its farm once, on import.
    file = tmp_path_factory.mktemp("names") / "names.json"
    subprocess.run([sys.executable, "-c", _LIST_NAMES, upgraded.root, file], check=True)
    return json.loads(file.read_text())


@pytest.mark.parametrize("kind", ["dagster", "columns", "json_keys"])
def test_asset_keys_columns_and_json_keys(promised, today, kind):
    assert promised[kind] and set(promised[kind]) - set(today[kind]) == set()


def test_commands_and_flags(promised, today):
    for name, released in promised["commands"].items():
        command = today["commands"][name]
        assert released["flags"].items() <= command["flags"].items(), name
        assert command["most_arguments"] >= released["most_arguments"], name
        assert command["required"] <= released["required"], name


def test_settings(promised, today):
    released, settings = promised["settings"], today["settings"]
    assert released.keys() - settings.keys() == set()
    newly_required = [key for key, required in settings.items() if required and not released.get(key)]
    # Only a section that is itself new may have keys that it requires.
    assert [key for key in newly_required if key.rpartition(".")[0] in ("", *released)] == []


def test_python_signatures(promised, today):
    for name, released in promised["python"].items():
        parameters, fields = today["python"][name]["parameters"], today["python"][name]["fields"]
        assert set(released["fields"]) <= set(fields), name
        by_position = _positional(released["parameters"])
        assert _positional(parameters)[: len(by_position)] == by_position, name
        was_optional = {parameter: optional for parameter, _, optional in released["parameters"]}
        assert was_optional.keys() <= {parameter for parameter, _, _ in parameters}, name
        for parameter, kind, optional in parameters:
            assert optional or kind.startswith("VAR_") or not was_optional.get(parameter, True), name


def _positional(parameters):
    return [name for name, kind, _ in parameters if kind == "POSITIONAL_OR_KEYWORD"]
