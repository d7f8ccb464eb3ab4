"""A farm with something of everything that the report shows, and a way to run it without Dagster."""

import json
from html.parser import HTMLParser

import duckdb
import pandas as pd

from wind_assets.farm.folder import FarmFolder
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.publishing import publish
from wind_assets.pipeline.stages import STAGES
from wind_assets.pipeline.summaries import store_summaries, summaries_reading
from wind_assets.report.build import build_report
from wind_assets.report.site import Manifest, last_build
from wind_assets.sample.demo import gearbox_temperature
from wind_assets.storage.warehouse import master_file
from wind_assets_tests.farms import TABLES, cli, sample_rows, with_loss

ODD_FARM = "</title><i>Œ & {{ 7 * 7 }}"
WORST = "=1+1 </script><img src=x onerror=alert(1)>"
WEAK = "../Tür 'b' \"c\" | datum.x"
MENDED = "__proto__"
SILENT = "T10"
HEALTHY = "T9"
NAMES = (WORST, WEAK, MENDED, SILENT, HEALTHY)


def odd_rows(last="2014-05-31"):
    """Two open incidents, of which the later name has lost more; a past one; and a turbine gone silent."""
    real = {"R80711": HEALTHY, "R80721": WORST, "R80736": WEAK, "R80790": MENDED}
    rows = sample_rows(last=last, turbines=list(real))
    rows["turbine"] = rows["turbine"].astype(str).map(real)
    silent = rows[(rows["turbine"] == HEALTHY) & (rows["timestamp"] < "2014-05-20")].assign(turbine=SILENT)
    rows = with_loss(pd.concat([rows, silent], ignore_index=True), WORST, "2014-05-05", loss=0.4)
    rows = with_loss(rows, WEAK, "2014-05-20", loss=0.25)
    return with_loss(rows, MENDED, "2014-04-04", "2014-04-24", loss=0.3)


STOPPED, REPAIRED, QUIET_AT_NIGHT, GAPPY = "R80711", "R80721", "R80736", "R80790"
MESSAGE = "<i>Pitch</i> fault"
WARRANTED = {3: 0, 4: 40, 5: 140, 6: 310, 7: 560, 8: 850, 9: 1150, 10: 1430, 11: 1690, 12: 1900, 14: 2050}
BUSY_SETTINGS = {
    "name": "Busy farm",
    "price": {"per_mwh": 50, "currency": "GBP"},
    "warranted_curve": {"power_kw": WARRANTED},
    "turbines": {"R8O711": {"exclude": [{"start": "2014-02-01", "end": "2014-02-02"}]}},
}
STATUS_LOG = f"""\
# Turbine: {STOPPED}
# Time zone: UTC
Timestamp start,Timestamp end,Duration,Status,Code,Message
2014-05-21 00:00:00,2014-06-01 00:00:00,264:00:00,Stop,710,{MESSAGE}
"""


def busy_rows():
    """A stop that lasts to the end, a loss that ends in a repair, a noise mode, and ten days without data."""
    rows = sample_rows(turbines=[STOPPED, REPAIRED, QUIET_AT_NIGHT, GAPPY])
    rows = with_loss(rows, REPAIRED, "2014-04-03", "2014-04-27", loss=0.3)
    name, time = rows["turbine"], rows["timestamp"]
    rows.loc[(name == STOPPED) & (time >= "2014-05-21"), "power_kw"] = 0
    capped = (name == QUIET_AT_NIGHT) & ~time.dt.hour.between(5, 20) & (rows["power_kw"] > 600)
    rows.loc[capped, ["power_kw", "pitch_deg"]] = 600, 8
    return rows[~((name == GAPPY) & time.between("2014-05-01", "2014-05-10 23:59"))]


HOT, HOT_SENSOR = "R80790", "Phase 2 </select><img src=x onerror=alert(1)> of a very long heading"
HOT_SIGNALS = {"Oil": "gearbox", "Phase 1": "transformer", HOT_SENSOR: "transformer"}


def hot_rows():
    """Three sensors on each turbine, of which one runs hot from April on."""
    rows = sample_rows(turbines=["R80711", "R80721", "R80736", HOT])
    healthy, hot = (gearbox_temperature(rows, turbine, "2014-04-01") for turbine in ("", HOT))
    return rows.assign(**{"Oil": healthy, "Phase 1": healthy + 20, HOT_SENSOR: hot + 20})


def status_of(*roots, code=0):
    text = cli("status", *roots, "--json", code=code)
    return json.JSONDecoder().raw_decode(text[text.index("{") :])[0]


def alter_tables(root, statement, *rows):
    """Change the published tables directly, for results that would take years of rows to come about."""
    with duckdb.connect(master_file(FarmFolder.at(root))) as connection:
        connection.executemany(statement, rows) if rows else connection.execute(statement)
        store_summaries(connection, summaries_reading(set(TABLES)))
    # No fingerprint tells the report of this change.
    Manifest(None, last_build(FarmFolder.at(root)).sizes).save(FarmFolder.at(root))


def publish_results(root, stage=None):
    """Publish all stages, or one with those that it needs."""
    with Pipeline.open(FarmFolder.at(root)) as pipeline:
        for name in [stage] if stage else [stage.name for stage in STAGES if stage.published]:
            pipeline.refresh(name, pipeline.plan.owners(name), pipeline.plan.months)
        publish(pipeline)


def build(root):
    folder = FarmFolder.at(root)
    return build_report(folder, folder.settings())


def report_files(root):
    paths = (path for path in (root / "report").rglob("*") if path.is_file())
    return {path.relative_to(root / "report").as_posix(): path.read_bytes() for path in paths}


class Page(HTMLParser):
    """A page's tags, the addresses it names, and its visible text."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self._texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.addresses += [value for name, value in attrs if name in ("href", "src")]

    def handle_data(self, data):
        if self.cdata_elem != "script":
            self._texts.append(data)
