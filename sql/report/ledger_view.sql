-- A ledger of the published turbine-months that `{name}_published` lists, and of the spans in `{name}_unpublished`.
CREATE TEMP VIEW {name} AS
FROM ledger SEMI JOIN {name}_published AS listed
    ON listed.turbine = ledger.turbine AND listed.month = CAST(date_trunc('month', start_time) AS DATE)
UNION ALL
FROM {name}_unpublished
