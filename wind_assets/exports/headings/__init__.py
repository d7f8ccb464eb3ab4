"""Headings: finding the header of a table, and which column holds which signal."""
