"""Downloading public wind farm data."""
