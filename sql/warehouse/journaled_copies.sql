-- Temporary copies of the tables that the journal's entries change; of `outages`, only the columns that they need.
CREATE TEMP TABLE incidents AS FROM incidents;
CREATE TEMP TABLE findings AS FROM findings;
CREATE TEMP TABLE repairs AS FROM repairs;
CREATE TEMP TABLE outages AS SELECT outage_id, turbine, start_time, end_time, last_time, state FROM outages;
CREATE TEMP TABLE journal AS FROM last_journal
