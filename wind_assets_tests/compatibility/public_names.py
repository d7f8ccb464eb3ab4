"""Lists the public names of whichever wind-assets is importable: today's, or a release's."""

import dataclasses
import inspect
import json
import os
import typing
from importlib import import_module

import duckdb
from click.testing import CliRunner
from pydantic import BaseModel

PYTHON_NAMES = {
    "farm.settings": "Farm TurbineSpec",
    "pipeline.in_memory": "monitor_frame",
    "pipeline.engine": "Engine.table",
    "scada.source": "complete_rows",
    "scada.cleaning": "clean",
    "scada.segmenting": "rolling_segments",
    "curves.splines": "curve_knots i_spline_basis",
    "curves.cvi": "fit_cvi",
    "curves.posterior": "Posterior Posterior.curve Posterior.curve_sd",
    "curves.chain": "Chain Chain.advance vague_prior",
    "monitoring.klf": "reference_posterior klf_reading",
    "sample": "SAMPLE_FILE",
    "errors": "WindAssetsError",
}
"""The first release's docs/python.md has these, with the methods that it names or uses."""
LATER_PYTHON_NAMES = {"orchestration": "farm_definitions WindFarmComponent"}


def public_names(root):
    """`root` is a farm that has been run, and has an incident, an alert and a file set aside."""
    commands = _commands()
    with_json = [name for name in ("status", "alerts", "incident") if name in commands]
    python_names = PYTHON_NAMES | (LATER_PYTHON_NAMES if "incident" in commands else {})
    return {
        "commands": commands,
        "settings": _settings(import_module("wind_assets.farm.settings").Farm),
        "dagster": _dagster_names(root),
        "columns": _columns(root),
        "json_keys": sorted(key for name in with_json for key in _keys(_json(name, root), name)),
        "python": {
            f"{module}:{name}": _python_name(module, name)
            for module, names in python_names.items()
            for name in names.split()
        },
    }


def _commands():
    main = import_module("wind_assets.cli.main").main
    found = {}
    for name in main.list_commands(None):
        parameters = main.get_command(None, name).params
        arguments = [each for each in parameters if each.param_type_name == "argument"]
        options = [each for each in parameters if each.param_type_name == "option"]
        found[name] = {
            "most_arguments": sum(99 if each.nargs < 0 else each.nargs for each in arguments),
            "required": sum(each.required for each in parameters),
            "flags": {flag: "switch" if each.is_flag else "value" for each in options for flag in each.opts},
        }
    return found


def _settings(model, prefix=""):
    """Each key's path, and whether it is required."""
    found = {}
    for name, field in model.model_fields.items():
        found[prefix + name] = field.is_required()
        for section in _sections(field.annotation):
            found |= _settings(section, f"{prefix}{name}.")
    return found


def _sections(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in typing.get_args(annotation) for section in _sections(part)]


def _dagster_names(root):
    os.environ["WIND_FARM"] = str(root)
    repository = import_module("wind_assets.definitions").defs.get_repository_def()
    graph = repository.asset_graph
    partitioned = [key for key in graph.get_all_asset_keys() if graph.get(key).partitions_def]
    return sorted(
        [f"asset {key.to_user_string()}" for key in graph.get_all_asset_keys()]
        + [f"check {key.to_user_string()}" for key in graph.asset_check_keys]
        + [f"sensor {sensor.name}" for sensor in repository.sensor_defs]
        + [
            f"{key.to_user_string()} by {', '.join(graph.get(key).partitions_def.partition_dimension_names)}"
            for key in partitioned
            if hasattr(graph.get(key).partitions_def, "partition_dimension_names")
        ]
    )


def _columns(root):
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as connection:
        columns = connection.execute(
            "SELECT table_name, column_name, data_type FROM information_schema.columns "
            "WHERE table_schema = 'main'"
        )
        return sorted(f"{table}.{column} {kind}" for table, column, kind in columns.fetchall())


def _json(command, root):
    main = import_module("wind_assets.cli.main").main
    return json.loads(CliRunner().invoke(main, [command, str(root), "--json"], catch_exceptions=False).stdout)


def _keys(value, path):
    if isinstance(value, dict):
        return {path}.union(*(_keys(inner, f"{path}.{key}") for key, inner in value.items()))
    return {path}.union(*(_keys(inner, path) for inner in value)) if isinstance(value, list) else {path}


def _python_name(module, name):
    """Its parameters as [name, kind, optional], and the fields of what it is or returns."""
    found = import_module(f"wind_assets.{module}")
    for part in name.split("."):
        found = getattr(found, part)
    if not (inspect.isfunction(found) or dataclasses.is_dataclass(found)):
        return {"parameters": [], "fields": []}
    signature = inspect.signature(found)
    result = found if inspect.isclass(found) else signature.return_annotation
    fields = [*getattr(result, "__dataclass_fields__", ()), *getattr(result, "_fields", ())]
    parameters = signature.parameters.values()
    return {
        "parameters": [[each.name, each.kind.name, each.default is not each.empty] for each in parameters],
        "fields": [field for field in fields if not field.startswith("_")],
    }
