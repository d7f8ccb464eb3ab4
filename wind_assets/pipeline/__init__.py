"""Computing a farm's tables, and keeping them fresh. Nothing here imports Dagster.

`stage.py` defines a stage and `stages/` lists them. `plan.py` gives each partition its fingerprint, and
`engine.py` computes the stale ones: over a farm's folder in `on_disk.py`, or over a frame in `in_memory.py`.
`publishing.py` moves them into the warehouse, where `derived.py` and `journal_table.py` add the other tables.
`comparing.py` reads two periods of a turbine for `diagnosis/`.
"""
