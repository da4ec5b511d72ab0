"""Opening a model."""

import contextlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Literal

from runpack import _display, _native
from runpack._arguments import whole
from runpack._errors import ArgumentError, Error, NotFoundError, about, warn
from runpack._table import Currency, Dates, Table, names_of

if TYPE_CHECKING:
    from typing import Self

Source = str | os.PathLike[str] | bytes | bytearray | memoryview | IO[bytes]
Format = Literal["parquet", "arrow", "csv", "xlsx"]


def _path(path: str | os.PathLike[str]) -> str:
    return os.path.expanduser(os.fsdecode(path))


def _resolve(source: Source) -> bytes | str:
    if isinstance(source, str | os.PathLike):
        return _path(source)
    content = source.read() if hasattr(source, "read") else source
    if isinstance(content, str):
        raise ArgumentError("the file is open as text; open it with the mode 'rb'")
    return content if isinstance(content, bytes) else memoryview(content).tobytes()


def _limits(limits: dict[str, int]) -> dict[str, int]:
    return {name: whole(name, value, 64) for name, value in limits.items()}


def _report(text: str) -> dict[str, Any]:
    report: dict[str, Any] = json.loads(text)
    warn(report["notices"] + report["errors"])
    return report


def open(source: Source, *, kernel: str | None = None, lazy: bool = False, **limits: int) -> "Model":
    """Opens a .pbix, a project, a Power Pivot workbook or an .abf, from a path, bytes or a binary file.

    With `lazy`, a large model keeps its file open, and decompresses a column when that is read. If the
    file changes meanwhile, a read gives the old rows or raises `FileError`.

    The limits are `max_image_bytes`, `max_in_memory_bytes`, `max_xml_bytes`, `max_xml_depth`,
    `max_dictionary_bytes`, `max_segment_rows`, `max_table_rows` and `max_description_bytes`.
    """
    resolved = _resolve(source)
    name = resolved if isinstance(resolved, str) else None
    try:
        model = Model(_native.Model(resolved, _limits(limits), kernel, bool(lazy)), name)
    except Error as error:
        raise (error if name is None else about(name, error)) from None
    warn(model._open.notices())
    model._origin = None if name is None else (os.path.abspath(name), limits, bool(lazy))
    return model


def _reopen(path: str, limits: dict[str, int], lazy: bool = False) -> "Model":
    return open(path, kernel=None, lazy=lazy, **limits)


def describe(source: Source, **limits: int) -> dict[str, Any]:
    """Like `Model.describe`, and also for files without rows: a template, a .bim, a project under Git."""
    return _report(_native.describe(_resolve(source), _limits(limits)))


class Model(Mapping[str, Table]):
    """A mapping from names to tables, made by `runpack.open`.

    Letter case in a name is ignored where that is unambiguous. Tables and arrays stay valid after
    the model is closed.
    """

    def __init__(self, native: _native.Model, name: str | None) -> None:
        self._native: _native.Model | None = native
        self._name = name
        self._origin: tuple[str, dict[str, int], bool] | None = None

    @property
    def _open(self) -> _native.Model:
        if self._native is None:
            raise ArgumentError("the model is closed")
        return self._native

    def __getitem__(self, name: str) -> Table:
        if not isinstance(name, str):
            raise NotFoundError(f"a table's name is a string, not {name!r}")
        return Table(self._open.table(name))

    def __iter__(self) -> Iterator[str]:
        return iter(self._open.names())

    def __len__(self) -> int:
        return len(self._open.names())

    def _ipython_key_completions_(self) -> list[str]:
        return [] if self._native is None else list(self)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the path and the options, and loading it opens the file again."""
        if self._origin is None or self._native is None:
            raise TypeError("only an open model that came from a path can be pickled")
        return _reopen, self._origin

    def __copy__(self) -> "Model":
        twin = Model.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Releases the model's memory, once no table of it is in use."""
        self._native = None

    def describe(self) -> dict[str, Any]:
        """Its tables, measures, relationships, queries and roles: the JSON of `runpack describe`.

        Parts that cannot be read are listed under `errors`, and each is a warning.
        """
        return _report(self._open.describe())

    def sizes(self) -> dict[str, Any]:
        """What each table and column takes up, largest first: the JSON of `runpack sizes`."""
        return _report(self._open.sizes())

    def verify(self) -> None:
        """Checks all that `runpack verify` does, and raises the first fault.

        That is every cell, every CRC in the file, the catalog's structure, and the description.
        """
        self._open.verify()

    def export(
        self,
        path: str | os.PathLike[str],
        *,
        format: Format | None = None,
        tables: str | Iterable[str] | None = None,
        columns: str | Iterable[str] | None = None,
        exclude: str | Iterable[str] = (),
        text: Literal["plain", "dictionary"] = "plain",
        currency: Currency = "decimal",
        dates: Dates = "timestamp",
        skip_auto_dates: bool = False,
        force: bool = False,
        exact: bool = False,
        delimiter: str = ",",
        decimal_comma: bool = False,
        bom: bool = False,
    ) -> dict[str, Path]:
        """Writes a file for each table to the folder `path`, and returns the files by table.

        One table may go to a `path` that ends in .parquet, .arrow or .csv, or with format="xlsx" in
        .xlsx. `exclude` names columns to leave out of whichever table has them. A file appears whole or
        not at all, and replaces another only with `force`. A damaged table does not stop the others: its
        error is raised at the end. The other options are those of `runpack export`.
        """
        names = list(self) if tables is None else [self[name].name for name in names_of(tables)]
        if skip_auto_dates:
            automatic = set(self._open.auto_dates())
            names = [name for name in names if name not in automatic]
        path = _path(path)
        extension = os.path.splitext(path)[1][1:].lower()
        names_file = extension in ("parquet", "arrow", "csv") or extension == format == "xlsx"
        is_folder = not names_file or os.path.isdir(path)
        if len(names) != 1 and (columns is not None or not is_folder):
            raise ArgumentError(
                "a file, and a choice of columns, take exactly one table; choose it with tables="
            )
        if not is_folder and format not in (None, extension):
            raise ArgumentError(f"the format {format} does not match the extension of {path}")
        if len(delimiter.encode()) != 1:
            raise ArgumentError("the delimiter is one ASCII sign")
        if is_folder and extension.isalpha() and not os.path.isdir(path):
            files_end_in = '.parquet, .arrow or .csv, or in .xlsx together with format="xlsx"'
            warn([f"{path} is a folder, with a file for each table; a file ends in {files_end_in}"])
        options = {
            "format": format or ("parquet" if is_folder else extension),
            "columns": None if columns is None else self[names[0]].select(columns).columns,
            "exclude": self._check_columns(names, names_of(exclude)),
            "text": text,
            "currency": currency,
            "dates": dates,
            "exact": exact,
            "delimiter": ord(delimiter),
            "decimal_comma": decimal_comma,
            "bom": bom,
            "force": force,
        }
        files, errors = {}, []
        for table, file, notices, guarded, error in self._open.export(names, path, is_folder, options):
            if guarded:
                notices.append(
                    f'table "{table}": {guarded} cells that a spreadsheet would run as a formula '
                    "got a leading apostrophe; exact=True turns that off"
                )
            warn(notices)
            if error:
                errors.append(about(file, error) if isinstance(error, Error) else error)
            elif file:
                files[table] = file
        if errors:
            warn(map(str, errors[1:]))
            raise errors[0]
        return files

    def _check_columns(self, tables: list[str], names: list[str]) -> list[str]:
        """Returns the names if each is a column of some table. A misspelt one would exclude nothing."""
        known: set[str] = set()
        for table in tables if names else []:
            # Exporting a damaged table says what is wrong with it.
            with contextlib.suppress(Error):
                known.update(map(str.lower, self[table].columns))
        for name in names:
            if name.lower() not in known:
                raise NotFoundError(f'exclude: no table has a column "{name}"')
        return names

    def _summary(self) -> tuple[str, list[list[str]]]:
        name = f" {self._name}" if self._name else ""
        if self._native is None:
            return f"runpack.Model{name}, closed", []
        rows = []
        for table in self.values():
            remarks = ["hidden"] * table.hidden + [table.state] * (table.state != "ready")
            try:
                rows.append(
                    [table.name, f"{len(table):,} rows", f"{len(table.columns)} columns", ", ".join(remarks)]
                )
            except Error:
                rows.append([table.name, "", "", "cannot be read"])
        return f"runpack.Model{name}, {len(rows)} tables", rows

    def __repr__(self) -> str:
        return _display.as_text(*self._summary())

    def _repr_html_(self) -> str:
        title, rows = self._summary()
        return _display.as_html(title, [], rows)
