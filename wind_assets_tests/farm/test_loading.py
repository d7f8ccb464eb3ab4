from datetime import date
from pathlib import Path

import pytest

from wind_assets.errors import WindAssetsError
from wind_assets.farm.loading import load_farm
from wind_assets.farm.settings_docs import settings_page

MINIMAL = """\
name: Côte
start: 2014-01-01
reference: {start: 2014-01-01, end: 2014-12-31}
turbine: {rated_power_kw: 2050, cut_in_ms: 3, rated_speed_ms: 14}
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "farm.yaml").write_bytes(text.encode(encoding))
        return load_farm(tmp_path / "farm.yaml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_file_as_editors_save_it(load, encoding):
    farm = load(MINIMAL.replace("\n", "\r\n") + "end:\r\nalerts:\r\n  urls:\r\n", encoding)
    assert (farm.name, farm.start, farm.end, farm.alerts.urls) == ("Côte", date(2014, 1, 1), None, ())


def test_a_turbine_s_name_stays_text_and_its_overrides_apply_to_it_alone(load):
    farm = load(MINIMAL + "turbines:\n  01: {rated_power_kw: 3000}\n  no: {cut_in_ms: 4}\n")
    assert [farm.spec(name).rated_power_kw for name in ("01", "1", "no")] == [3000, 2050, 2050]
    assert farm.spec("no").cut_in_ms == 4


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "method: {segment_row: 100}",
            "line 5: method: unknown key 'segment_row'. Did you mean 'segment_rows'?",
        ),
        ("end: 32/12/2015", "line 5: end: '32/12/2015' is not a date"),
        ("end: 2015", "'2015' is not a date"),
        ("end: 2013-01-01", "is before start"),
        ("name: Twice", "line 5, column 1: this key is set twice"),
        ("price: {per_mwh: cheap}", "line 5: price.per_mwh"),
        ("alerts: {urls: json://host}", "should be a list"),
        ("method: {segment_step: 900}", "would skip rows"),
        ("turbines: {A: {rated_power_kw: -1}}", "turbines.A.rated_power_kw"),
        ("turbines: {A: {new_references: [{start: 2014-06-01, end: 2014-09-01}]}}", "Start it later"),
        ("price: [", "not valid YAML"),
    ],
)
def test_a_mistake_is_named_with_its_place(load, line, message):
    with pytest.raises(WindAssetsError, match=r"farm\.yaml") as raised:
        load(f"{MINIMAL}{line}\n")
    assert message in str(raised.value)


def test_a_missing_file_points_to_init(tmp_path):
    with pytest.raises(WindAssetsError, match="wind-assets init"):
        load_farm(tmp_path / "farm.yaml")


def test_the_manual_is_made_from_the_models_and_its_example_loads(load):
    page = (Path(__file__).parents[2] / "docs" / "settings.md").read_text(encoding="utf-8")
    assert page == settings_page(), "Run: python -m wind_assets.farm.settings_docs docs/settings.md"
    assert load(page.partition("```yaml")[2].partition("```")[0]).operating_modes("R80711")
