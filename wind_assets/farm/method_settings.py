"""The `method` section of `farm.yaml`: segments, the chain of posteriors and the KLF chart."""

from typing import Self

from pydantic import Field, model_validator

from wind_assets.farm.section import Section


class MethodSettings(Section):
    """Row counts mean 10-minute rows; coarser data fills the same time with fewer."""

    segment_rows: int = Field(500, ge=60, le=10_000, description="The length of a segment, in rows.")
    segment_step: int | None = Field(
        None, ge=6, description="Rows from one segment's start to the next. Left out, it is half a segment."
    )
    max_gap_days: float = Field(5.0, gt=0, description="A longer gap, in days, starts the segments afresh.")
    drift: float = Field(
        0.015,
        ge=0,
        le=0.3,
        description="How far the curve may move in 250 rows: a standard deviation of ln β.",
    )
    literal: bool = Field(False, description="The paper's Algorithm 1 as printed, for comparison only.")
    tolerated_loss: float = Field(
        0.10, gt=0, lt=1, description="The loss that the KLF chart looks for, as a fraction."
    )
    klf_limit: float = Field(1.0, gt=0, description="The KLF chart's limit, h.")
    klf_arl: int | None = Field(
        None,
        ge=5,
        le=2000,
        description="Calibrates h on each reference to this many segments between false alarms; the paper "
        "suggests 200. A reference too short for that keeps `klf_limit`.",
    )

    @property
    def step(self) -> int:
        return self.segment_step or self.segment_rows // 2

    @model_validator(mode="after")
    def _step_fits(self) -> Self:
        if self.step > self.segment_rows:
            raise ValueError("segment_step is larger than segment_rows, which would skip rows. Lower it.")
        return self
