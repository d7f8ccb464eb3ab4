"""The periods of the owner's report: months, quarters, years and contract years, in the farm's local days."""

import calendar
import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal

from wind_assets.errors import ArgumentError
from wind_assets.farm.settings import Farm
from wind_assets.farm.times import local_window
from wind_assets.months import month_end, month_of

_NAME = re.compile(r"(?P<year>[12]\d{3})(-(?P<month>0?[1-9]|1[0-2])|-q(?P<quarter>[1-4]))?")
_CONTRACT_NAME = re.compile(r"contract-([12]\d{3})")


@dataclass(frozen=True)
class ReportPeriod:
    name: str
    """As on the command line and in file names: `2021-03`, `2021-Q1`, `2021` or `contract-2021`."""
    kind: Literal["month", "quarter", "year", "contract year"]
    title: str
    first_day: date
    last_day: date

    @property
    def is_year(self) -> bool:
        return self.kind in ("year", "contract year")

    def window(self, farm: Farm) -> tuple[datetime, datetime]:
        """Start and end, in UTC."""
        return local_window(self.first_day, self.last_day, farm.zone)


def month_period(day: date) -> ReportPeriod:
    """The month that holds a day."""
    title = f"{calendar.month_name[day.month]} {day.year}"
    return ReportPeriod(f"{day:%Y-%m}", "month", title, month_of(day), month_end(month_of(day)))


def parse_period(text: str, farm: Farm) -> ReportPeriod:
    """The period of this name. A contract year is named after the year in which it begins."""
    if found := _CONTRACT_NAME.fullmatch(text.strip().lower()):
        return _contract_year(int(found[1]), farm)
    if not (found := _NAME.fullmatch(text.strip().lower())):
        raise ArgumentError(
            f"{text!r} is no period. Give a month (2021-03), a quarter (2021-Q1), a year (2021) "
            "or a contract year (contract-2021)."
        )
    year = int(found["year"])
    if found["month"]:
        return month_period(date(year, int(found["month"]), 1))
    if quarter := int(found["quarter"] or 0):
        first, last = date(year, 3 * quarter - 2, 1), month_end(date(year, 3 * quarter, 1))
        return ReportPeriod(f"{year}-Q{quarter}", "quarter", f"Q{quarter} {year}", first, last)
    return ReportPeriod(str(year), "year", str(year), date(year, 1, 1), date(year, 12, 31))


def _contract_year(year: int, farm: Farm) -> ReportPeriod:
    if not farm.contract:
        raise ArgumentError(
            f"contract-{year} is a contract year, and farm.yaml has no contract. "
            f"Add a `contract` section, or ask for the calendar year {year}."
        )
    first = farm.contract.year_of(date(year, 12, 31))
    last = first.replace(year=year + 1) - timedelta(days=1)
    title = f"contract year {year}" + (f"/{last:%y}" if last.year > year else "")
    return ReportPeriod(f"contract-{year}", "contract year", title, first, last)
