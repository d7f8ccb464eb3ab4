"""Turning whatever goes wrong in one file into the error that sets that file aside."""

import gzip
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
from python_calamine import CalamineError

from wind_assets.errors import WindAssetsError
from wind_assets.exports.findings import BadFileError

UNFORESEEN = "reading it failed in a way that was not foreseen"
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, gzip.BadGzipFile, CalamineError)


@contextmanager
def blaming_the_file() -> Iterator[None]:
    """Only a lack of memory, an interruption and our own errors, such as a full disk, pass through."""
    try:
        yield
    except (MemoryError, WindAssetsError):
        raise
    except (*_DAMAGE, pa.ArrowException, UnicodeError) as error:
        raise BadFileError(
            f"it is damaged or cut short ({_detail(error)}). Copy or export it again."
        ) from None
    except NotImplementedError:
        raise BadFileError("its kind of compression is not supported. Unpack it into scada/.") from None
    except OSError as error:
        detail = error.strerror or _detail(error)
        raise BadFileError(f"it cannot be read ({detail}). Check the file and its permissions.") from None
    except Exception as error:  # noqa: BLE001 (one file must not stop the farm)
        raise BadFileError(
            f"{UNFORESEEN} ({type(error).__name__}: {_detail(error)}), so this file is not supported as it "
            "is. Export it again as CSV."
        ) from None
    except BaseException as error:
        # The workbook library is written in Rust, whose panics are no Exception and cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise BadFileError(
            f"it has a cell that cannot be read, such as an absurd date ({_detail(error)}). Correct that "
            "cell, or save the sheet as CSV."
        ) from None


def _detail(error: BaseException) -> str:
    return " ".join(ascii(str(error))[1:-1].split())[:120]
