"""A farm has its settings in `farm.yaml`, its journal in `journal.yaml`, and a folder that holds both."""
