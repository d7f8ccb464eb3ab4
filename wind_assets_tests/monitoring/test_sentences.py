"""The verdict's sentences quote their facts, and are made only when a table is read or published."""

import re
from dataclasses import replace
from datetime import date
from typing import get_args

import pytest

from wind_assets.diagnosis.change import Change
from wind_assets.diagnosis.decline import Slope, Trend
from wind_assets.diagnosis.survey import LIMIT, Difference
from wind_assets.expectation.findings import FindingKind
from wind_assets.monitoring.verdict.incidents import CauseFacts, Pattern
from wind_assets.monitoring.verdict.windows import Confinement
from wind_assets.storage.partition import Key
from wind_assets.wording.diagnosis import difference_message, low_reference_message, trend_message
from wind_assets.wording.verdict import cause_evidence, finding_message
from wind_assets_tests.simulation import during, monitored, scaled, simulated, verdict_findings

FACTS = CauseFacts("loss", 0.11, 0.12, -0.13, 0.04, 0.65, 0.2, 0.05, 0.09, True, ["derate", "anemometer"])
ALONG_CURVE = ["11.0% below", "12.0% below", "13.0% above"]
QUOTED = {
    "anemometer": ["4.0% below"],
    "suspected_anemometer": ["4.0% below"],
    "no_loss": [],
    "cap": ["65%"],
    "farm_cap": ["65%"],
    "icing": ["20.0% below", "5.0% below"],
    "farm_loss": [*ALONG_CURVE, "9.0% below"],
    "undetermined": ["11.0% below"],
    "loss_without_neighbours": ALONG_CURVE,
    "hidden_loss": ["11.0% below", "4.0% below"],
    "loss": [*ALONG_CURVE, "4.0% below"],
}
SLOW = {"loss": 0.04, "lost_mwh": 31.0, "has_neighbours": True, "in_anemometer": False}
FINDINGS = [
    ("slow_loss", SLOW | {"in_anemometer": True}, "its anemometer may have drifted"),
    ("reference_fault", {"loss": 0.15, "in_anemometer": False}, "15.0% below that of its other days. "),
    ("reference_fault", {"loss": -0.1, "in_anemometer": True}, "10.0% above that of its other days, and its"),
    ("below_fleet", {"loss": 0.07}, "gave 7.0% less"),
    ("below_fleet", {"loss": 0.04, "peak": 0.9, "fleet_peak": 1.0}, "at 90% of rated, and theirs at 100%"),
    ("slow_loss", SLOW, "4.0% below expectation"),
    ("slow_loss", SLOW | {"has_neighbours": False}, "31.0 MWh outside incidents. Without"),
    ("gain", {"gain": 0.05}, "5.0% above"),
    ("new_sensor", {"wind_deficit": -0.06}, "6.0% above"),
    ("clock_offset", {"lag_hours": -2}, "2 hours behind"),
    ("direction_offset", {"offset_deg": -20.2, "has_one_neighbour": False}, "-20° from"),
    ("direction_offset", {"offset_deg": -20.2, "has_one_neighbour": True}, "40° apart"),
    ("temperature_sensor", {"error_k": -8.1}, "8 °C below"),
    (
        "wrong_rating",
        {"peak_kw": 3400, "rated_kw": 2000},
        "up to 3,400 kW, against a rated power of 2,000",
    ),
    ("wrong_rating", {"peak_kw": 1200, "rated_kw": 2000}, "at most 1,200 kW"),
    ("no_neighbours", {}, "judged alone"),
]


@pytest.mark.parametrize("pattern", get_args(Pattern))
def test_the_evidence_quotes_the_figures_of_its_pattern_and_no_others(pattern):
    sentence = cause_evidence(replace(FACTS, pattern=pattern))
    assert re.findall(r"[\d.]+%(?: below| above)?", sentence) == QUOTED[pattern]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pattern": "anemometer"}, "seem stronger"),
        ({}, "13.0% above near rated power)"),
        ({"loss": 0.033, "light_wind_loss": 0.028, "near_rated_loss": 0.004}, "a larger loss between)"),
        ({"loss": 0.02, "light_wind_loss": 0.028, "near_rated_loss": 0.04}, "a smaller loss between)"),
        ({"pattern": "anemometer", "wind_deficit": -0.04}, "seem weaker"),
        ({"pattern": "icing", "mild_loss": None}, "no thaw"),
        ({"pattern": "icing", "mild_loss": None}, "Power is 11.0% below what is expected, on days"),
        ({"pattern": "undetermined"}, "between derate and anemometer"),
        ({"confinement": Confinement("hours", 21, 5, 0.94)}, "94% falls between 21:00 and 05:00 UTC"),
        ({"confinement": Confinement("sector", 340, 20, 0.8)}, "80% falls in winds from 340° to 20°"),
        ({"confinement": Confinement("heat", 22, 0, 0.8)}, "80% falls above 22 °C"),
        ({"confinement": Confinement("heat", 0, 6, 0.8)}, "80% falls below 6 °C"),
    ],
)
def test_the_evidence_follows_its_stored_facts(changes, words):
    assert words in cause_evidence(CauseFacts.from_json(replace(FACTS, **changes).to_json()))


def test_every_kind_of_finding_quotes_its_figures():
    assert {kind for kind, _, _ in FINDINGS} == set(get_args(FindingKind))
    for kind, figures, words in FINDINGS:
        for end_day in (None, "2021-02-04"):
            assert words in finding_message(kind, "2021-01-15", end_day, figures)


def messages(end_day):
    """A message of every kind that can end, which the first three always have."""
    start, ended, slope = date(2021, 1, 15), bool(end_day), Slope(-2.0, 0.1, is_step=False)
    for kind, figures, _ in FINDINGS[3:]:
        yield finding_message(kind, str(start), end_day and str(end_day), figures)
    for signal in LIMIT:
        yield difference_message(Difference(signal, 2.0, start, end_day, start, from_the_first=True))
    yield trend_message(Trend(start, 30, slope, slope, None), has_ended=ended)
    yield low_reference_message(start, Change(-9, -12, -6, 90, 30), own_wind=False, has_ended=ended)


def test_a_finding_that_has_ended_is_in_the_past_tense_and_gives_no_advice():
    present = re.compile(
        r"\b(is|are|has|have|lies|stands?|turns|reads|makes|takes|Check|[Ss]et its|ever since)\b"
    )
    assert [message for message in messages(None) if not present.search(message)] == []
    assert [message for message in messages(date(2021, 6, 30)) if present.search(message)] == []


def test_no_stored_partition_holds_a_sentence_and_the_table_has_them_all():
    rows = scaled(scaled(simulated(), 0.85), 0.85, "B", date(2021, 1, 15), date(2021, 2, 5))
    rows["temperature_c"] += 18 * during(rows, "C")
    engine = monitored(rows[~during(rows, "D")])
    days, plan = engine.table("daily_alarms"), engine.plan
    for text, facts in (
        ("note", "no_data_reason"),
        ("cause_evidence", "cause_facts"),
        ("findings", "finding_facts"),
    ):
        assert days[text].notna().any() and days[text].notna().equals(days[facts].notna())
    assert {"reference_fault", "temperature_sensor"} <= set(verdict_findings(engine)["kind"])

    for stage in plan.stages:
        for key in (Key(stage, owner, month) for owner in plan.owners(stage) for month in plan.months):
            partition = engine.partition(key)
            texts = [column.to_pylist() for column in partition.table.columns if "string" in str(column.type)]
            stored = str([texts, partition.state, list(partition.summary.values())])
            assert re.findall(r"[a-z] [a-z]+", stored) == [], key
