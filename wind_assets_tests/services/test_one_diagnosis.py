"""A cap at night on a lone turbine has one diagnosis, which names the hours, wherever it is shown."""

import re
import sqlite3
from contextlib import closing

from wind_assets_tests.farms import FAULTY, cli, make_farm, query, sample_rows


def test_a_nightly_cap_is_named_once_by_its_hours(tmp_path):
    rows = sample_rows("2014-01-01", "2014-02-28", [FAULTY])
    capped = (rows["timestamp"] >= "2014-02-15") & (rows["timestamp"].dt.hour < 8)
    rows = rows.assign(power_kw=rows["power_kw"].mask(capped, rows["power_kw"].clip(upper=500)))
    root = make_farm(tmp_path / "farm", rows, reference={"start": "2014-01-01", "end": "2014-01-31"})
    status = cli("run", root)
    ((name, evidence, moved, summary, details),) = query(
        root,
        "SELECT incident_id, evidence, moved, summary, details FROM incidents NATURAL JOIN diagnoses",
    )
    assert re.fullmatch(r"Of the loss, \d+% falls between 00:00 and 08:00 UTC\.", summary)
    assert moved and evidence.endswith(summary) and details.splitlines()[4] == summary

    cli("evidence", root, name)
    pack = (root / "evidence" / f"{name}.html").read_text(encoding="utf-8")
    with closing(sqlite3.connect(next(root.rglob("alerts.sqlite")))) as outbox:
        ((alert,),) = outbox.execute("SELECT body FROM messages WHERE body LIKE ?", [f"%{name}%"])
    fleet_page = (root / "report" / "index.html").read_text(encoding="utf-8")
    # The page has it in the ranking too, and the pack in its overview as well as in its chapter.
    once = status, alert, cli("incident", root, name)
    for text, times in (dict.fromkeys(once, 1) | {fleet_page: 2, pack: 2}).items():
        assert text.count(summary) == times
        assert not re.search("Nothing stands out|no clear pattern|explains the loss better", text)
