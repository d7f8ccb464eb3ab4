-- Some columns of a block of delimited lines, as text, in the order of the lines.
-- Nothing is sniffed or converted: turbine 01 must stay 01, and an irregular line must raise an error.
SELECT COLUMNS(lambda name: name IN $wanted)
FROM read_csv(
    $path,
    columns = $columns,
    delim = $delimiter,
    quote = '"',
    escape = '"',
    header = false,
    auto_detect = false,
    strict_mode = true,
    parallel = false,  -- Several blocks are read at once, which costs less.
    hive_partitioning = false,
    max_line_size = $max_line_bytes,
    buffer_size = $buffer_bytes
);
