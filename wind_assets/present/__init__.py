"""This package holds the facts of a farm as typed records and sentences, which the terminal, alerts, pages
and packs lay out.
"""
