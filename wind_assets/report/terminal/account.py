"""The energy account as a table."""

from wind_assets.present import wording
from wind_assets.report.account import LOSSES
from wind_assets.report.records import Record
from wind_assets.report.terminal.layout import table


def account_text(energy: dict[str, Record], price: Record | None) -> str:
    """The last 12 months in detail, beside the last 30 days and all data where those are other periods."""
    if not energy or not energy["all"]["data_hours"]:
        return ""
    main = energy["last_12_months"]
    others = {
        heading: energy[name]
        for name, heading in (("last_30_days", "Last 30 days"), ("all", "All data"))
        if energy[name]["first_day"] != main["first_day"]
    }
    labels = {name: f"- {label}" for name, (label, _) in LOSSES.items()}
    rows = []
    for name, label in ({"potential_mwh": "Potential"} | labels | {"produced_mwh": "= Produced"}).items():
        share = main[name] / main["potential_mwh"] if main["potential_mwh"] > 0 else None
        worth = [wording.number(main[name] * price["per_mwh"])] if price else []
        beside = [wording.number(other[name], 1) for other in others.values()]
        rows.append([label, wording.number(main[name], 1), wording.share(share), *worth, *beside])
    headings = ["", "MWh", "Share", *([price["currency"]] if price else []), *(f"{h}, MWh" for h in others)]
    return "\n".join(
        [
            f"Where the energy went, {main['first_day']} to {main['last_day']}:",
            table(rows, headings, range(1, len(headings))).replace("−", "-"),
            f"Availability: {wording.share(main['time_availability'])} by time, "
            f"{wording.share(main['energy_availability'])} by production. "
            f"Without data, and in none of these figures: {main['no_data_hours']:,.0f} turbine-hours.",
            "Underperformance is the incidents' loss, less what is counted as derated.",
            "Potential is an estimate, so the other shortfall can lie a few per cent either side of 0.",
        ]
    )
