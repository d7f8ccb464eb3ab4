"""Where an xlsx sheet shows its author something else than the workbook library reads."""

import posixpath
import re
import zipfile
from pathlib import Path
from xml.etree.ElementTree import fromstring, iterparse

from wind_assets.ingest.containers import column_number

_TEXTS = ("str", "inlineStr")


def unseen_cells(path: Path, title: str) -> tuple[set[int], list[tuple[int, int]]]:
    """A sheet's hidden lines, and the line and the column, from 0, of each formula without a stored result.

    Both are empty for a workbook of another format.
    """
    hidden: set[int] = set()
    formulas: list[tuple[int, int]] = []
    if not zipfile.is_zipfile(path):
        return hidden, formulas
    with zipfile.ZipFile(path) as book:
        if "xl/workbook.xml" not in book.namelist():
            return hidden, formulas
        line = 0
        for _, row in iterparse(book.open(_sheet_part(book, title))):
            if row.tag.rpartition("}")[2] != "row":
                continue
            line, column = int(row.get("r", line + 1)), -1
            if row.get("hidden") in ("1", "true"):
                hidden.add(line)
            for cell in row:
                letters = re.sub(r"\d", "", cell.get("r", "")).encode()
                column = column_number(letters) - 1 if letters else column + 1
                # A formula whose result is an empty text has the type `str`.
                if (
                    cell.find("{*}f") is not None
                    and not cell.findtext("{*}v")
                    and cell.get("t") not in _TEXTS
                ):
                    formulas.append((line, column))
            row.clear()
    return hidden, formulas


def _sheet_part(book: zipfile.ZipFile, title: str) -> str:
    sheets = fromstring(book.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == title)
    link = next(value for name, value in sheet.items() if name.endswith("}id"))
    targets = {
        each.get("Id"): each.attrib["Target"] for each in fromstring(book.read("xl/_rels/workbook.xml.rels"))
    }
    return posixpath.join("/xl", targets[link]).lstrip("/")
