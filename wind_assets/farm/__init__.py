"""A farm's settings (`farm.yaml`), its journal (`journal.yaml`), and the folder that holds both."""
