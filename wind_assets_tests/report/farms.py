"""A farm with something of everything that the report shows, and a way to run it without Dagster."""

from html.parser import HTMLParser

import pandas as pd

from wind_assets.farm.folder import FarmFolder
from wind_assets.pipeline.on_disk import Pipeline
from wind_assets.pipeline.publishing import publish
from wind_assets.report.build import build_report
from wind_assets_tests.farms import sample_rows, with_loss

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


def publish_results(root, stage="daily_alarms"):
    with Pipeline.open(FarmFolder.at(root)) as pipeline:
        pipeline.refresh(stage, pipeline.plan.turbines, pipeline.plan.months)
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
