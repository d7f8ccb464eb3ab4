"""Seeded random farms with overlapping log entries, gaps and allocations, and their truth by the second.

The truth shares no code with the product.
"""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from wind_assets.farm.commercial import AllocatedSpan
from wind_assets.farm.folder import FarmFolder
from wind_assets.ingest.catalog import scan
from wind_assets.pipeline.engine import Engine
from wind_assets.pipeline.plan import Plan
from wind_assets.storage.partition import MemoryStore

TURBINES, RATED_KW = ("A", "B", "C"), 2000
START, DAYS = datetime(2021, 3, 8), 30
SECONDS = DAYS * 86400
ZONES = ("UTC", "Europe/Berlin", "America/Chicago", "Asia/Kolkata", "Australia/Adelaide")
WEAKEST_FIRST = [
    *("technical_standby", "environment", "requested", "grid", "scheduled_maintenance"),
    *("planned_corrective", "forced_outage", "suspended", "force_majeure"),
]
ORDERS = ("requested", "grid")
STOP_CATEGORIES = [name for name in WEAKEST_FIRST if name not in ORDERS]


def at(second):
    return START + timedelta(seconds=int(second))


def second_of(time):
    return int((time - START).total_seconds())


@dataclass(frozen=True)
class RandomFarm:
    root: Path
    settings: dict
    rows: pd.DataFrame
    log: list
    """Turbine, first second, last second + 1 and category of each entry."""
    period: int
    store: MemoryStore
    allocations: tuple = ()

    def engine(self):
        folder = FarmFolder.at(self.root)
        farm = folder.settings()
        return Engine(Plan(farm.with_allocations(self.allocations), scan(folder, farm)), self.store)

    def allocated(self, *spans):
        return replace(self, allocations=(*self.allocations, *spans))

    def draw_allocation(self, random, categories):
        """A span near a log entry or a gap, for some turbines or for all."""
        _, near, _, _ = self.log[random.integers(len(self.log))]
        first = near + random.integers(-4 * 3600, 3600)
        turbines = tuple(name for name in TURBINES if random.random() < 0.5)
        times = at(first), at(first + random.integers(600, 30 * 3600))
        return AllocatedSpan(f"a{random.integers(10**7):07}", *times, random.choice(categories), turbines)

    def truth(self, turbine):
        """For each second: whether it is in service and anything is known, and a standstill's category."""
        order = self.settings["contract"].get("priority", WEAKEST_FIRST)
        stamps = self.rows.loc[self.rows["turbine"] == turbine, "timestamp"].map(second_of)
        has_row = np.zeros(SECONDS, bool)
        for stamp in stamps:
            has_row[stamp : stamp + self.period] = True
        category = np.full(SECONDS, -1, np.int8)
        for name, first, stop, logged in sorted(self.log, key=lambda entry: order.index(entry[3])):
            if name == turbine:
                category[first:stop] = WEAKEST_FIRST.index(logged)
        logged, before_newest = category >= 0, np.arange(SECONDS) < stamps.max() + self.period
        for span in self.allocations:
            if not span.turbines or turbine in span.turbines:
                part = slice(second_of(span.start), second_of(span.end))
                stands = logged[part] | (~has_row[part] & before_newest[part] & (span.category not in ORDERS))
                category[part] = np.where(stands, WEAKEST_FIRST.index(span.category), -1)
        in_service = np.ones(SECONDS, bool)
        if last_day := self.settings["turbines"].get(turbine, {}).get("in_service", {}).get("end"):
            in_service[self.local_midnight(last_day + timedelta(1)) :] = False
        return in_service, has_row | (category >= 0), category

    def local_midnight(self, day):
        time = pd.Timestamp(day, tz=self.settings["timezone"]).tz_convert(None)
        return min(max(second_of(time), 0), SECONDS)


def random_farm(root, seed):
    random = np.random.default_rng(seed)
    period, log, frames = (600, 3600)[seed % 2], [], []
    seconds = np.arange(0, SECONDS, period)
    wind = 8.5 + 2.5 * np.sin(seconds / 50_000 + seed) + np.sin(seconds / 7_000)
    # Half of the entries and gaps lie around the turn of the month, and many overlap.
    turn = second_of(datetime(2021, 4, 1))
    for name in TURBINES:
        spots = [*random.integers(15 * 86400, 28 * 86400, 3), *(turn + random.integers(-40_000, 20_000, 2))]
        stands = np.zeros(SECONDS, bool)
        for first in (
            spot + random.integers(0, 9000) for spot in spots for _ in range(random.integers(1, 4))
        ):
            stop = first + int(np.exp(random.uniform(4, 11)))
            log.append((name, int(first), int(stop), str(random.choice(WEAKEST_FIRST))))
            stands[first:stop] = True
        local = wind * (1 + 0.02 * random.standard_normal(len(seconds)))
        rise = np.clip((local - 3) / 10, 0, 1)
        power = RATED_KW * rise**2 * (3 - 2 * rise) * (1 + 0.004 * random.standard_normal(len(seconds)))
        capped = (seconds > (cap := random.integers(16, 26) * 86400)) & (seconds < cap + 100_000)
        power = np.where(capped & (name == "B"), np.minimum(power, 600), power)
        power *= 1 - stands.reshape(-1, period).mean(axis=1)
        kept = seconds < SECONDS - (name == "C") * random.integers(0, 3) * 100_800
        for gap in random.choice(spots, 2) + random.integers(-20_000, 9000, 2):
            kept &= (seconds < gap) | (seconds > gap + random.integers(3600, 60_000))
        rows = {"turbine": name, "timestamp": [*map(at, seconds)], "wind_speed_ms": local, "power_kw": power}
        frames.append(pd.DataFrame(rows)[kept])

    contract = {"guarantee_pct": 97, "excused": [name for name in WEAKEST_FIRST if random.random() < 0.4]}
    if seed % 3 == 1:
        contract["priority"] = [*map(str, random.permutation(WEAKEST_FIRST))]
    if seed % 3 == 2:
        contract["maintenance_allowance_hours"] = round(random.uniform(0, 6), 2)
    settings = {
        "name": f"Random {seed}",
        "start": START.date(),
        "end": at(SECONDS - 1).date(),
        "reference": {"start": START.date(), "end": date(2021, 3, 21)},
        "timezone": ZONES[seed % len(ZONES)],
        "turbine": {"rated_power_kw": RATED_KW, "cut_in_ms": 3, "rated_speed_ms": 13},
        "turbines": {"A": {"in_service": {"end": date(2021, 4, 3)}}} if seed % 4 == 3 else {},
        "contract": contract,
    }
    (root / "scada").mkdir(parents=True)
    (root / "farm.yaml").write_text(yaml.safe_dump(settings))
    rows = pd.concat(frames, ignore_index=True)
    rows.to_parquet(root / "scada" / "rows.parquet")
    entries = [(name, at(first), at(stop), "Stop", f"Entry {first}", kind) for name, first, stop, kind in log]
    headings = ["turbine", "start", "end", "status", "message", "category"]
    pd.DataFrame(entries, columns=headings).to_csv(root / "scada" / "log.csv", index=False)
    return RandomFarm(root, settings, rows, log, period, MemoryStore())
