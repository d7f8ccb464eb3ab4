"""The `method` section of `farm.yaml`: segments, the chain of posteriors and the KLF chart."""

from typing import Self

from pydantic import Field, model_validator

from wind_assets.farm.section import Section


class MethodSettings(Section):
    """Row counts mean 10-minute rows; coarser data fills the same time with fewer."""

    segment_rows: int = Field(500, ge=60, le=10_000)
    segment_step: int | None = Field(None, ge=6)
    max_gap_days: float = Field(5.0, gt=0)
    drift: float = Field(0.015, ge=0, le=0.3)
    literal: bool = False
    tolerated_loss: float = Field(0.10, gt=0, lt=1)
    klf_limit: float = Field(1.0, gt=0)
    klf_arl: int | None = Field(None, ge=5, le=2000)
    """Where set, each reference calibrates its own limit to this in-control run length, in segments.
    `klf_limit` then serves only a reference too short for that."""

    @property
    def step(self) -> int:
        return self.segment_step or self.segment_rows // 2

    @model_validator(mode="after")
    def _step_fits(self) -> Self:
        if self.step > self.segment_rows:
            raise ValueError("segment_step is larger than segment_rows, which would skip rows. Lower it.")
        return self
