"""Several farms in one table."""

from collections.abc import Sequence

from wind_assets.present import wording
from wind_assets.report.overview import attention_across
from wind_assets.report.records import Record
from wind_assets.report.terminal.layout import section, table

_HEADINGS = ("Farm", "Attention", "Losing, MWh a day", "A day", "Availability", "Data to", "Remarks")
_MOST_ITEMS = 20


def portfolio_text(farms: Sequence[Record]) -> str:
    """`farms` is the result of `wind_assets.health.portfolio.portfolio_status`."""
    errors = [f"{farm['farm']}: {farm['error']}" for farm in farms if farm["error"]]
    blocks = [
        table([_row(farm) for farm in farms], _HEADINGS, numbers=(1, 2, 3, 4)),
        "The loss is that of what needs attention, as a mean since each began. Availability is by time, over "
        "the last 30 days of data.",
        section("Needs attention", [_line(*pair) for pair in attention_across(farms)], most=_MOST_ITEMS),
        section("Could not be read", errors, most=None),
    ]
    return "\n\n".join(filter(None, blocks))


def _row(farm: Record) -> list[object]:
    if farm["error"]:
        return [farm["farm"], *[None] * 5, "COULD NOT BE READ"]
    return [
        farm["farm"],
        f"{farm['turbines_needing_attention']} of {len(farm['turbines'])}",
        f"{farm['losing_mwh_per_day']:,.1f}",
        farm["price"] and wording.money(farm["losing_per_day"], farm["price"]["currency"]),
        wording.share(farm["energy"]["last_30_days"]["time_availability"]) if farm["energy"] else None,
        farm["last_data"] and farm["last_data"].date(),
        "; ".join(farm["remarks"]),
    ]


def _line(farm: Record, item: Record) -> str:
    since = item["onset"] if item["kind"] == "incident" else item["start"].date()
    return (
        f"{farm['farm']}, {wording.turbines(item['turbines'])}: {wording.matter(item).lower()} since "
        f"{since}; {item['mwh_per_day']:,.1f} MWh a day, {item['lost_energy_mwh'] or 0:,.1f} so far."
    )
