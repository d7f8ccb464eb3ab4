"""The public names of whichever wind-assets is importable: today's, or a release's."""

import dataclasses
import inspect
import json
import os
import re
import runpy
import shutil
import typing
from importlib import import_module
from pathlib import Path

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
    "curves.chain": "Chain Chain.advance Chain.started vague_prior",
    "monitoring.klf": "reference_posterior klf_reading",
    "sample": "SAMPLE_FILE",
    "errors": "WindAssetsError",
}
"""The first release's docs/python.md has these, with the methods that it names or uses."""
LATER_PYTHON_NAMES = {"orchestration": "farm_definitions WindFarmComponent"}


def public_names(root, webhook_messages):
    """Names by kind. `root` is a released farm that has been run, and its pages are written again."""
    commands = _commands()
    python_names = PYTHON_NAMES | (LATER_PYTHON_NAMES if "incident" in commands else {})
    fields = dict(_settings(import_module("wind_assets.farm.settings").Farm))
    return {
        "commands": commands,
        "settings": {key: field.is_required() for key, field in fields.items()},
        "setting_values": sorted(
            f"{key}: {value}" for key, field in fields.items() for value in _choices(field.annotation)
        ),
        "environment": _environment_variables(),
        "dagster": _dagster_names(root, with_prefix="allocate" in commands),
        "routes": _routes(root) if "allocate" in commands else [],
        "columns": columns(root),
        "json_keys": sorted(
            key
            for name, arguments in _json_commands(root, commands).items()
            for key in _keys(json.loads(_output(name.split()[0], root, *arguments, "--json")), name)
        ),
        "webhook_fields": sorted({key for sent in webhook_messages for key in _keys(sent, sent["kind"])}),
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
        arguments = [item for item in parameters if item.param_type_name == "argument"]
        options = [item for item in parameters if item.param_type_name == "option"]
        found[name] = {
            "most_arguments": sum(99 if item.nargs < 0 else item.nargs for item in arguments),
            "required": sum(item.required for item in parameters),
            "flags": {flag: "switch" if item.is_flag else "value" for item in options for flag in item.opts},
        }
    return found


def _settings(model, prefix=""):
    for name, field in model.model_fields.items():
        yield prefix + name, field
        for section in _sections(field.annotation):
            yield from _settings(section, f"{prefix}{name}.")


def _choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return set(typing.get_args(annotation))
    return {value for part in typing.get_args(annotation) for value in _choices(part)}


def _sections(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in typing.get_args(annotation) for section in _sections(part)]


def _environment_variables():
    """Those that the manual names and the source spells out."""
    package = Path(import_module("wind_assets").__file__).parent

    def found_in(files):
        text = " ".join(file.read_text(encoding="utf-8") for file in files)
        return set(re.findall(r"\bWIND_(?:FARM|ASSETS_[A-Z_]+)\b", text))

    return sorted(found_in(package.rglob("*.py")) & found_in(package.parent.glob("docs/**/*.md")))


def _dagster_names(root, with_prefix):
    os.environ["WIND_FARM"] = str(root)
    # Not imported, since the module loads its farm only once.
    names = _names_in(runpy.run_module("wind_assets.definitions")["defs"])
    if with_prefix:
        names += _names_in(import_module("wind_assets.orchestration").farm_definitions(root, "north"))
    return names


def _names_in(definitions):
    repository = definitions.get_repository_def()
    graph = repository.asset_graph
    partitioned = [key for key in graph.get_all_asset_keys() if graph.get(key).partitions_def]
    jobs = [repository.get_job(job.name) for job in definitions.jobs or ()]
    return sorted(
        [f"asset {key.to_user_string()}" for key in graph.get_all_asset_keys()]
        + [f"check {key.to_user_string()}" for key in graph.asset_check_keys]
        + [f"sensor {sensor.name}" for sensor in repository.sensor_defs]
        + [f"job {job.name}" for job in jobs]
        + [
            f"config {job.name}.{op.name}.{field}"
            for job in jobs
            for op in job.top_level_node_defs
            for field in getattr(op.config_schema.config_type, "fields", ())
        ]
        + [
            f"{key.to_user_string()} by {', '.join(graph.get(key).partitions_def.partition_dimension_names)}"
            for key in partitioned
            if hasattr(graph.get(key).partitions_def, "partition_dimension_names")
        ]
    )


def _routes(root):
    """Where `wind-assets ui` serves a farm's report, alone or among others, and the pages below that."""
    folder = import_module("wind_assets.farm.folder").FarmFolder.at(root)
    scope = import_module("wind_assets.orchestration.scope").FarmScope
    shutil.rmtree(folder.report)
    _output("report", root)
    pages = [page.relative_to(folder.report).as_posix() for page in folder.report.rglob("*.html")]
    return sorted(
        scope.of(folder, prefix).report_address + page for prefix in (None, "north") for page in pages
    )


def columns(root):
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as connection:
        columns = connection.execute(
            "SELECT table_name, column_name, data_type FROM information_schema.columns "
            "WHERE table_schema = 'main'"
        )
        return sorted(f"{table}.{column} {kind}" for table, column, kind in columns.fetchall())


def _json_commands(root, commands):
    """The arguments after DIR, for each shape of `--json` output."""
    found = {name: () for name in ("status", "alerts", "incident") if name in commands}
    if "allocate" not in commands:
        return found
    with duckdb.connect(root / "warehouse.duckdb", read_only=True) as connection:
        incident, event, turbine = connection.execute(
            "SELECT incident_id, event_id, turbine FROM incidents"
        ).fetchone()
        (stop,) = connection.execute(
            "SELECT outage_id FROM outages WHERE allocation_id IS NOT NULL"
        ).fetchone()
    return found | {
        "status DIR": (shutil.copytree(root, root.with_name("second")),),
        "incident ID": (incident,),
        "incident EVENT": (event,),
        "incident STOP": (stop,),
        "monthly": ("2014-02",),
        "rank": (),
        "compare": (turbine, "--on", "2014-01-27"),
    }


def _output(*arguments):
    main = import_module("wind_assets.cli.main").main
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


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
        return {"parameters": [], "fields": list(getattr(found, "model_fields", ()))}
    signature = inspect.signature(found)
    result = found if inspect.isclass(found) else signature.return_annotation
    fields = [*getattr(result, "__dataclass_fields__", ()), *getattr(result, "_fields", ())]
    parameters = signature.parameters.values()
    return {
        "parameters": [[item.name, item.kind.name, item.default is not item.empty] for item in parameters],
        "fields": [field for field in fields if not field.startswith("_")],
    }
