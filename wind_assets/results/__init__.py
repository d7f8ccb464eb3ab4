"""Queries of the published tables, and the figures derived from them, returned as `records/`.

Text fields are filled from `wording/`.
"""
