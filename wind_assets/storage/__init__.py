"""Partition files and the warehouse."""
