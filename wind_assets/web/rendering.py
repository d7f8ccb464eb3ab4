"""The workbench's templates and assets, beside which it has all those of the static report."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from wind_assets.files import digest
from wind_assets.report.charts import page_charts
from wind_assets.report.pages import STATIC, vega_script
from wind_assets.report.rendering import page_environment


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(context)


@cache
def _environment() -> jinja2.Environment:
    shared = page_environment()
    assert shared.loader
    loader = jinja2.ChoiceLoader([jinja2.PackageLoader("wind_assets.web"), shared.loader])
    environment = shared.overlay(loader=loader)
    environment.globals = {**shared.globals, "asset": asset_address}
    return environment


@cache
def asset_text(name: str) -> str:
    """A script or style sheet by its plain name. Any other name is a KeyError."""
    if name == "vega.js":
        return vega_script()
    if name == "charts.js":
        return f"const CHARTS = {json.dumps(page_charts())};\n"
    files = {
        path.name: path
        for folder in (STATIC, Path(__file__).with_name("static"))
        for path in folder.iterdir()
    }
    return files[name].read_text(encoding="utf-8")


@cache
def asset_address(name: str) -> str:
    """An asset's address, which changes with its content, so that browsers may keep it."""
    return f"/assets/{name}?v={digest(asset_text(name))[:10]}"
