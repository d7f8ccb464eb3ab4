"""Reading of the exports in `scada/` into one row per turbine and period. Start at `catalog.scan`.

A scan goes through these modules from top to bottom. The signals are defined in `wind_assets/signals.py`,
which also says how to add one.

Scanning
    catalog       The result, as a `Source` with its problems and notices
    inventory     The files in `scada/`
    updating      Parsing of the changed files, and merging of the turbine-months that they touch
    reading       One file: its tables go to their readers, or are set aside
From a file to columns
    containers    Gzip, zip and workbooks
    tables        Text, Parquet and sheets as batches of cells
    layouts       The header, and the kind of table
    headings      The meaning and unit of a heading; `vendors/` has one file for each vendor's headings
    temperatures  The component whose temperature a heading names
    mapping       The column of each signal, in long and wide tables
From columns to records
    measurements  Reader of rows of means
    historians    Reader of tag, time and value
    logs          Reader of status and alarm logs
    extras        Component temperatures and the columns of `input.signals`, cached apart from the rows
    job           What the readers share: the turbine and time of a row
    cells, stamps, units    Text to numbers, to UTC times, and to the signals' units
From records to rows
    merging       Overlaps, joins and logged states of one turbine-month
    log_entries   The entries of overlapping logs, each once
    periods       Averaging to 10 minutes
Stored in `.wind-assets/exports/`
    records       The NumPy types of rows, samples and events
    cache         Their files, cut into pieces by turbine and month
    index         What is known of every file and merged month
    kept          Earlier rows of an export that has turned bad, and earlier releases' caches
The site's meter, prices and wind
    site_series   Their part of a scan, and its cache
    site_files    From a header to stamped values
    site_periods  On to merged periods, without impossible values and overlaps
    site_proposals  The `site` section that `init` proposes
Messages
    problems, notices    On one file, and on the files as a whole
Beside the scan
    draft, ratings, proposals   `wind-assets init`: `farm.yaml`, and its sections `turbine` and `input`
    user_tables, span_tables    Tables of time spans, and allocations among them
    sources/, downloads         Filling `scada/` from databases, remote folders and Zenodo
"""
