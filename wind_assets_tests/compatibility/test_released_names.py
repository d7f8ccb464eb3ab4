"""A program written against the release keeps working: names may be added, and none may go or change."""

import json
import os
import shutil
from unittest.mock import patch

import pytest

from wind_assets_tests.compatibility.conftest import after_upgrade, started_today
from wind_assets_tests.compatibility.make_released_farm import RELEASES, names_file
from wind_assets_tests.compatibility.public_names import columns, public_names


@pytest.fixture
def promised(release):
    return json.loads(names_file(release).read_text())


@pytest.fixture(scope="module")
def today(built_once, farm_of):
    """Today's names, from the newest release's farm, which has all that the earlier ones have."""

    def build(folder):
        root = shutil.copytree(farm_of(RELEASES[-1], after_upgrade).root, folder / "farm")
        with patch.dict(os.environ):
            names = public_names(root, farm_of(RELEASES[-1], started_today).received)
        (folder / "names.json").write_text(json.dumps(names))

    return json.loads((built_once("public-names", build) / "names.json").read_text())


@pytest.mark.parametrize(
    "kind", ["dagster", "columns", "json_keys", "routes", "webhook_fields", "setting_values", "environment"]
)
def test_no_name_has_gone(today, kind):
    promised = {
        name for release in RELEASES for name in json.loads(names_file(release).read_text()).get(kind, ())
    }
    assert promised and promised - set(today[kind]) == set()


def test_an_upgraded_warehouse_has_every_released_column(promised, upgraded):
    assert set(promised["columns"]) - set(columns(upgraded.root)) == set()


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
