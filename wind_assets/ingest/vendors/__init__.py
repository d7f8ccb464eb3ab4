"""The vendors' headings and quirks, one file for each. To add one, write a file that defines `VENDOR`."""

from importlib import import_module
from pkgutil import iter_modules

from wind_assets.ingest.vendors.plain import VENDOR as PLAIN
from wind_assets.ingest.vendors.vendor import Vendor

_OTHERS = sorted({module.name for module in iter_modules(__path__)} - {"plain", "vendor"})
VENDORS: tuple[Vendor, ...] = (PLAIN, *(import_module(f"{__name__}.{name}").VENDOR for name in _OTHERS))
"""The vendors in order of precedence, for a table that has two vendors' headings for one signal."""
