"""Annotations are added to the tables as they are published: the journal, diagnoses and repairs' outcomes."""

ANNOTATION_TABLES = ("journal", "diagnoses", "repairs")
