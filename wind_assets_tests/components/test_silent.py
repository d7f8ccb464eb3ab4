"""The notice on sensors whose values have stopped coming."""

import duckdb

from wind_assets.files import sql
from wind_assets.wording.components import silent_sensors_notice


def test_a_farms_lost_columns_are_one_notice_and_a_stopped_turbine_is_none():
    connection = duckdb.connect()
    connection.execute("""
        CREATE TABLE daily_energy AS
        SELECT turbine, DATE '2021-01-01' + n::INT AS day, n, (turbine <> 'C' OR n < 9)::INT AS produced_mwh
        FROM range(30) days(n), unnest(['A', 'B', 'C']) turbines(turbine);
        CREATE TABLE daily_alarms AS SELECT turbine, day, 'ok' AS status FROM daily_energy;
        CREATE TABLE component_days AS
        SELECT turbine, day, signal FROM daily_energy, unnest(['oil', 'bearing', 'stator']) signals(signal)
        WHERE produced_mwh > 0 AND n < if(signal = 'stator', 28, if(turbine = 'A', 14, 15))
    """)
    (row,) = connection.execute(sql("summaries/silent_sensors")).fetchall()
    assert "of bearing, oil have come after 15 Jan 2021, though A, B ran" in silent_sensors_notice(*row)
