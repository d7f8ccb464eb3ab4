"""The pipeline's stages are folds over months, and its engine keeps them fresh.

Nothing here imports Dagster.
"""
