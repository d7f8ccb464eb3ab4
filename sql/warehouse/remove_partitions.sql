-- Take the turbine-months listed in "outgoing" out of one table. The last condition lets DuckDB skip history.
DELETE FROM {table} AS stored
USING outgoing
WHERE stored.turbine = outgoing.turbine
  AND date_trunc('month', stored.{time}) = outgoing.month
  AND stored.{time} >= $earliest;
