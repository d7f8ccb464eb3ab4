"""This package holds a farm's settings (`farm.yaml`) and the places in its folder."""
