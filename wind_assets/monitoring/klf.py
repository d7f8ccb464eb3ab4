"""The KLF chart under its public name. The code is in `wind_assets.monitoring.charts.klf`."""

from wind_assets.monitoring.charts.klf import (
    MIN_REFERENCE_SEGMENTS,
    KlfReading,
    calibrated_klf_limit,
    klf_reading,
    reference_posterior,
)

__all__ = [
    "MIN_REFERENCE_SEGMENTS",
    "KlfReading",
    "calibrated_klf_limit",
    "klf_reading",
    "reference_posterior",
]
