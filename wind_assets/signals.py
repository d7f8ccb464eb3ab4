"""The table of SCADA signals, from which the readers, the settings and the raw rows take their columns.

To add a signal:

1. Add a `Signal` to the table at the end of this file. Its ranges are what its columns are checked against.
2. Add `<name> DOUBLE,  -- description` to `sql/tables/raw_scada.sql`. The comment is required.
3. If a vendor's heading is not in plain words, add it to that vendor's file in `ingest/vendors/`.
4. Generate `docs/settings.md` and `docs/tables.md` again, with the commands in their first lines.

It is then read wherever a heading matches, and `input.columns.<key>` names it in `farm.yaml`. The next run
reads the exports again and rewrites `raw_scada`. No curve is refitted, as a stage depends only on its
`Stage.signals`. To use the new signal in a stage, list it there; stages get the values as recorded. To
diagnose by it, start at `HOURLY_SIGNALS` in `pipeline/comparing.py`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf, pi
from typing import Literal, NamedTuple

Averaging = Literal["mean", "compass", "signed_angle", "pooled_sd", "minimum", "energy"]
"""Way to make a 10-minute row of finer rows.

Angles are vector means: `compass` from 0 to 360, and `signed_angle` within ±180. `pooled_sd` adds the spread
between the rows of the signal that has the same name without `_std`, which must stand earlier in the table.
`energy` is the mean of a running counter, and the sum of any other.
"""

Component = Literal["gearbox", "generator", "main_bearing", "transformer", "converter", "hydraulics"]
"""Part of a turbine whose temperatures are watched. The generator includes its bearings."""


class Resemblance(NamedTuple):
    """Patterns for the words of an unknown heading, in lower case, by which `init` proposes a column."""

    names: str
    hints: str
    look_alikes: str
    """Words that rule a heading out."""


@dataclass(frozen=True)
class Signal:
    """A quantity that a turbine records in every period."""

    name: str
    """Column of `raw_scada`: the key, an underscore and the unit."""
    label: str = field(repr=False)
    """Name for people, without the unit."""
    unit: str
    plausible_range: tuple[float, float]
    """Lowest and highest reading, in `unit`. Values outside it are left out when finer rows are averaged,
    and an optional column that lies mostly outside it is not read."""
    headings: tuple[str, ...]
    """Patterns for a whole heading without case, accents, spaces, punctuation and unit, best first.

    Words such as "mean" and "turbine" may surround a match. The key and the name are always recognised.
    """
    description: str = field(repr=False)
    """Sentence for `input.columns` in docs/settings.md."""
    averaging: Averaging = "mean"
    required: bool = False
    """Whether a period is held back until the signal has come."""
    other_units: Mapping[str, float] = field(default_factory=dict)
    """Factor from another unit to `unit`."""
    unit_setting: Literal["power", "power_limit", "wind_speed", "temperature"] | None = None
    """Entry of `input.units` that outranks the heading's unit."""
    ignores_unknown_unit: bool = False
    """Whether a column named in `input.columns` is read whatever unit it states. If not, it is refused."""
    ranks_overlaps: bool = False
    """Whether a row with it beats one without. False for a new signal, or other rows would win overlaps."""
    stored_on_change: bool = False
    """Whether a historian's sample holds until the next, for up to a day."""
    resemblance: Resemblance | None = None
    usual_range: tuple[float, float] | None = None
    """Range of most readings at part load, in `unit`, if it is narrower than `plausible_range`.

    `init` proposes no column outside it. With a `unit_setting`, one that states no unit is not read either.
    """
    doubtful_above: float = inf
    """Level above which a column that states no unit is read with a notice. It needs a `unit_setting`."""

    @property
    def key(self) -> str:
        """Name without the unit, as `input.columns` and the vendors' files write it."""
        return self.name.rpartition("_")[0]

    @property
    def units(self) -> tuple[str, ...]:
        """All units that can be read, `unit` first."""
        return self.unit, *self.other_units


# --- Parts of `headings`, in English, German, French, Spanish, Portuguese, Turkish and Chinese ---

OF_THE = "(?:moyenne|media)?(?:de|du|del|da|do|la){0,2}"
TEMPERATURE = "temperatur[ea]?|temp|tmp"
_WIND = (
    f"(?:amb|ambient|anemometer)?(?:wi?nd(?:speed|spd|velocity|geschw(?:indigkeit)?)|vitesse{OF_THE}vent|"
    f"vel(?:ocidade?)?{OF_THE}vi?ento|ruzgarhizi?|风速|wspd|wdspd|ws|vwind)"
)
_BARE_WIND = "wind|vent|vi?ento|ruzgar"
_ACTIVE = (
    "(?:active?|act|real)(?:power|pwr|pow)|poweractive|wirkleistung|puissanceactive|pot(?:encia)?ac?tiva|"
    "aktifguc|有功功率|有功"
)
_POWER = "power|pwr|leistung|puissance|potencia|guc|功率"
_ANY_POWER = f"(?:{_ACTIVE}|{_POWER})"
_AT_GRID = "(?:grid|lv|net|electrical|output|generated|produced|电网|发电机|网侧|输出|发电)?"
_LIMIT = (
    "setpoint|setpt|sp|limit(?:ation)?|reference|ref|sollwert|begrenzung|siniri|limiti|设定值?|给定值?|限值"
)
_OUTSIDE = "ambiente?|ambiante|amb|outdoor|outside|external|exterieure?|exterior|externa|ext|air|environment"
_DIRECTION = (
    f"(?:wi?nddir(?:ection)?|windrichtung|dire(?:ction|ccion|c?cao){OF_THE}vi?ento?|ruzgaryonu|风向角?)"
)
_RELATIVE = "(?:relative?|relativa|rel|bagil|相对)"
_PITCH = (
    "(?:(?:blades?)?[a1]?pitch[a1]?(?:angle|position|pos|winkel|acisi)?|blade[a1]?angle|"
    f"(?:rotor)?blattwinkel|angle{OF_THE}(?:calage|pales?|pitch)|angulo{OF_THE}(?:pass?o|palas?|pas?|pitch)|"
    f"kanatacisi|桨距角|(?:桨叶|叶片|变桨)1?角度)"
)
_STD = "(?:std|stdd?ev|sd|standarddeviation|standardabweichung|ecarttype|标准差)"
_MIN = "(?:min|minimum|minimale?|minima|最小值?)"
_ENERGY = (
    "energy|energie|energia|enerji|production|produktion|produccion|producao|ertrag|uretimi?|yield|发电量"
)
_MADE = (
    "(?:active?|ac?tiva|aktif|wirk|export(?:ed)?|prod(?:uced|uction|uite|ucida|uzida)?|generated|gerada|"
    "uretimi)"
)
_COUNTER = (
    "total|cumulative|cumulee|accumulated|acumulada|lifetime|counter|zahler(?:stand)?|compteur|toplam|累计|总"
)

# --- Parts of `resemblance` ---

STATISTICS = (
    r"max\w*|min|minim\w*|std\w*|sd|dev|deviation|sigma|var|variance|count|quality|flag|status|error|diff\w*"
)
MODELLED = (
    r"theo\w*|teori\w*|potential|possible|pos|psbl|expected|exp|avail\w*|est|estim\w*|forecast\w*|predict\w*|"
    r"model\w*|ref|reference|set ?point|sp|soll\w*|target|limit\w*|rated|nominal|nenn\w*|curve|long term|"
    r"demand\w*|installed|moglich\w*|verfu?e?gb\w*|avl|capable|disp\w*|prevu\w*|prevista|"
    r"consign\w*|mevcut|emre|kullanilabilir|beklenen"
)
ELSEWHERE = (
    r"mast\w*|\w*messmast|met|meteo\w*|li ?dar|so ?dar|torre|mat|weather|era|merra|farm|park|site|plant"
)
REACTIVE = r"re ?a[ck]?t\w*|blind\w*|schein\w*|app?arente?\w*|factor|facteur|fator|cos\w*|[km]?var?|q"

# --- The table ---

_SPEEDS = {"km/h": 1 / 3.6, "mph": 0.44704, "knots": 1852 / 3600}
_POWERS = {"W": 1e-3, "MW": 1e3}
_ANGLES = {"rad": 180 / pi}
ENERGY_UNITS = {"kWh": 1.0, "Wh": 1e-3, "MWh": 1e3}
"""Factors to kWh. The reader turns energy into power once it knows the period."""
SHARES_OF_RATED = {"fraction": 1.0, "percent": 0.01}
"""Factors to a fraction of rated power, which merging turns into kW."""
UNIT_OFFSETS = {"K": -273.15, "F": -160 / 9}
"""Degrees Celsius to add after the factor."""

_TABLE = (
    Signal(
        name="wind_speed_ms",
        label="Wind speed",
        unit="m/s",
        plausible_range=(0, 90),
        headings=(_WIND, _BARE_WIND),
        description="Mean nacelle wind speed.",
        usual_range=(0, 28),
        required=True,
        other_units=_SPEEDS,
        unit_setting="wind_speed",
        ranks_overlaps=True,
        resemblance=Resemblance(
            r"wind ?(?:speed|spd|vel\w*|geschw\w*|snelheid)|ws|wspd|wd ?spd|v ?wind|vitesse|velocidade?|"
            r"vento|vind\w*|ruzgar hiz\w*|wind sp",
            r"wind|speed|anemo\w*|v|vent|viento",
            rf"{STATISTICS}|{MODELLED}|dir\w*|richtung|rotor\w*|gen\w*|rpm|gust|adjusted|normali\w*|corr\w*|"
            rf"density|{ELSEWHERE}|turbulence|yaw|temp\w*|power|cut",
        ),
    ),
    Signal(
        name="power_kw",
        label="Power",
        unit="kW",
        plausible_range=(-1e3, 1e5),
        headings=(
            f"{_AT_GRID}(?:{_ACTIVE})(?:output)?",
            f"{_AT_GRID}(?:{_POWER})(?:output|generated|produced)?",
            "p",
        ),
        description="Mean active power, or the energy from which it follows.",
        required=True,
        other_units=_POWERS | ENERGY_UNITS | SHARES_OF_RATED,
        unit_setting="power",
        ranks_overlaps=True,
        resemblance=Resemblance(
            r"active ?power|act ?pow\w*|real ?power|wirkleistung|(?:puissance|poten[cz]i?a) a\w*tiv\w|"
            r"p ?act\w*",
            r"power|pwr|pow|p|kw|mw|leistung|puissance|potencia|potenza|guc|vermogen|effekt|output|"
            r"production",
            rf"{STATISTICS}|{MODELLED}|{REACTIVE}|energy|[km]?wh|loss\w*|lost|curtail\w*|consum\w*|aux\w*|"
            r"farm|park|capacity|supply|temp\w*",
        ),
    ),
    Signal(
        name="temperature_c",
        label="Air temperature",
        unit="C",
        plausible_range=(-60, 60),
        headings=(
            f"(?:{_OUTSIDE})(?:air)?(?:{TEMPERATURE})|(?:{TEMPERATURE})(?:{_OUTSIDE}|aussen)|tamb|"
            "(?:aussen|umgebungs)temp(?:eratur)?|(?:dis|ortam|disortam|hava)sicaklik|(?:ortam|disortam|"
            "hava)sicakligi|(?:环境|舱外|室外)温度",
        ),
        description="The outside air temperature.",
        other_units={"K": 1.0, "F": 5 / 9},
        unit_setting="temperature",
        usual_range=(-50, 50),
        doubtful_above=36,  # A hot site, or a cold one in Fahrenheit.
        ranks_overlaps=True,
        resemblance=Resemblance(
            r"(?:amb\w*|out\w*|ext\w*|air|env\w*|aussen) ?te?mp\w*|"
            r"te?mp\w* (?:amb\w*|out\w*|ext\w*|air|aussen)|t ?amb|aussentemp\w*|umgebungstemp\w*",
            r"temp|temperatur[ea]?",
            rf"{STATISTICS}|gear\w*|gen\w*|bear\w*|oil|conv\w*|trafo|transf\w*|hub|stator|rotor|cool\w*|"
            r"cabinet|water|winding|motor|brake|top|tower|inside|controller|(?:w?nac\w*|gondel) ?temp\w*|"
            r"temp\w* nac\w*",
        ),
    ),
    Signal(
        name="pitch_deg",
        label="Pitch angle",
        unit="deg",
        plausible_range=(-90, 360),
        headings=(f"{_PITCH}(?:blade)?[a1]?", f"{_PITCH}(?:blade)?[bc23]"),
        description="The pitch angle of any one blade.",
        usual_range=(-10, 10),
        other_units=_ANGLES,
        ignores_unknown_unit=True,
        ranks_overlaps=True,
        resemblance=Resemblance(
            r"pitch\w*|blade ?angle|blattwinkel|calage",
            r"pit|pab ?1",
            rf"{STATISTICS}|{MODELLED}|motor|current|temp\w*|rate|speed|trav\w*",
        ),
    ),
    Signal(
        name="wind_direction_deg",
        label="Wind direction",
        unit="deg",
        plausible_range=(-360, 720),
        headings=(f"(?:absolute|绝对)?{_DIRECTION}(?:absolute|abs)?", "wdir|wd"),
        description="The wind direction from north.",
        averaging="compass",
        other_units=_ANGLES,
        ignores_unknown_unit=True,
        ranks_overlaps=True,
        resemblance=Resemblance(
            r"wind ?dir\w*|windrichtung|wdir|wd|direc\w* (?:del? |du |do )?v[ie]\w*",
            r"dir|direction",
            rf"{STATISTICS}|rel\w*|vane|yaw|nac\w* dir\w*|dir\w* nac\w*|mast|met|li ?dar|spd",
        ),
    ),
    Signal(
        name="wind_speed_std_ms",
        label="Standard deviation of wind speed",
        unit="m/s",
        plausible_range=(0, 90),
        headings=(f"(?:{_WIND}|{_BARE_WIND}){_STD}|{_STD}{OF_THE}{_WIND}",),
        description="The standard deviation of wind speed within the period.",
        averaging="pooled_sd",
        other_units=_SPEEDS,
        unit_setting="wind_speed",
        ignores_unknown_unit=True,
        ranks_overlaps=True,
    ),
    Signal(
        name="wind_speed_min_ms",
        label="Lowest wind speed",
        unit="m/s",
        plausible_range=(-inf, 90),
        headings=(f"(?:{_WIND}|{_BARE_WIND}){_MIN}|{_MIN}{_WIND}",),
        description="The lowest wind speed within the period.",
        averaging="minimum",
        other_units=_SPEEDS,
        unit_setting="wind_speed",
        ignores_unknown_unit=True,
        ranks_overlaps=True,
    ),
    Signal(
        name="power_limit_kw",
        label="Power limit",
        unit="kW",
        plausible_range=(0, 1e5),
        headings=(
            f"{_ANY_POWER}(?:{_LIMIT}){{1,2}}|(?:setpoint|limite?|consigne|consigna|soll){OF_THE}{_ANY_POWER}|"
            "leistungs(?:sollwert|begrenzung|vorgabe)|wirkleistungs(?:sollwert|begrenzung)|"
            "curtailment(?:setpoint|limit)|限功率值",
        ),
        description="The commanded active-power setpoint or limit.",
        other_units=_POWERS | SHARES_OF_RATED,
        unit_setting="power_limit",
        stored_on_change=True,
        resemblance=Resemblance(
            r"(?:power|pwr|pow|p) (?:set ?point|limit|lim|ref|reference|sp)|"
            r"(?:set ?point|limit) (?:active )?power",
            r"(?!)",
            rf"{STATISTICS}|{REACTIVE}|farm|park|plant|source|active$|time\w*|reason|mode",
        ),
    ),
    Signal(
        name="rotor_speed_rpm",
        label="Rotor speed",
        unit="rpm",
        plausible_range=(-5, 1000),
        headings=(
            "rotor(?:speed|spd|rpm|drehzahl|hizi|devri)|drehzahlrotor|"
            f"(?:vitesse|velocidade?|rotacao){OF_THE}rotor|(?:叶轮|风轮|转子)转速",
        ),
        description="The rotor's speed, in revolutions per minute.",
        resemblance=Resemblance(
            r"(?:rotor|rtr|rot) ?(?:speed|spd|rpm)", r"(?!)", rf"{STATISTICS}|{MODELLED}|gen\w*"
        ),
    ),
    Signal(
        name="vane_deg",
        label="Vane angle",
        unit="deg",
        plausible_range=(-360, 360),
        headings=(
            f"(?:wind)?vane(?:angle|position)?|{_RELATIVE}{_DIRECTION}|{_DIRECTION}{_RELATIVE}|"
            "yaw(?:error|misalignment|deviation)|windfahne|girouette|veleta|对风角度?|偏航误差",
        ),
        description="The wind direction relative to the nacelle.",
        averaging="signed_angle",
        other_units=_ANGLES,
        ignores_unknown_unit=True,
    ),
    Signal(
        name="energy_kwh",
        label="Energy counter",
        unit="kWh",
        plausible_range=(-1e6, inf),
        headings=(
            f"{_MADE}?(?:{_ENERGY}){_MADE}{{0,2}}",
            f"(?:{_COUNTER})?{OF_THE}{_MADE}?(?:{_ENERGY}){_MADE}{{0,2}}(?:{_COUNTER})?|zahlerstand",
        ),
        description="An energy counter, running or for each period, which fills the gaps in power.",
        averaging="energy",
        other_units={unit: factor for unit, factor in ENERGY_UNITS.items() if unit != "kWh"},
        ignores_unknown_unit=True,
    ),
)

SIGNALS = {signal.name: signal for signal in _TABLE}
SIGNALS_BY_KEY = {signal.key: signal for signal in _TABLE}
REQUIRED_SIGNALS = tuple(signal.name for signal in _TABLE if signal.required)
