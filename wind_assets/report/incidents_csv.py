"""The `incidents` table as a file for spreadsheets."""

import pandas as pd

from wind_assets.errors import WindAssetsError
from wind_assets.files import spreadsheet_csv
from wind_assets.report.links import INCIDENTS_CSV
from wind_assets.report.records import Record
from wind_assets.report.site import Site
from wind_assets.storage.schema import table_schema


def write_incidents_csv(site: Site, incidents: list[Record]) -> bool:
    """False where the file cannot be replaced, as on Windows while Excel has it open."""
    columns = [column.name for column in table_schema("incidents").columns]
    text = spreadsheet_csv(pd.DataFrame(incidents, columns=columns).round(3))
    try:
        # Without a byte order mark Excel takes UTF-8 for a local code page; with one, some scripts stumble.
        site.write(INCIDENTS_CSV, text if text.isascii() else f"\ufeff{text}")
    except (WindAssetsError, PermissionError) as error:
        if not isinstance(error.__cause__ or error, PermissionError):
            raise
        return False
    return True
