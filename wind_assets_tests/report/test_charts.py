import altair as alt

from wind_assets.report.charts import page_charts


def test_the_pages_charts_follow_vega_lites_schema():
    charts = page_charts()
    assert len(charts) > 5
    for specification in charts.values():
        alt.LayerChart.validate(specification)
