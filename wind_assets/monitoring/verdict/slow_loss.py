"""The finding `slow_loss`: a loss that has lasted for weeks, and that the daily filter takes for drift.

Once a week, a turbine's last months are searched for a step down, which finds a slope too (docs/model.md).
"""

from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from wind_assets.arrays import Floats, Ints
from wind_assets.expectation.findings import Finding, OpenFindings
from wind_assets.monitoring.verdict.incidents import EPOCH, Alarm
from wind_assets.monitoring.verdict.losses import DailySums
from wind_assets.monitoring.verdict.tuning import SLOW_LOSS as TUNING

# A day's columns. Its loss is measured three times: against expected power, as in `performance_ratio`;
# against the neighbours' power, which no anemometer moves; and against its curve, which no neighbour moves.
# `_BOOKED_MWH` is the account's loss, and `_REPORTED` marks a confirmed incident or an earlier slow loss.
_LOSS, _BY_POWER, _BY_CURVE, _NEIGHBOURS, _NOISE_MWH, _MWH, _BOOKED_MWH, _JUDGED, _REPORTED, _DAY = range(10)
_LOSSES = slice(_LOSS, _BY_CURVE + 1)


def daily_losses(figures: dict[str, Floats], sums: DailySums, rated_power_mw: list[float]) -> Floats:
    """Turbines × days × columns, from `Losses.daily_figures` and `Losses.daily_sums`."""
    on_curve, scale = sums["frost_expected"] + sums["mild_expected"], np.c_[rated_power_mw]
    ratio, by_power = figures["performance_ratio"], figures["power_vs_neighbours"]
    by_curve = (sums["frost_lost"] + sums["mild_lost"]) / np.maximum(on_curve, 1e-6)
    losses = np.dstack([1 - ratio, 1 - np.where(np.isnan(by_power), ratio, by_power), by_curve])
    energies = (scale * hours for hours in (np.sqrt(sums["noise_variance"]), on_curve, sums["lost"]))
    others = figures["neighbours"], *energies, sums["days"], np.zeros_like(ratio), sums["day"]
    return np.dstack([losses.clip(-TUNING.max_daily_loss, TUNING.max_daily_loss), *others]).astype(np.float32)


@dataclass
class SlowLossCheck:
    """A turbine's latest days with running rows."""

    days: Floats = field(default_factory=lambda: np.zeros((0, _DAY + 1), np.float32))
    checked_week: int = 0
    level: Floats = field(default_factory=lambda: np.zeros(_BY_CURVE + 1))
    """The three losses before the open finding's onset, from which it is counted."""
    earlier_mwh: float = 0.0
    """What the open finding lost on days that are no longer kept."""

    def add_days(self, days: Floats, findings: OpenFindings) -> None:
        """Add the `daily_losses` of the days to come, and drop the oldest."""
        if finding := findings.newest("slow_loss"):
            self.earlier_mwh += _booked_mwh(_since(self.days[: -TUNING.kept_days], finding.start_day))
        self.days = np.concatenate([self.days[-TUNING.kept_days :], days])

    def check(self, day: date, alarm: Alarm, seasonal_loss: float, findings: OpenFindings) -> list[Finding]:
        """Take a judged day, and return the finding if it is made, revised or ended."""
        today, incident = (day - EPOCH).days, alarm.incident
        if incident and incident.confirmed_day and not alarm.is_for_corrected_error:
            self._mark_reported(incident.onset, day)
        if today // 7 == self.checked_week:
            return []
        self.checked_week = today // 7
        judged = self.days[(self.days[:, _DAY] <= today) & (self.days[:, _JUDGED] > 0)]
        days, finding = judged[judged[:, _REPORTED] == 0], findings.newest("slow_loss")
        if finding:
            onset: date | None = finding.start_day
        elif judged[-1, _REPORTED]:
            return []
        else:
            onset = self._find_onset(days, seasonal_loss) or self._find_after_incident(judged, seasonal_loss)
        if not onset:
            return []
        if finding and not len(_since(days, onset)):
            # Incidents have taken all of its kept days, with their energy.
            figures = finding.figures | {"lost_mwh": max(self.earlier_mwh, 0.0)}
            return findings.record(Finding("slow_loss", onset, day - timedelta(1), figures))
        days = _since(days, onset)
        revised = self._finding(onset, days, float(_limits(days, seasonal_loss)[0]))
        if revised.end_day and not finding:
            return []
        if revised.end_day:
            self._mark_reported(onset, revised.end_day)
        return findings.record(revised)

    def _finding(self, onset: date, days: Floats, limit: float) -> Finding:
        """The finding as it stands after these days, which begin at its onset."""
        mean, latest = self._mean(days), self._mean(days[-TUNING.days_to_end :])
        # A wind reading that goes on drifting raises the first loss alone.
        is_anemometer = len(days) >= TUNING.level_days and mean[_BY_POWER] < TUNING.refuted * mean[_LOSS]
        if has_ended := len(days) >= TUNING.days_to_end and latest[_LOSS] < limit / 2:
            excess = days[:, _MWH] * (days[:, _LOSS] - self.level[_LOSS] - mean[_LOSS] / 2)
            days = days[: np.cumsum(excess).argmax() + 1]
        booked_mwh = _booked_mwh(_since(self.days[self.days[:, _DAY] <= days[-1, _DAY]], onset))
        figures = {
            "loss": self._mean(days[-TUNING.min_days :])[_LOSS],
            "loss_sd": limit / TUNING.limit_in_sd,
            "lost_mwh": max(self.earlier_mwh + booked_mwh, 0.0),
            "has_neighbours": bool(np.median(days[:, _NEIGHBOURS])),
            "in_anemometer": is_anemometer,
        }
        return Finding("slow_loss", onset, _date(days[-1]) if has_ended or is_anemometer else None, figures)

    def _find_after_incident(self, days: Floats, seasonal_loss: float) -> date | None:
        """Day after the last reported one, if that loss has gone on. Sets `level` for it.

        The reported days count as evidence, so the days after them need only show that it has not ended.
        """
        before, after = np.split(days, [len(days) - days[::-1, _REPORTED].argmax()])
        is_due = TUNING.days_to_go_on <= len(after) < TUNING.min_days
        if not (onset := is_due and self._find_onset(days, seasonal_loss)):
            return None
        before, whole = before[before[:, _REPORTED] == 0][-TUNING.level_days :], _since(days, onset)
        mwh = before[:, _MWH].sum() + TUNING.reference_days * days[:, _MWH].mean()
        self.level = (before[:, _MWH] @ before[:, _LOSSES] / mwh).clip(*TUNING.level_range)
        loss, left = (np.median(part[:, _LOSS]) - self.level[_LOSS] for part in (whole, after))
        least = max(TUNING.left_of_loss * loss, TUNING.left_of_limit * _limits(whole, seasonal_loss)[0])
        return _date(after[0]) if min(left, self._mean(after)[_LOSS]) > least else None

    def _find_onset(self, days: Floats, seasonal_loss: float) -> date | None:
        """First day of a slow loss, if there is one. Every day is tried. Sets `level` for it."""
        count, onsets = len(days), np.arange(len(days))
        if count < TUNING.min_days:
            return None
        weighted = days[:, _MWH, None] * np.column_stack([days[:, _LOSSES], np.ones(count)])
        totals = np.vstack([np.zeros(4), weighted.cumsum(axis=0)])

        def means(first: Ints | int, stop: Ints | int, reference_mwh: float = 0.0) -> Floats:
            sums: Floats = totals[stop] - totals[first]
            return sums[:, _LOSSES] / np.maximum(sums[:, -1:] + reference_mwh, 1e-9)

        reference_mwh = TUNING.reference_days * days[:, _MWH].mean()
        levels = means(np.maximum(onsets - TUNING.level_days, 0), onsets, reference_mwh)
        levels, middle = levels.clip(*TUNING.level_range), (onsets + count) // 2
        loss, by_power, by_curve = (means(onsets, count) - levels).T
        in_both_halves = (np.minimum(means(onsets, middle), means(middle, count)) - levels)[:, _LOSS]
        is_loss = (count - onsets >= TUNING.min_days) & (loss > _limits(days, seasonal_loss))
        is_loss &= np.minimum(in_both_halves, by_power) > TUNING.borne_out * loss
        # The fewer the neighbours, the more a gain of one of them looks like this turbine's loss.
        is_loss &= by_curve > TUNING.curve_share * loss / max(days[-TUNING.min_days :, _NEIGHBOURS].mean(), 1)
        # A week of ice can lie in both halves, but does not move the median.
        is_loss &= np.median(days[-TUNING.min_days :, _LOSS]) > levels[:, _LOSS] + loss / 2
        if not is_loss.any():
            return None
        # The onset is the best single step in the largest loss's days and in those that gave its level.
        start = max(int((loss * is_loss).argmax()) - TUNING.level_days, 0)
        cuts, prior_mwh = onsets[start : 1 - TUNING.days_to_end], 0.0 if start else reference_mwh
        step = (means(cuts, count) - means(start, cuts, prior_mwh))[:, _LOSS]
        before, after = totals[cuts, -1] - totals[start, -1] + prior_mwh, totals[-1, -1] - totals[cuts, -1]
        first = cuts[(step * np.sqrt(before * after)).argmax()]
        self.level, self.earlier_mwh = levels[first], 0.0
        return _date(days[first])

    def _mean(self, days: Floats) -> list[float]:
        """The three losses beyond `level`, as shares of the days' energy."""
        return list(map(float, days[:, _MWH] @ days[:, _LOSSES] / days[:, _MWH].sum() - self.level))

    def _mark_reported(self, first: date, last: date) -> None:
        day = self.days[:, _DAY]
        self.days[((first - EPOCH).days <= day) & (day <= (last - EPOCH).days), _REPORTED] = 1


def _booked_mwh(days: Floats) -> float:
    """The account's loss on those of the days that nothing else has reported."""
    return float(days[:, _BOOKED_MWH] @ (1 - days[:, _REPORTED]))


def _limits(days: Floats, seasonal_loss: float) -> Floats:
    """Least slow loss from each day to the last: what a healthy turbine's drift and noise seldom reach."""
    count, mwh = days[:, _NEIGHBOURS], days[:, _MWH]
    drift = np.where(count > 0, TUNING.min_loss * np.sqrt(1 + 1 / np.maximum(count, 1)), seasonal_loss)
    total, drift_mwh, variance = np.cumsum([mwh[::-1], (mwh * drift)[::-1], days[::-1, _NOISE_MWH] ** 2], 1)
    limits: Floats = np.hypot(drift_mwh, TUNING.noise_in_sd * np.sqrt(variance)) / total
    return limits[::-1]


def _since(days: Floats, first: date) -> Floats:
    return days[np.searchsorted(days[:, _DAY], (first - EPOCH).days) :]


def _date(day: Floats) -> date:
    return EPOCH + timedelta(int(day[_DAY]))
