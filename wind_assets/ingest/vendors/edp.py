"""EDP's open data, with the short names of Vestas' signals."""

from wind_assets.ingest.vendors.vendor import Vendor

VENDOR = Vendor(
    "EDP",
    columns={
        "wind_speed": ("Amb_WindSpeed_Avg",),
        "power": ("Grd_Prod_Pwr_Avg",),
        "energy": ("Prod_LatestAvg_TotActPwr",),
        "temperature": ("Amb_Temp_Avg",),
        "pitch": ("Blds_PitchAngle_Avg",),
        "wind_direction": ("Amb_WindDir_Abs_Avg",),
        "wind_speed_std": ("Amb_WindSpeed_Std",),
        "wind_speed_min": ("Amb_WindSpeed_Min",),
        "rotor_speed": ("Rtr_RPM_Avg",),
        "vane": ("Amb_WindDir_Relative_Avg",),
    },
    temperatures={"converter": ("Cont_VCP_ChokcoilTemp_Avg",)},
    # Whatever its name says, that column holds the energy of each period.
    units={"energy": "Wh"},
)
