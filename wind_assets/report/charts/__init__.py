"""Vega-Lite charts, built with Altair. Names and other text from users are data, never part of a chart."""
