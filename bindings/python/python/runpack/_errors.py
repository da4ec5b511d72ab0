"""The exceptions and the warning."""

import errno
import os
import sys
import warnings
from collections.abc import Iterable


class Error(Exception):
    """The base of runpack's errors. The attributes give the location, where there is one."""

    table: str | None = None
    column: str | None = None
    row: int | None = None
    offset: int | None = None
    #: Whether the model is at fault, so that a host which skips bad models may skip it.
    _is_bad_model = False

    def __str__(self) -> str:
        # KeyError would put the message in quotes.
        return str(self.args[0]) if self.args else ""


class DamagedError(Error, ValueError):
    """The input is truncated, or breaks a rule of its format."""


class UnsupportedError(Error, ValueError):
    """The input uses a variant of its format that runpack cannot read."""


class ProtectedError(Error, ValueError):
    """The file has a password or a sensitivity label."""


class NoModelError(Error, ValueError):
    """The file holds no rows. The message says what it is instead."""


class LimitError(Error, ValueError):
    """The input passes a limit. `limit` is the keyword that raises it, if there is one."""

    limit: str | None = None


class NotFoundError(Error, KeyError):
    """No table or column has the name, or several do."""


class ArgumentError(Error, ValueError):
    """An argument has a value that the call cannot take."""


class FileError(Error, OSError):
    """The operating system reported a failure."""


class MissingFileError(FileError, FileNotFoundError):
    """There is no such file."""


class ExistingFileError(FileError, FileExistsError):
    """The output file exists, and `force` is off."""


class ForbiddenFileError(FileError, PermissionError):
    """The file may not be read or written."""


class Notice(UserWarning):
    """A warning about something that is not an error, such as a table that was never loaded."""


_CLASSES: dict[str, type[Error]] = {
    "Truncated": DamagedError,
    "Corrupt": DamagedError,
    "Nonconforming": DamagedError,
    "Unsupported": UnsupportedError,
    "Protected": ProtectedError,
    "NoModel": NoModelError,
    "LimitExceeded": LimitError,
    "NotFound": NotFoundError,
    "InvalidArgument": ArgumentError,
    "OutOfRange": ArgumentError,
    "OutputLength": ArgumentError,
}
_FILE_CLASSES: dict[str, tuple[type[FileError], int]] = {
    "Io.NotFound": (MissingFileError, errno.ENOENT),
    "Io.AlreadyExists": (ExistingFileError, errno.EEXIST),
    "Io.PermissionDenied": (ForbiddenFileError, errno.EACCES),
}

Location = tuple[str | None, str | None, int | None, int | None, str | None]


def from_native(
    kind: str, message: str, location: Location | None, os_code: int | None, is_bad_model: bool
) -> Error:
    """The exception for an error of the Rust library."""
    error: Error
    if kind in _FILE_CLASSES:
        file_class, number = _FILE_CLASSES[kind]
        error = file_class(message + ("; force=True replaces it" if number == errno.EEXIST else ""))
        error.errno = number
    else:
        error = _CLASSES.get(kind, FileError if kind.startswith("Io") else Error)(message)
    if isinstance(error, FileError) and os_code is not None:
        error.errno = os_code
    error._is_bad_model = is_bad_model
    if location:
        error.table, error.column, error.row, error.offset, limit = location
        if isinstance(error, LimitError):
            error.limit = limit
    return error


def about(name: object, error: Error) -> Error:
    """The same error, with a file's name before its message."""
    error.args = (f"{name}: {error}",)
    return error


def warn(notices: Iterable[str]) -> None:
    """Issues each notice at the caller's line, the first outside this package."""
    level, frame = 1, sys._getframe()
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        level, frame = level + 1, frame.f_back
    for notice in notices:
        warnings.warn(printable(notice), Notice, stacklevel=level)


def printable(text: str) -> str:
    """Escapes the characters that a terminal would take for controls."""
    return "".join(one if one.isprintable() else ascii(one)[1:-1] for one in text)
