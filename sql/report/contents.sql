-- A text for each of a turbine's data files that changes with what the file shows. A file is a month, a year
-- or the reference curves.
WITH parts AS (
    SELECT turbine, strftime(month, '%Y-%m') AS file, fingerprint AS part
    FROM bookkeeping.partitions
    WHERE stage IN ('cleaned_bins', 'segments', 'posteriors')
    UNION ALL
    SELECT turbine, CAST(year(month) AS VARCHAR), fingerprint FROM bookkeeping.partitions
    UNION ALL
    SELECT turbine, 'reference', fingerprint
    FROM bookkeeping.partitions
    SEMI JOIN (SELECT turbine, date_trunc('month', end_time) AS month FROM posteriors WHERE in_reference)
        USING (turbine, month)
    WHERE stage = 'posteriors'
    UNION ALL
    SELECT DISTINCT turbine, 'reference', CAST(reference_start AS VARCHAR) FROM posteriors WHERE klf IS NOT NULL
)
SELECT turbine, file, CAST(sum(hash(part)) AS VARCHAR) AS content FROM parts GROUP BY ALL
