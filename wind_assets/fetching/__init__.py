"""This package downloads public wind farm data."""
