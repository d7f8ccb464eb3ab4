"""The wind index of any days, and the long-term yield, from the ledger and the site's series."""

from collections.abc import Collection
from datetime import date, datetime, time, timedelta
from statistics import NormalDist

import numpy as np

from wind_assets.arrays import Times
from wind_assets.energy import long_term as science
from wind_assets.energy.meter import UsualLoss, usual_loss
from wind_assets.errors import WindAssetsError
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_midnight
from wind_assets.files import sql
from wind_assets.pipeline.summaries import add_ledger_macros
from wind_assets.records.long_term import FittedMonth, LongTermYield, PeriodWind, YieldEstimate
from wind_assets.results.reading import read_site_gaps
from wind_assets.results.revenue import read_intervals
from wind_assets.storage.warehouse import Connection
from wind_assets.wording import long_term as words
from wind_assets.wording.revenue import gaps_sentence

_Z_90, _Z_95 = NormalDist().inv_cdf(0.9), NormalDist().inv_cdf(0.95)
_DAY = timedelta(days=1)


class WindHistory:
    """The turbines' days, the reanalysis and the meter, on one axis of whole years."""

    def __init__(self, connection: Connection, farm: Farm) -> None:
        self._connection, self._farm = connection, farm
        rows = connection.execute(sql("report/turbine_days")).fetchnumpy()
        wind = connection.execute("FROM site_wind ORDER BY start_time").fetchnumpy()
        names = connection.execute("SELECT DISTINCT turbine FROM daily_energy ORDER BY 1").fetchall()
        if not names:
            raise WindAssetsError("There are no results yet. Run `wind-assets run` first.")
        years = np.concatenate([rows["day"], wind["start_time"]]).astype("M8[Y]")
        self.day: Times = np.arange(years.min(), years.max() + 1, dtype="M8[D]")
        cells = (rows["day"].astype("M8[D]") - self.day[0]).astype(int), rows["position"]
        sums = np.zeros((4, len(self.day), len(names)))
        sums[0][cells] = 1
        for table, name in zip(sums[1:], ("known_hours", "potential_mwh", "produced_mwh"), strict=True):
            table[cells] = rows[name]
        rated_mw = np.array([farm.spec(name).rated_power_kw / 1000 for (name,) in names])
        self._turbines = science.TurbineDays(self.day, rated_mw, sums[0] > 0, *sums[1:])
        self.has_density = not np.ma.is_masked(wind["density_kg_m3"])
        speed = wind["wind_ms"] * ((wind["density_kg_m3"] / 1.225) ** (1 / 3) if self.has_density else 1)
        self.wind = science.daily_series(wind["start_time"], wind["end_time"], speed, self.day)
        add_ledger_macros(connection)
        window = self.day[0].astype("M8[s]").item(), (self.day[-1] + 1).astype("M8[s]").item()
        self._intervals = read_intervals(connection, *window) if farm.site.meter else []
        meter = connection.execute("FROM site_meter ORDER BY start_time").fetchnumpy()
        days = (meter["end_time"] - meter["start_time"]) / np.timedelta64(1, "D")
        self._meter = science.daily_series(
            meter["start_time"], meter["end_time"], meter["energy_mwh"] / days, self.day, least=1
        )

    def farm_days(self, until: np.datetime64) -> science.FarmDays:
        return science.farm_days(self._turbines, self.wind, until)

    def electrical_loss(self, until: np.datetime64) -> UsualLoss:
        end = until.astype("M8[s]").item()
        ended = [i for i in self._intervals if i.start_time + timedelta(hours=i.hours) <= end]
        return usual_loss(
            ended, self._turbines.rated_mw[self._turbines.served[self.day < until].any(axis=0)].sum()
        )

    def gap_loss(self, days: science.FarmDays, electrical: UsualLoss) -> float:
        """Share of the production that the meter shows to be lost while turbines had no data."""
        if electrical.loss is None or self._meter.is_monthly:
            return 0.0
        left_out = np.isin(self.day.astype("M8[M]"), np.array([*electrical.left_out], "M8[M]"))
        metered_mwh = np.where(left_out, np.nan, self._meter.mean / (1 - electrical.loss))
        return science.gap_loss(days, self._turbines, metered_mwh)

    def step(self, norm: science.Norm) -> science.WindStep | None:
        """A step of the wind since the first year that the long-term mean or the line uses."""
        years = science.calendar_year(self.day)
        used = years >= min(norm.first_year, years[self._turbines.served.any(axis=1)][0])
        return science.wind_step(self.day[used], self.wind.mean[used])

    def period(
        self, first: date, last: date, without: Collection[date] = ()
    ) -> tuple[PeriodWind | None, str | None]:
        """The wind of the farm's days from `first` to `last`, and a sentence on it or on why it is not known.

        Later data does not move it: the line is fitted up to these days, and the long-term mean ends with the
        year before them, unless either then has too little. The months `without` are in none of the energies.
        """
        served = self._turbines.served.any(axis=1)
        chosen = served & (self.day >= np.datetime64(first)) & (self.day <= np.datetime64(last))
        if not chosen.any():
            return None, None
        if not (norm := science.long_term_norm(self.day, self.wind.mean, first.year)):
            return None, words.no_index(words.SHORT_WIND)
        if (step := self.step(norm)) and step.month <= max(last, date(norm.last_year, 12, 31)):
            return None, words.no_index(words.step_notice(step))
        day, wind_ms = self.day[chosen], self.wind.mean[chosen]
        gaps = self._gaps(day[0].item(), day[-1].item())
        if np.isnan(wind_ms).any():
            return None, words.no_index(gaps or words.WIND_ENDS_EARLY)
        # The last UTC day can reach into the next period.
        until = day[-1]
        while not (line := science.fit_line(days := self.farm_days(until))):
            if until > self.day[served][-1]:
                return None, words.no_index(words.short_for_index(self.wind.is_monthly))
            until = (until.astype("M8[M]") + 1).astype("M8[D]")
        index = science.wind_index(line, norm, day, wind_ms)
        if line.r2 < science.INDEX_R2 or index is None:
            return None, words.no_index(words.poor_fit(line.r2, science.INDEX_R2))
        share = days.in_service[chosen] * ~np.isin(day.astype("M8[M]"), np.array([*without], "M8[M]"))
        months, electrical = science.monthly_means(days), self.electrical_loss(until)
        meter_loss, gap_loss = electrical.loss, self.gap_loss(days, electrical)
        found = PeriodWind(
            index=index,
            fitted_mwh=max(float(line.at(wind_ms) @ share), 0),
            normal_mwh=float(line.at(norm.wind_ms[science.calendar_month(day)]) @ share),
            usual_loss=1 - science.produced_share(months) * (1 - gap_loss) * (1 - (meter_loss or 0)),
            estimate=None
            if _unfit(line, months)
            else _estimate(science.annual_yield(line, norm, months), meter_loss, gap_loss),
        )
        return found, words.index_sentence(index, norm.first_year, norm.last_year, gaps)

    def _gaps(self, first: date, last: date) -> str | None:
        """The sentence on the wind's gaps in the time that these UTC days and these local days share."""
        zone = self._farm.zone
        start = max(datetime.combine(first, time()), local_midnight(first, zone))
        end = min(datetime.combine(last + _DAY, time()), local_midnight(last + _DAY, zone))
        return gaps_sentence("site_wind", read_site_gaps(self._connection, "site_wind", start, end), zone)


def _unfit(line: science.Line | None, months: science.Months) -> str | None:
    """Why the farm's data gives no yield, if it gives none."""
    if not line or len(months.month) < science.MIN_MONTHS:
        return words.short_data(len(months.month))
    r2 = science.monthly_r2(line, months)
    return words.poor_fit(r2, science.MIN_R2) if r2 < science.MIN_R2 else None


def read_long_term(connection: Connection, farm: Farm) -> LongTermYield:
    if not farm.site.wind:
        raise WindAssetsError(
            "A long-term yield needs ten years or more of a reanalysis, such as ERA5. Put its file under "
            "scada/, name it in farm.yaml as site: {wind: {files: FILE}}, and run `wind-assets run`."
        )
    history = WindHistory(connection, farm)
    days, wind_ms = history.farm_days(history.day[-1] + 1), history.wind.mean
    norm, line = science.long_term_norm(history.day, wind_ms), science.fit_line(days)
    months, estimate, notices = science.monthly_means(days), None, []
    r2 = science.monthly_r2(line, months) if line and len(months.month) >= science.INDEX_MONTHS else None
    step = history.step(norm) if norm else None
    if not norm:
        notices.append(words.SHORT_WIND)
    elif step:
        notices.append(words.step_notice(step))
    elif reason := _unfit(line, months):
        notices.append(reason)
    elif line:
        electrical = history.electrical_loss(history.day[-1] + 1)
        annual = science.annual_yield(line, norm, months)
        estimate = _estimate(annual, electrical.loss, history.gap_loss(days, electrical))
        notices += words.meter_notices(electrical) if farm.site.meter else []
    ((start, end),) = connection.execute("SELECT min(start_time), max(end_time) FROM site_wind").fetchall()
    if start and (gaps := read_site_gaps(connection, "site_wind", start, end)):
        notices.append(f"{gaps_sentence('site_wind', gaps, farm.zone)} {words.GAPS_LEFT_OUT}")
    by_year, years = {}, science.calendar_year(history.day)
    if norm and line and not step and line.r2 >= science.INDEX_R2:
        for year in np.unique(years).tolist():
            by_year[year] = science.wind_index(line, norm, history.day[years == year], wind_ms[years == year])
    fitted = line.at(months.wind_ms) if line else months.potential_mwh[:0]
    columns = months.month, months.wind_ms, months.potential_mwh, fitted, months.is_exceptional
    return LongTermYield(
        farm=farm.name,
        estimate=estimate,
        p50_mwh=farm.budget.p50_mwh if farm.budget else None,
        wind_index_by_year={year: index for year, index in by_year.items() if index is not None},
        norm_years=(norm.first_year, norm.last_year) if norm else None,
        density_corrected=history.has_density,
        r2=r2,
        months=[FittedMonth(*row) for row in zip(*(column.tolist() for column in columns), strict=False)],
        notices=notices,
    )


def _estimate(annual: science.AnnualYield, meter_loss: float | None, gap_loss: float) -> YieldEstimate:
    metered_share = (1 - gap_loss) * (1 - (meter_loss or 0))
    net_mwh = annual.produced_mwh * metered_share
    return YieldEstimate(
        net_mwh=net_mwh,
        low_net_mwh=net_mwh * (1 - _Z_95 * annual.mean_sd),
        high_net_mwh=net_mwh * (1 + _Z_95 * annual.mean_sd),
        p90_mwh=net_mwh * (1 - _Z_90 * annual.mean_sd),
        one_year_p90_mwh=net_mwh * (1 - _Z_90 * annual.one_year_sd),
        potential_mwh=annual.potential_mwh,
        own_loss=1 - annual.produced_mwh / annual.potential_mwh,
        gap_loss=gap_loss,
        meter_loss=meter_loss,
        net_with_exceptional_mwh=annual.with_exceptional_mwh * metered_share,
        standard_deviations={
            name: getattr(annual, f"{name}_sd")
            for name in ("mean", "fit", "norm", "loss", "one_year", "annual_wind", "annual_scatter")
        },
    )
