"""Typed records of a farm's results, which `results/` reads from the tables and `wording/` describes.

They lie in a package of their own so that both can import them. Their fields are the keys of `--json` and of
webhooks, and so keep their names. Times are UTC.
"""
