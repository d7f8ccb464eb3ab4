-- For each day of a month, a number that changes with any row that a diagnosis or a comparison reads.
SELECT strftime(day, '%Y-%m-%d'), bit_xor(checksum)
FROM (
    SELECT CAST(timestamp AS DATE) AS day,
        hash(turbine, timestamp, pitch_deg, rotor_speed_rpm, vane_deg, wind_direction_deg) AS checksum
    FROM raw_scada WHERE timestamp >= $first AND timestamp < $stop
    UNION ALL
    SELECT CAST(timestamp AS DATE), hash(cleaned_bins) FROM cleaned_bins WHERE timestamp >= $first AND timestamp < $stop
    UNION ALL
    SELECT day, hash(turbine, day, alarm, onset, first_alarm, cause, findings, direction_offset_deg)
    FROM daily_alarms WHERE day >= $first AND day < $stop
)
GROUP BY day
ORDER BY day
