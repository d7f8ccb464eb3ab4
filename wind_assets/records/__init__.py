"""Typed records of a farm's results, which `results/` reads from the tables and `wording/` describes.

Their fields are the keys of `--json` and of webhooks, and so keep their names. Times are UTC.
"""
