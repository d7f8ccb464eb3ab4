"""This package turns a farm's tables into records and sentences, which `status`, alerts and pages lay out."""
