"""Headings in other languages and spellings, and tables with a column for each turbine."""

import re

import pandas as pd
import pytest

from wind_assets.farm.input_settings import FileSettings
from wind_assets.ingest.headings import heading
from wind_assets.ingest.mapping import map_table
from wind_assets_tests.ingest.files import PLAIN, assert_rows, csv, few_rows, wide, workbook

ROWS = few_rows("2014-02-13")
CORE = ROWS[PLAIN[:4]]
MAIN = {"wind_speed_ms": "Wind speed", "power_kw": "Active power (kW)"}
SIGNALS = [
    "turbine",
    "timestamp",
    "wind_speed",
    "power",
    "temperature",
    "pitch",
    "wind_direction",
    "rotor_speed",
    "power_limit",
]
GREENBYTE = (
    "Turbine|# Date and time|Wind speed (m/s)|Power (kW)|Nacelle ambient temperature (°C)|"
    "Blade angle (pitch position) A (°)|Wind direction (°)|Rotor speed (RPM)|Turbine Power setpoint (kW)"
)
HEADERS = {
    "German": "Anlage|Zeit|Wind Ø [m/s]|Leistung Ø [kW]|Außentemp. [°C]|Blattwinkel Ø [°]|Windrichtung|"
    "Rotordrehzahl [1/min]|Leistungssollwert [kW]||Leistung Verfügb. Wind Ø [kW]|Blindleistung Ø [kvar]|"
    "Wind max. [m/s]|Gondeltemperatur|Gondelposition [°]|Energie prod. [kWh]",
    "French": "Éolienne|Horodatage|Vitesse du vent (m/s)|Puissance active (kW)|Température extérieure|"
    "Angle de calage|Direction du vent|Vitesse rotor (tr/min)|Consigne de puissance||Puissance disponible|"
    "Puissance réactive|Vitesse du vent mât|Température nacelle",
    "Spanish": "Aerogenerador|Fecha y hora|Velocidad del viento media|Potencia activa media (kW)|"
    "Temperatura ambiente|Ángulo de pala|Dirección del viento|Velocidad del rotor|Límite de potencia||"
    "Potencia disponible|Potencia reactiva|Velocidad del viento torre",
    "Portuguese": "Aerogerador|Data/Hora|Velocidade do vento (m/s)|Potência ativa (kW)|Temperatura externa|"
    "Ângulo de passo|Direção do vento|Velocidade do rotor|Limite de potência||Potência disponível",
    "Turkish": "Türbin|Tarih Saat|Rüzgâr Hızı (m/sn)|AKTİF GÜÇ (kW)|Ortam Sıcaklığı|Kanat Açısı|Rüzgar Yönü|"
    "Rotor Hızı|Güç Limiti||Teorik Güç|Reaktif Güç",
    "Chinese": "风机编号|时间|平均风速（m/s）|有功功率(kW)|环境温度(℃)|桨距角|风向|叶轮转速|有功功率设定值||"
    "理论功率|无功功率|测风塔风速|最大风速|机舱温度",
    "English": "WTG. Name|Date/Time|Turbine Wind Speed Mean|Grid - Active Power [kW]|"
    "Nacelle - Outdoor Temp [℃]|"
    "Pitch 1 Angle|Nacelle Wind Direction [deg]|Rotor RPM Avg.|Active power limit||LiDAR - 87.5m Wind Speed "
    "Mean|Mast wind speed|Available power|Nacelle direction|Power Max.|Power (max)",
    "R": re.sub(r"[^\w|]", ".", GREENBYTE).replace("|..Date", "|X..Date"),
    "snake case": re.sub(r"[^\w|]+", "_", GREENBYTE.lower()).replace("kw", "k_w"),
    "pandas": f"{GREENBYTE}||Unnamed: 0|Power (kW).1",
    "Goldwind": "wtid|ts|WTUR_WSpd_Ra_F32|WTUR_PwrAt_Ra_F32|WTUR_Temp_Ra_F32||WTUR_PwrAt_Ra_F32_Theory",
    "Enercon": "WEC|Time|WEC: ava. windspeed|WEC: ava. Power|Ambient temp.||WEC: ava. available P from wind",
}


@pytest.mark.parametrize("name", HEADERS)
def test_each_signal_is_found_behind_its_look_alikes(name):
    right, _, wrong = (part.split("|") for part in HEADERS[name].partition("||"))
    texts = wrong + right
    found = map_table(list(map(heading, texts)), FileSettings()).columns
    assert {s: texts[at] for s, at in found.items() if s in SIGNALS} == dict(
        zip(SIGNALS, right, strict=False)
    )


@pytest.mark.parametrize(
    "text, unit",
    [
        ("Power..MW.", "MW"),
        ("Power (MW) Avg.", "MW"),
        ("power_mw_avg", "MW"),
        ("Wind.speed..km.h.", "km/h"),
        ("Wind speed [km/h] (12)", "km/h"),
        ("Power (% of rated)", "percent"),
        ("Power %", "percent"),
        ("Power [p.u.]", "fraction"),
        ("WTUR_W", None),
    ],
)
def test_the_unit_survives_respelling(text, unit):
    assert heading(text).unit == unit


@pytest.mark.parametrize(
    "form",
    [
        "{turbine}_{signal} ({n})",
        "{signal} {turbine}",
        "{signal}_{turbine}_avg",
        "{signal} [{turbine}]",
        "Hill.{turbine}.{signal}",
        "Avg. {turbine} {signal}",
        "('{signal}', '{turbine}')",
        "{turbine}: {signal} Avg.",
    ],
)
def test_the_turbine_may_stand_anywhere_among_statistics(exports, form):
    others = {
        "temperature_c": "Wind speed Max.",
        "pitch_deg": "Power StdDev",
        "wind_direction_deg": "Reactive power",
    }
    assert_rows(exports.put("a.csv", wide(ROWS, others | MAIN, form)).read(), CORE)
    assert exports.notices() == ""


@pytest.mark.parametrize(
    "names", [("North", "South"), ("WTG 1", "WTG 11"), ("Kelmarsh 1", "Kelmarsh 2"), ("1", "2")]
)
def test_names_of_any_kind_in_a_wide_table(exports, names):
    rows = CORE.replace(dict(zip(("R80711", "R80721"), names, strict=True)))
    table = wide(rows, MAIN, "{turbine} - {signal}").assign(**{"Mast wind speed": 3.0, "Power (kW)": 9.0})
    assert_rows(exports.put("a.csv", table).read(), rows)


def test_a_number_that_recurs_in_brackets_is_a_turbine(exports):
    rows = CORE.replace({"R80711": "1", "R80721": "2"})
    assert_rows(exports.put("a.csv", wide(rows, MAIN, "{signal} ({turbine})")).read(), rows)


@pytest.mark.parametrize("name, encoding", [("Chinese", "gbk"), ("Turkish", "cp1254")])
def test_known_headings_reveal_the_code_page(exports, name, encoding):
    table = ROWS.set_axis(HEADERS[name].split("|")[:7], axis=1)
    assert_rows(exports.put("a.csv", csv(table).encode(encoding)).read(), ROWS)


VESTAS = {
    "wind_speed_ms": "Ambient WindSpeed Avg.",
    "power_kw": "Grid Production Power Avg.",
    "temperature_c": "Ambient Temp. Avg.",
    "pitch_deg": "Blades PitchAngle Avg.",
    "wind_direction_deg": "Ambient WindDir Absolute Avg.",
    "vane_deg": "Ambient WindDir Relative Avg.",
    "rotor_speed_rpm": "Rotor RPM Avg.",
    "power_limit_kw": "Active power limit",
}


@pytest.mark.parametrize(
    "settings",
    [{}, {"columns": {"power": "{turbine}_Grid Production Power Avg. (3)"}}],
    ids=["bare", "template"],
)
@pytest.mark.parametrize("count", [1, 2])
def test_vestas_with_a_number_after_each_heading(exports, settings, count):
    rows = ROWS[ROWS["turbine"].isin(["R80711", "R80721"][:count])]
    rows = rows.assign(vane_deg=-2.0, rotor_speed_rpm=14.0, power_limit_kw=2050.0)
    table = wide(
        rows.assign(a=1.0, b=2.0),
        {"a": "Nacelle Temp. Avg.", "b": "Total Active power"} | VESTAS,
        "{turbine}_{signal} ({n})",
        "PCTimeStamp",
    )
    assert_rows(exports.put("a.csv", table).read(**settings), rows)


@pytest.mark.parametrize("turbine_first", [True, False])
@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_a_header_of_two_rows(exports, name, turbine_first):
    table = CORE.pivot(index="timestamp", columns="turbine")
    table = table.swaplevel(axis=1).sort_index(axis=1) if turbine_first else table
    content = table.to_csv() if name == "a.csv" else workbook({"Data": table}, index=True)
    assert_rows(exports.put(name, content).read(), CORE)


def test_an_angle_around_zero_is_the_vane(exports):
    angles = ROWS["wind_direction_deg"] % 20 - 10
    rows = exports.put("a.csv", ROWS.assign(wind_direction_deg=angles)).read()
    assert (rows["wind_direction_deg"].count(), rows["vane_deg"].count()) == (0, len(ROWS))
    assert "vane" in exports.notices()
    assert exports.read(columns={"wind_direction": "wind_direction_deg"})["vane_deg"].count() == 0


def test_days_that_are_counted_need_the_date_of_the_first(exports):
    rows = few_rows("2014-02-12")
    table = pd.DataFrame({"TurbID": rows["turbine"], "Day": rows["timestamp"].dt.day - 11})
    table = table.assign(Tmstamp=rows["timestamp"].dt.strftime("%H:%M"), Wspd=rows["wind_speed_ms"], Wdir=2.5)
    exports.put("a.csv", csv(table.assign(Etmp=rows["temperature_c"], Itmp=30, Patv=rows["power_kw"])))
    assert "input.day_one" in exports.problem().reason
    assert_rows(exports.read(day_one="2014-02-12"), rows[PLAIN[:5]].assign(vane_deg=2.5))
