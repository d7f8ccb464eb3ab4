"""Partition files and the warehouse that is published from them."""
