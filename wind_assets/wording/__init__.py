"""Every sentence about a farm's results, a module for each topic.

`terms.py` has the labels of codes and the formats of numbers. The functions take plain values, or records
from `records/` and the science's packages, and read no table. Errors and notices about input are worded where
they are raised, and the pages' headings and captions in their templates.
"""
