-- The kinds of which all of a turbine's lasting findings are dismissed.
SELECT turbine, kind FROM findings WHERE end_day IS NULL GROUP BY ALL HAVING bool_and(state = 'dismissed')
