-- Findings that still hold, and then those that have ended, and last the dismissed; the latest first.
FROM findings ORDER BY state IS NOT DISTINCT FROM 'dismissed', end_day DESC NULLS FIRST, start_day DESC, turbine, kind
