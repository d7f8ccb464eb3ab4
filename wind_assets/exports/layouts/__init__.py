"""Layouts: which column holds what, and the readers of measurements, status logs and turbine tables."""
