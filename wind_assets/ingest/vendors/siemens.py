"""Siemens' WPS database, with its signals in several tables: tblSCTurbine, tblSCTurGrid and others."""

from wind_assets.ingest.vendors.vendor import Vendor


def _means(names: str) -> tuple[str, ...]:
    return tuple(f"wtc_{name}_mean" for name in names.split())


VENDOR = Vendor(
    "Siemens",
    columns={
        "turbine": ("StationId", "StationName"),
        "timestamp": ("TimeStamp_StartFormat",),
        "wind_speed": ("wtc_AcWindSp_mean",),
        "power": ("wtc_ActPower_mean",),
        "temperature": ("wtc_AmbieTmp_mean",),
        "pitch": ("wtc_PitcPosA_mean", "wtc_PitcPosB_mean", "wtc_PitcPosC_mean"),
        "wind_direction": ("wtc_ActualWindDirection_mean",),
        "wind_speed_std": ("wtc_AcWindSp_stddev",),
        "wind_speed_min": ("wtc_AcWindSp_min",),
        "power_limit": ("wtc_PowerRef_endvalue", "wtc_PowerRef_mean"),
        # The setpoint also falls when the turbine derates itself. Only an order counts in this timer.
        "limit_ordered": ("wtc_PowerRed_timeon",),
        "rotor_speed": ("wtc_MainSRpm_mean",),
        # ShutdownDuration counts calms too, which cleaning tells from stops by their wind.
        "downtime": ("wtc_ScTurSto_timeon", "ShutdownDuration"),
    },
    temperatures={
        "gearbox": _means("GeOilTmp HSGenTmp HSRotTmp IMSGenTm IMSRotTm"),
        "generator": _means("GenBeGTm GenBeRTm Gen1U1Tm Gen1V1Tm Gen1W1Tm"),
        "main_bearing": _means("MainBTmp"),
        "transformer": _means("TraOilTF"),
        "hydraulics": _means("HydOilTm"),
    },
    end_stamps=("TimeStamp",),
    # tblAlarmLog holds stopping and other alarms alike, as bare codes.
    log_columns={"turbine": ("StationNr",), "event_start": ("TimeOn",), "event_end": ("TimeOff",)},
    log_signature=("event_start", "event_end"),
)
