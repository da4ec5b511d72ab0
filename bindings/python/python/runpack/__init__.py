"""The tables of Power BI and Power Pivot files, and fast run-length codecs.

>>> import runpack
>>> sales = runpack.open("examples/sample.pbix")["Sales"]
>>> len(sales)
5000
"""

import importlib
from types import ModuleType

from runpack import _native, sparse, xm, zero_rle
from runpack._errors import (
    ArgumentError,
    DamagedError,
    Error,
    ExistingFileError,
    FileError,
    ForbiddenFileError,
    LimitError,
    MissingFileError,
    NoModelError,
    NotFoundError,
    Notice,
    ProtectedError,
    UnsupportedError,
)
from runpack._model import Model, describe, open
from runpack._table import Table

__all__ = [
    "ArgumentError",
    "DamagedError",
    "Error",
    "ExistingFileError",
    "FileError",
    "ForbiddenFileError",
    "LimitError",
    "MissingFileError",
    "Model",
    "NoModelError",
    "NotFoundError",
    "Notice",
    "ProtectedError",
    "Table",
    "UnsupportedError",
    "describe",
    "kernels",
    "open",
    "sparse",
    "xm",
    "zero_rle",
]
__version__: str = _native.VERSION


def kernels() -> list[str]:
    """The names that `kernel=` takes on this machine, slowest first."""
    return _native.kernels()


def __getattr__(name: str) -> ModuleType:
    # Importing PySpark takes long, and most users do not have it.
    if name == "spark":
        return importlib.import_module("runpack.spark")
    raise AttributeError(f"module 'runpack' has no attribute {name!r}")
