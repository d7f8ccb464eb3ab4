"""This module says what an engineer sends to others: an incident's evidence pack, and the change
at a date.
"""
