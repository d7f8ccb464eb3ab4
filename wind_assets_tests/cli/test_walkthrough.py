"""Runs the commands of docs/walkthrough.md, and looks for the output that it quotes."""

import re
import shlex
from pathlib import Path

import pytest
import yaml

from wind_assets_tests.farms import FAULTY, cli, query, sample_rows, with_loss
from wind_assets_tests.services.farms import incident_on

PAGE = Path(__file__).parents[2] / "docs" / "walkthrough.md"
FAULT = "2014-04-10", "2014-05-06"


@pytest.mark.slow
def test_the_walk_through_closes_an_incident_and_reports_the_month(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    farm, rows = tmp_path / "my-farm", with_loss(sample_rows(), FAULTY, *FAULT, loss=0.2)
    rows.loc[(rows["turbine"] == FAULTY) & rows["timestamp"].between(*FAULT), "pitch_deg"] += 5
    (farm / "scada").mkdir(parents=True)
    rows[rows["timestamp"] < "2014-05-01"].to_csv(farm / "scada" / "first.csv", index=False)

    def with_id(text):
        return re.sub(r"\bID\b", lambda _: incident_on(farm, FAULTY)["incident_id"], text)

    printed, latest = {}, ""
    for step in PAGE.read_text(encoding="utf-8").split("\n## "):
        if "Add new exports" in step:
            rows[rows["timestamp"] >= "2014-05-01"].to_csv(farm / "scada" / "may.csv", index=False)
        for kind, block in re.findall(r"```(\w+)\n(.*?)```", step, re.DOTALL):
            if kind == "sh":
                for line in block.splitlines():
                    _, command, *arguments = shlex.split(with_id(line))
                    printed[command] = latest = cli(command, *arguments)
            elif kind == "yaml":
                # A later end stands in for removing it, which would add every month from 2014 to today.
                settings = yaml.safe_load((farm / "farm.yaml").read_bytes()) | {"end": "2014-05-31"}
                (farm / "farm.yaml").write_text(yaml.safe_dump(settings | yaml.safe_load(block)))
            else:
                assert block.strip() in latest
        for path in re.findall(r"`(my-farm/[^`]+)`", step):
            assert Path(with_id(path)).exists()

    assert "a gain" in printed["compare"] and incident_on(farm, FAULTY)["state"] == "repaired"
    assert not query(farm, "FROM incidents WHERE turbine = ? AND end_day IS NULL", [FAULTY])
    allocated = "SELECT turbine, forced_outage_hours FROM monthly_energy WHERE month = '2014-05-01'"
    hours = dict(query(farm, allocated))
    assert 8 <= hours.pop("R80736") <= 9 and not any(hours.values())
    assert "its budget" in printed["monthly"] and "the guarantee of 97%" in printed["monthly"]
    assert "Restated as issue 2" in printed["monthly"] and "Service report" in printed["monthly"]
