"""This module says what is added to the derived tables as they are published: the journal, diagnoses and
repairs' outcomes.
"""

ANNOTATION_TABLES = ("journal", "diagnoses", "repairs")
