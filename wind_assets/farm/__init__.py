"""A farm: its settings (`farm.yaml`) and the places in its folder."""
