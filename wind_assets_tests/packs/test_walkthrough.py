"""Runs the commands of docs/walkthrough.md, and looks for the output that it quotes."""

import re
import shlex
from pathlib import Path

import yaml

from wind_assets_tests.farms import FAULTY, cli, query, sample_rows, with_loss
from wind_assets_tests.packs.farms import incident_on

PAGE = Path(__file__).parents[2] / "docs" / "walkthrough.md"
FAULT = "2014-04-10", "2014-05-06"


def test_the_walk_through_ends_in_a_closed_incident(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    farm, rows = tmp_path / "my-farm", with_loss(sample_rows(), FAULTY, *FAULT, loss=0.2)
    rows.loc[(rows["turbine"] == FAULTY) & rows["timestamp"].between(*FAULT), "pitch_deg"] += 5
    (farm / "scada").mkdir(parents=True)
    rows[rows["timestamp"] < "2014-05-01"].to_csv(farm / "scada" / "first.csv", index=False)

    printed = ""
    for step in PAGE.read_text(encoding="utf-8").split("\n## "):
        if "Add new exports" in step:
            rows[rows["timestamp"] >= "2014-05-01"].to_csv(farm / "scada" / "may.csv", index=False)
        for kind, block in re.findall(r"```(\w+)\n(.*?)```", step, re.DOTALL):
            if kind == "sh":
                printed = "".join(cli(*shlex.split(line)[1:]) for line in block.splitlines())
            elif kind == "yaml":
                # A later end stands in for removing it, which would add every month from 2014 to today.
                settings = yaml.safe_load((farm / "farm.yaml").read_bytes()) | {"end": "2014-05-31"}
                (farm / "farm.yaml").write_text(yaml.safe_dump(settings | yaml.safe_load(block)))
            else:
                assert block.strip() in printed
        for path in re.findall(r"`(my-farm/[^`]+)`", step):
            assert Path(path).exists()

    assert "a gain" in printed and incident_on(farm, FAULTY)["state"] == "repaired"
    assert query(farm, "SELECT count(*) FROM incidents WHERE turbine = ? AND end_day IS NULL", [FAULTY]) == [
        (0,)
    ]
