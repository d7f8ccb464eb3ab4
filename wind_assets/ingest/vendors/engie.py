"""ENGIE's open data of La Haute Borne."""

from wind_assets.ingest.vendors.vendor import Vendor

VENDOR = Vendor(
    "La Haute Borne",
    columns={
        "turbine": ("Wind_turbine_name",),
        "wind_speed": ("Ws_avg",),
        "power": ("P_avg",),
        "temperature": ("Ot_avg",),
        "pitch": ("Ba_avg",),
        "wind_direction": ("Wa_avg",),
        "wind_speed_std": ("Ws_std",),
        "wind_speed_min": ("Ws_min",),
        "rotor_speed": ("Rs_avg",),
        "vane": ("Va_avg",),
    },
    temperatures={
        "gearbox": ("Gb1t_avg", "Gb2t_avg", "Git_avg", "Gost_avg"),
        "generator": ("Db1t_avg", "Db2t_avg", "Dst_avg"),
        "main_bearing": ("Rbt_avg",),
    },
)
