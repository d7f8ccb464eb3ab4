"""Queries of the published tables, and the figures derived from them, as typed records.

The records that `wording/` describes are defined in `records/`. Text fields are filled from `wording/`.
"""
