"""The sentences about a farm's results, a module for each topic.

`terms.py` has the labels of codes and the formats of numbers. The functions take plain values, or records
from `records/` and the science's packages, and read no table. Errors, notices and replies to a command
are worded where they arise, and headings and captions in `report/`.
"""
