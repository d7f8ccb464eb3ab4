-- Take the partitions listed in "outgoing" out of one table. One of the whole farm names no turbine.
-- The last condition lets DuckDB skip history.
DELETE FROM {table} AS stored
USING outgoing
WHERE {same_turbine}
  AND date_trunc('month', stored.{time}) = outgoing.month
  AND stored.{time} >= $earliest;
