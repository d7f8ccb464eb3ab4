-- Findings that still hold, and then those that have ended; the latest first.
FROM findings ORDER BY end_day DESC NULLS FIRST, start_day DESC, turbine, kind
