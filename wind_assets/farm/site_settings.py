"""The `site` section of `farm.yaml`: the files of the meter, the prices and the long-term wind."""

import re
from typing import Literal

from pydantic import ConfigDict, Field, field_validator

from wind_assets.farm.section import Section, Zone, known_unit, optional
from wind_assets.signals import SIGNALS_BY_KEY

SITE_TABLES = {"meter": "site_meter", "price": "site_prices", "wind": "site_wind"}
"""The table of each series."""

MWH_PER_UNIT = {"Wh": 1e-6, "kWh": 1e-3, "MWh": 1.0, "GWh": 1e3}
METER_UNITS = MWH_PER_UNIT | {"W": 1e-6, "kW": 1e-3, "MW": 1.0}
"""Factors to MWh, or to MW."""
WIND_UNITS = {"m/s": 1.0, **SIGNALS_BY_KEY["wind_speed"].other_units}

_PRICE_UNIT = re.compile(
    r"(?:(?<![^\W_])(?P<money>(?i:eur(?:os?)?|gbp|usd|[dsn][eko]k|pln|chf|c(?:ents?|t)?|p(?:ence)?|[øö]re)|[A-Z]{3})"
    r"|(?P<sign>[€£$]))?[ _]?(?:/|_|(?i:(?<![a-z])per))[ _]?(?P<energy>(?i:[km]wh))(?:el?)?(?![^\W_])"
)
_CURRENCIES = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "P": "GBP", "PENCE": "GBP"}
_HUNDREDTHS = ("C", "CT", "CENT", "CENTS", "P", "PENCE", "ØRE", "ÖRE")


def currency_code(name: str) -> str:
    return _CURRENCIES.get(name.upper(), name.upper())


def price_unit(text: str) -> tuple[float, str | None] | None:
    """The factor to a price per MWh and any currency, of a unit like EUR/MWh or ct/kWh in a text."""
    if not (found := _PRICE_UNIT.search(text)):
        return None
    money = (found["money"] or found["sign"] or "").upper()
    factor = (1000 if found["energy"].lower() == "kwh" else 1) / (100 if money in _HUNDREDTHS else 1)
    code = currency_code(money)
    return factor, code if code and code not in _HUNDREDTHS else None


class SeriesSettings(Section):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    files: str = Field(min_length=1, description="A pattern of paths below `scada/`, with `*` and `?`.")
    column: str | None = optional("The heading of the values, where several could be meant.")
    unit: str | None = None
    timezone: Zone | None = optional("The zone of stamps that state none, like Europe/Paris.")
    stamps: Literal["start", "end"] | None = optional(
        "Whether a stamp marks the start or the end of its period. By default, the start."
    )


class MeterSettings(SeriesSettings):
    """The meter at the grid connection."""

    unit: str | None = optional("Wh, kWh, MWh or GWh; or W, kW or MW for mean power.")
    import_column: str | None = optional("The heading of the import, which is subtracted.")
    energy: Literal["per_period", "counter"] | None = optional(
        "Whether energy is per period or a counter's reading. By default, the values show it."
    )

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str) -> str:
        return known_unit(unit, METER_UNITS)


class PriceSettings(SeriesSettings):
    """The market's prices, in `price.currency`."""

    unit: str | None = optional("Like EUR/MWh, EUR/kWh or ct/kWh.")

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str) -> str:
        unit = f"per {unit}" if unit.lower() in ("mwh", "kwh") else unit
        if not _PRICE_UNIT.fullmatch(unit):
            raise ValueError(f"'{unit}' is not a unit of price. Write it like EUR/MWh or ct/kWh.")
        return unit


class WindSettings(SeriesSettings):
    """The long-term wind, from a reanalysis. Its stamps are UTC unless something says otherwise."""

    unit: str | None = optional("m/s, km/h, mph or knots.")

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str) -> str:
        return known_unit(unit, WIND_UNITS)


class SiteSettings(Section):
    """The site's own series, among the files in `scada/`. See [the site's series](site.md)."""

    meter: MeterSettings | None = optional("The meter at the grid connection.")
    price: PriceSettings | None = optional("The market's prices.")
    wind: WindSettings | None = optional("The long-term wind.")

    def series(self) -> dict[str, SeriesSettings]:
        """Those that are set, by their keys."""
        return {kind: settings for kind, settings in self if settings}

    def patterns(self) -> list[str]:
        return [settings.files for settings in self.series().values()]
