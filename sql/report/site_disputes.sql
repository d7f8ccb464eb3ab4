-- The span from $start until $stop in which the files of a site's table $series disagree. No row if they never do.
SELECT greatest(min(start_time), $start) AS first, least(max(end_time), $stop) AS last
FROM query_table($series)
WHERE disputed AND end_time > $start AND start_time < $stop
HAVING count(*) > 0;
