-- Each turbine's warnings in the 365 days up to the logs' newest entry, the most frequent first, and which are growing.
-- Up to another day: SET VARIABLE until = DATE '2015-06-30';
WITH last AS (
    SELECT max(start_time::DATE) AS last_day
    FROM log_events
    WHERE start_time::DATE <= coalesce(getvariable('until')::DATE, 'infinity')
),
entries AS (
    SELECT *, last_day - start_time::DATE AS age FROM log_events, last WHERE start_time::DATE BETWEEN last_day - 364 AND last_day
),
-- A log that is silent for over a week may be missing there, so an entry vouches for 7 days at most. Until the
-- farm's first entry that is no stop, the exports may have held only stops.
logged_days AS (
    SELECT
        turbine,
        count(DISTINCT day) FILTER (day >= 30) AS earlier_logged_days,
        earlier_logged_days >= 30 AND min(age) < 30 AS can_tell
    FROM (SELECT DISTINCT turbine, age FROM entries), generate_series(age - 6, age) AS ages (day)
    WHERE age <= (SELECT max(age) FROM entries WHERE severity <> 'stop')
    GROUP BY turbine
),
-- Growth is judged by days with the warning, as one chattering sensor gives dozens of entries in an hour.
counts AS (
    SELECT
        turbine,
        message,
        string_agg(DISTINCT code, ', ' ORDER BY code) AS code,
        count(*) AS entries,
        sum(epoch(end_time - start_time)) / 3600 AS hours,
        max(start_time) AS last_time,
        last_day,
        count(DISTINCT age) FILTER (age < 30) AS recent_days,
        count(DISTINCT age) FILTER (age >= 30) AS earlier_days
    FROM entries
    WHERE severity = 'warning' AND message IS NOT NULL
    GROUP BY ALL
),
-- The exact test of two Poisson rates: the chance of so many of its days, or more, in the last 30 at an unchanged rate.
tests AS (
    SELECT
        *,
        recent_days + earlier_days AS n,
        30 / (30 + earlier_logged_days) AS p,
        if(can_tell, recent_days - 30 * earlier_days / earlier_logged_days, NULL) AS added_days,
        if(can_tell, list_sum([
            exp(lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)) * p ** k * (1 - p) ** (n - k)
            FOR k IN generate_series(recent_days, n)
        ]), NULL) AS chance
    FROM counts JOIN logged_days USING (turbine)
)
SELECT
    * EXCLUDE (n, p, can_tell),
    -- Of a turbine's many warnings one is always up, so they share the 5%.
    if(can_tell, recent_days >= 3 AND chance * count(*) OVER (PARTITION BY turbine) < 0.05, NULL) AS growing
FROM tests
ORDER BY turbine, entries DESC, last_time DESC, message;
