"""A Spark data source over one model, a folder of them, or a pattern.

    runpack.spark.register(spark)
    spark.read.format("runpack").option("table", "Sales").load("models/")

| Option | Meaning |
|---|---|
| `table` | The table to read from each model. |
| `pathColumn` | The name of one more column, which holds the model's path. |
| `skipBadModels` | `true` skips a model that lacks the table, has other columns or is damaged. |
| `currency` | `decimal`, the default, or `float`. |
| `dates` | `timestamp`, the default, or `typed` for a date type. Times stay timestamps. |
| `rowsPerTask` | The most rows of one task, where a table is split up. 2,097,152 by default. |
| `cacheBytes` | The most that a worker keeps of its last model between tasks. 4 GiB by default. |
| `max_image_bytes`, ... | The limits of `runpack.open`. |

Every executor needs the package, and must see the files, or identical copies, under the same paths.
"""

import contextlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa
from pyspark.sql import SparkSession, types
from pyspark.sql.datasource import DataSource, DataSourceReader, InputPartition
from pyspark.sql.pandas.types import to_arrow_schema

import runpack
from runpack import _native
from runpack._arguments import whole
from runpack._errors import about, warn
from runpack._kept import kept

__all__ = ["register"]

_TYPES: dict[str, types.DataType] = {
    "int64": types.LongType(),
    "double": types.DoubleType(),
    "decimal": types.DecimalType(19, 4),
    "datetime": types.TimestampNTZType(),
    "date": types.DateType(),
    # Spark 4.0 has no type for a time of day.
    "time": types.TimestampNTZType(),
    "boolean": types.BooleanType(),
    "string": types.StringType(),
    "binary": types.BinaryType(),
}
#: Counting a table's rows means opening its model. Among more models than this, which keep the
#: executors busy anyway, the driver does so only for large files.
_FEW_MODELS = 32
_LARGE_FILE_BYTES = 32 << 20
_BATCH_ROWS = 1 << 14
#: A worker holds an image up to this size whole, and reads a larger one lazily.
_LARGEST_WHOLE_BYTES = 256 << 20
#: A scheme such as `abfss:` or `dbfs:`. One letter would be a drive on Windows.
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:")


def register(spark: SparkSession) -> None:
    """Makes the format `runpack` known to a session."""
    spark.dataSource.register(_Source)


@dataclass
class _Version:
    """What a model's files were like when the job was planned."""

    size: int
    write_key: int
    content_key: int

    def matches(self, stamp: _native.Stamp) -> bool:
        """Whether these are the same files, or identical copies such as each worker may have."""
        if stamp.size() != self.size:
            return False
        return stamp.write_key() == self.write_key or kept.content_key(stamp) == self.content_key


@dataclass
class _Part(InputPartition):
    path: str
    #: Whether the file came from searching a folder, where one with no model is no fault.
    is_found: bool
    rows: range | None = None
    #: None if it has no files to read, as with a broken project.
    version: _Version | None = None


@dataclass
class _Seen:
    """What was learnt about a model while finding the schema, so that planning need not reopen it."""

    version: _Version | None
    #: None if it is skipped.
    rows: int | None


def _fits(actual: str, wanted: types.DataType) -> bool:
    """Whether a column can be read as this type. A date can also be read as a timestamp."""
    return wanted == _TYPES[actual] or (actual == "date" and wanted == _TYPES["datetime"])


def _stamp(path: str) -> _native.Stamp | None:
    try:
        return _native.stamp(path)
    except runpack.FileError as error:
        raise about(path, error) from None
    except runpack.Error:
        # Opening it says what is wrong.
        return None


def _version(path: str, earlier: _Version | None = None) -> _Version | None:
    stamp = _stamp(path)
    if stamp is None:
        return None
    if earlier and earlier.write_key == stamp.write_key():
        return earlier
    return _Version(stamp.size(), stamp.write_key(), stamp.content_key())


def _check_unchanged(part: _Part, opened: _native.Stamp | None) -> None:
    """Raises an error unless the files that had the stamp `opened` are still those that were planned."""
    if opened is None or part.version is None:
        is_unchanged = opened is None and part.version is None
    else:
        is_planned = part.version.matches(opened)
        now = _stamp(part.path)
        is_unchanged = is_planned and now is not None and now.write_key() == opened.write_key()
    if not is_unchanged:
        raise runpack.FileError(
            f"{part.path}: it has changed or gone since the DataFrame was made; load it again"
        )


def _check_is_local(path: str) -> None:
    scheme = _SCHEME.match(path)
    if scheme and scheme[0] != "file:" and not os.path.lexists(re.split(r"[/\\]", path)[0]):
        raise runpack.MissingFileError(
            f"{path}: runpack reads through the file system, and not through Hadoop. The path must be "
            "a mount, such as /Volumes/… or /lakehouse/default/Files/…"
        )


def _resolve_name(name: str, columns: Mapping[str, str]) -> str:
    """The column that a field of the schema means. As in Spark, letter case is ignored."""
    if name in columns:
        return name
    alike = [column for column in columns if column.lower() == name.lower()]
    if len(alike) > 1:
        raise runpack.ArgumentError(f'the field "{name}" is ambiguous: it matches {", ".join(alike)}')
    return alike[0] if alike else name


class _Job:
    """The options, and opening a model's table by them."""

    def __init__(self, options: Mapping[str, str]) -> None:
        given = {name.lower(): value for name, value in options.items()}
        if "table" not in given or not ("path" in given or "paths" in given):
            raise runpack.ArgumentError('give .option("table", NAME) and .load(PATH)')
        if given.get("skipbadmodels", "false").lower() not in ("true", "false"):
            raise runpack.ArgumentError("skipBadModels is true or false")
        self.paths: list[str] = json.loads(given["paths"]) if "paths" in given else [given["path"]]
        self.table, self.path_column = given["table"], given.get("pathcolumn")
        self.skips = given.get("skipbadmodels", "").lower() == "true"
        self.currency: Any = given.get("currency", "decimal")
        self.dates: Any = given.get("dates", "timestamp")
        self.task_rows = max(whole("rowsPerTask", int(given.get("rowspertask", 1 << 21))), 1)
        self.cache_bytes = whole("cacheBytes", int(given.get("cachebytes", 4 << 30)), 64)
        self.limits = {name: int(value) for name, value in given.items() if name.startswith("max_")}

    def parts(self) -> list[_Part]:
        """A part for each model."""
        for given in self.paths:
            _check_is_local(given)
        models, notices = _native.find([os.path.expanduser(path) for path in self.paths])
        warn(notices)
        parts = []
        for path, is_found in models:
            try:
                os.lstat(path)
            except (FileNotFoundError, NotADirectoryError):
                raise runpack.MissingFileError(f"{path}: no file matches") from None
            except OSError:
                # Opening it says what is wrong.
                pass
            parts.append(_Part(os.path.abspath(path), is_found))
        return parts

    def is_path_column(self, name: str) -> bool:
        return self.path_column is not None and name.lower() == self.path_column.lower()

    def outline(self, part: _Part) -> runpack.Table:
        """The table for planning, which needs only the catalog. Errors do not name the file yet."""
        return self._table_of(_native.Model(part.path, self.limits, None, lazy=True))

    def open(self, part: _Part, stamp: _native.Stamp | None) -> runpack.Table:
        """The table for a task, from the worker's last model if that is the same."""

        def make() -> _native.Model:
            model = _native.Model(part.path, self.limits, None, True, _LARGEST_WHOLE_BYTES)
            warn(f"{part.path}: {notice}" for notice in model.notices())
            return model

        return self._table_of(kept.model(stamp, frozenset(self.limits.items()), make))

    def _table_of(self, model: _native.Model) -> runpack.Table:
        return runpack.Model(model, None)[self.table].select(currency=self.currency, dates=self.dates)

    def pass_over(self, part: _Part, error: runpack.Error) -> None:
        """Raises the error with the file's name, unless the file is to be skipped."""
        may_be_no_model = part.is_found and isinstance(error, runpack.NoModelError | runpack.ProtectedError)
        is_bad = self.skips and error._is_bad_model
        if not is_bad and not (may_be_no_model and _native.is_passed_over(part.path)):
            raise about(part.path, error) from None
        warn([f"skipped {part.path}: {error}"])


class _Source(DataSource):
    #: Spark asks for the schema only if the user gives none.
    is_inferred = False
    seen: Mapping[str, _Seen] = {}

    @classmethod
    def name(cls) -> str:
        return "runpack"

    def schema(self) -> types.StructType:
        job = _Job(self.options)
        seen: dict[str, _Seen] = {}
        self.is_inferred = True
        self.seen = seen
        for part in job.parts():
            version = _version(part.path)
            try:
                table = job.outline(part)
                columns = table.types
            except runpack.Error as error:
                job.pass_over(part, error)
                seen[part.path] = _Seen(version, None)
                continue
            # Planning says what is wrong.
            with contextlib.suppress(runpack.Error):
                seen[part.path] = _Seen(version, len(table))
            if any(map(job.is_path_column, columns)):
                raise runpack.ArgumentError(
                    f'the table has a column "{job.path_column}"; choose another pathColumn'
                )
            if job.path_column:
                columns[job.path_column] = "string"
            return types.StructType([types.StructField(name, _TYPES[kind]) for name, kind in columns.items()])
        raise runpack.NotFoundError(
            f'no model in {", ".join(job.paths)} has a table "{job.table}" that can be read'
        )

    def reader(self, schema: types.StructType) -> DataSourceReader:
        return _Reader(_Job(self.options), schema, self.is_inferred, self.seen)


class _Reader(DataSourceReader):
    def __init__(
        self, job: _Job, schema: types.StructType, wants_all: bool, seen: Mapping[str, _Seen]
    ) -> None:
        self.job = job
        self.schema = schema
        self.wants_all = wants_all
        self.seen = seen

    def partitions(self) -> list[_Part]:
        models = self.job.parts()
        step = self.job.task_rows
        parts = []
        for part in models:
            seen = self.seen.get(part.path)
            part.version = _version(part.path, seen.version if seen else None)
            size = part.version.size if part.version else 0
            is_large = os.path.isdir(part.path) or size >= _LARGE_FILE_BYTES
            rows = self._count(part) if is_large or len(models) <= _FEW_MODELS else 0
            if rows is not None:
                shares = [range(start, min(start + step, rows)) for start in range(0, rows, step)]
                parts += [replace(part, rows=share) for share in shares] or [part]
        return parts

    def _count(self, part: _Part) -> int | None:
        """The rows of a model's table, or None if the model is skipped."""
        seen = self.seen.get(part.path)
        if seen and seen.version == part.version:
            return seen.rows
        try:
            return len(self.job.outline(part))
        except runpack.Error as error:
            self.job.pass_over(part, error)
            return None

    def _refuse_type(self, table: runpack.Table, name: str, wanted: types.DataType) -> None:
        """Raises an error that is never skipped, where the options are at fault and not the model."""
        actual = table.types[name]
        if actual in ("datetime", "time") and wanted == _TYPES["date"]:
            # Damage is the other reason for which a date keeps its type.
            self._reader(table, [name], range(0))
            raise runpack.ArgumentError(
                f'column "{name}" is a timestamp here, and a date in the job\'s schema. It is a date only '
                'with the option dates="typed", where the model marks it so and it has no times of day'
            )
        if not self.wants_all:
            raise runpack.ArgumentError(
                f'column "{name}" is {_TYPES[actual].simpleString()}, but the given schema has '
                f"{wanted.simpleString()}; correct the schema, or the options currency and dates"
            )

    def _match_columns(self, table: runpack.Table) -> dict[str, str]:
        """The table's column for each field of the schema, apart from the path column."""
        actual = table.types
        columns, differing = {}, []
        for field in self.schema:
            if field.name == self.job.path_column or (
                self.job.is_path_column(field.name) and field.name not in actual
            ):
                continue
            column = columns[field.name] = _resolve_name(field.name, actual)
            if column not in actual:
                differing.append(column)
            elif not _fits(actual[column], field.dataType):
                self._refuse_type(table, column, field.dataType)
                differing.append(column)
        if self.wants_all:
            differing += actual.keys() - columns.values()
        if differing:
            error = runpack.UnsupportedError(
                f"its table has other columns than the job's: {', '.join(sorted(differing))}"
            )
            error._is_bad_model = True
            raise error
        return columns

    def read(self, partition: Any) -> Iterator[pa.RecordBatch]:
        # For a job with no partitions, Spark makes up one: None, or InputPartition(None).
        if not isinstance(partition, _Part):
            return
        try:
            yield from self._read(partition)
        finally:
            kept.trim(self.job.cache_bytes)

    def _reader(self, table: runpack.Table, columns: list[str], rows: range) -> _native.Reader:
        def make() -> _native.Reader:
            # Dates are read as timestamps, which the schema then casts.
            stored = table.select(dates="timestamp")._native
            # Damage must show before the first row, and to every task alike, or half a model is skipped.
            return stored.reader(columns, (rows.start, rows.stop), _BATCH_ROWS, "plain", self.job.skips)

        return kept.reader((table.name, tuple(columns), self.job.currency, self.job.skips), make)

    def _read(self, partition: _Part) -> Iterator[pa.RecordBatch]:
        stamp = _stamp(partition.path)
        try:
            table = self.job.open(partition, stamp)
            wanted = self._match_columns(table)
            rows = partition.rows or range(len(table))
            reader = self._reader(table, list(wanted.values()), rows)
        except runpack.Error as error:
            self.job.pass_over(partition, error)
            return
        finally:
            _check_unchanged(partition, stamp)
        warn(f"{partition.path}: {notice}" for notice in reader.notices)
        schema = to_arrow_schema(self.schema)
        for start in rows[::_BATCH_ROWS]:
            try:
                decoded = pa.table(reader.read(start, min(start + _BATCH_ROWS, rows.stop)))
            except runpack.Error as error:
                raise about(partition.path, error) from None
            columns = dict(zip(wanted, decoded.columns, strict=True))
            for name in set(schema.names) - wanted.keys():
                columns[name] = pa.repeat(partition.path, min(_BATCH_ROWS, rows.stop - start))
            yield from (
                pa.table([columns[name] for name in schema.names], names=schema.names)
                .cast(schema)
                .to_batches()
            )
