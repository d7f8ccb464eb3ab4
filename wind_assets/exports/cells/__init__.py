"""Cells as numbers, times and names, however they were saved or typed."""
