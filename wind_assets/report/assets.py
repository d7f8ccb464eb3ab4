"""The style sheet and the scripts that the pages share."""

import json
from importlib.metadata import version
from pathlib import Path

from wind_assets.report.charts.page_charts import page_charts
from wind_assets.report.freshness import design
from wind_assets.report.site import Site, stamped
from wind_assets.report.user_cache import cached_text

STATIC = Path(__file__).with_name("static")
_VEGA_CREDIT = (
    "// Vega, Vega-Lite and Vega-Embed, (c) University of Washington Interactive Data Lab, BSD-3-Clause.\n"
)


def write_assets(site: Site) -> dict[str, str]:
    """Each asset's path below `report/`, by its plain name."""
    vega = stamped("vega.js", version("vl-convert-python"))
    paths = {
        "vega.js": site.provide(f"assets/{vega}", lambda: cached_text(vega, _bundle_vega)),
        "charts.js": site.provide(stamped("assets/charts.js", design()), _charts),
    }
    for source in (*STATIC.glob("*.js"), *STATIC.glob("*.css")):
        text = source.read_text(encoding="utf-8")
        paths[source.name] = stamped(f"assets/{source.name}", text)
        site.write(paths[source.name], text)
    return paths


def _bundle_vega() -> str:
    import vl_convert

    return _VEGA_CREDIT + vl_convert.javascript_bundle()  # type: ignore[call-arg]


def _charts() -> str:
    return f"const CHARTS = {json.dumps(page_charts())};\n"
