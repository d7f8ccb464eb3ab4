"""From curves and rows to verdicts: control charts, fleet comparison and causes."""
