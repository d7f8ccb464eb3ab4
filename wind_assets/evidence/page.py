"""The evidence pack as one HTML file, with its charts inside it and no script."""

from importlib.metadata import version

import jinja2
import vl_convert

from wind_assets.evidence.change_at_date import basis_notes
from wind_assets.evidence.charts import change_chart, curves_chart, signals_chart
from wind_assets.evidence.pack import Pack
from wind_assets.present import wording
from wind_assets.repairs.advice import advice
from wind_assets.repairs.outcome import with_interval


def pack_html(pack: Pack) -> str:
    """The page. The charts hold none of the user's text, which is why they may go in unescaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("wind_assets.packs"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        day=wording.day, number=wording.number, energy=wording.energy, with_interval=with_interval
    )
    drawn = {}
    if len(pack.curves):
        drawn["curves"] = curves_chart(pack.curves)
    if len(pack.days):
        drawn["days"] = change_chart(pack.days, pack.power, pack.power.later.start)
    if len(pack.signals):
        drawn["signals"] = signals_chart(pack.signals)
    turbine = pack.incident["turbine"]
    references = [
        period for period in pack.farm.references(turbine) if period.start <= pack.power.later.start
    ]
    return environment.get_template("pack.html").render(
        pack=pack,
        incident=pack.incident,
        cause=wording.cause(pack.incident),
        spec=pack.farm.spec(turbine),
        reference=references[-1] if references else None,
        advice=advice(pack.incident["cause"], pack.clues),
        basis=basis_notes(pack.power),
        charts={name: vl_convert.vegalite_to_svg(chart) for name, chart in drawn.items()},
        version=version("wind-assets"),
    )
