"""This module says what the engineer has said about incidents: the file `journal.yaml`, and the names and
states it gives.
"""
