"""Each vendor's headings and quirks have a file. To add one, write a file here that defines `VENDOR`."""

from importlib import import_module
from pkgutil import iter_modules

from wind_assets.ingest.vendors.plain import VENDOR as PLAIN
from wind_assets.ingest.vendors.vendor import Vendor

_OTHERS = sorted({module.name for module in iter_modules(__path__)} - {"plain", "vendor"})
VENDORS: tuple[Vendor, ...] = (PLAIN, *(import_module(f"{__name__}.{name}").VENDOR for name in _OTHERS))
"""Where a table has two vendors' headings for one signal, the earlier vendor's is read."""
