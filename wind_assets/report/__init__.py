"""This package lays out the results: as the fleet report, as terminal text, and as pictures and workbooks."""
