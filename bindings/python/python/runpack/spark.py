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

Every executor needs the package, and must see the files under the same paths.
"""

import contextlib
import json
import os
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
#: A worker holds an image up to this size whole, and reads a larger one on demand.
_LARGEST_WHOLE_BYTES = 256 << 20
#: A missing file, a limit and a mistake are no bad models.
_BAD_MODELS = (
    runpack.DamagedError,
    runpack.NoModelError,
    runpack.NotFoundError,
    runpack.ProtectedError,
    runpack.UnsupportedError,
)


def register(spark: SparkSession) -> None:
    """Makes the format `runpack` known to a session."""
    spark.dataSource.register(_Source)


_Stamp = list[tuple[int, int]]


@dataclass
class _Part(InputPartition):
    path: str
    #: Whether the file came from searching a folder, where one with no model is no fault.
    is_found: bool
    rows: range | None = None
    #: What its files were like when the job was planned.
    stamp: _Stamp | None = None


@dataclass
class _Seen:
    """What was learnt about a model while finding the schema, so that planning need not reopen it."""

    stamp: _Stamp
    #: None if it is skipped.
    rows: int | None


def _fits(actual: str, wanted: types.DataType) -> bool:
    """Whether a column can be read as this type. A date can also be read as a timestamp."""
    return wanted == _TYPES[actual] or (actual == "date" and wanted == _TYPES["datetime"])


def _stamp(path: str) -> _Stamp:
    try:
        return [(status.st_size, status.st_mtime_ns) for status in map(os.stat, _native.files(path))]
    except (OSError, runpack.Error):
        # Opening it says what is wrong.
        return []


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
        parts = []
        for path, is_found in _native.find([os.path.expanduser(path) for path in self.paths]):
            if not os.path.exists(path):
                raise runpack.MissingFileError(f"{path}: no file matches")
            parts.append(_Part(os.path.abspath(path), is_found))
        return parts

    def outline(self, part: _Part) -> runpack.Table:
        """The table for planning, which needs only the catalog. Errors do not name the file yet."""
        return self._table_of(_native.Model(part.path, self.limits, None, lazy=True))

    def open(self, part: _Part) -> runpack.Table:
        """The table for a task, from the worker's last model if that is the same."""

        def make() -> _native.Model:
            model = _native.Model(part.path, self.limits, None, True, _LARGEST_WHOLE_BYTES)
            warn(f"{part.path}: {notice}" for notice in model.notices())
            return model

        return self._table_of(kept.model(part.path, frozenset(self.limits.items()), make))

    def _table_of(self, model: _native.Model) -> runpack.Table:
        return runpack.Model(model, None)[self.table].select(currency=self.currency, dates=self.dates)

    def pass_over(self, part: _Part, error: runpack.Error) -> None:
        """Raises the error with the file's name, unless the file is to be skipped."""
        may_be_no_model = part.is_found and isinstance(error, runpack.NoModelError | runpack.ProtectedError)
        is_bad = self.skips and isinstance(error, _BAD_MODELS)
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
            stamp = _stamp(part.path)
            try:
                table = job.outline(part)
                columns = table.types
            except runpack.Error as error:
                job.pass_over(part, error)
                seen[part.path] = _Seen(stamp, None)
                continue
            # Planning says what is wrong.
            with contextlib.suppress(runpack.Error):
                seen[part.path] = _Seen(stamp, len(table))
            if job.path_column and job.path_column.lower() in map(str.lower, columns):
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
            part.stamp = _stamp(part.path)
            is_large = os.path.isdir(part.path) or sum(size for size, _ in part.stamp) >= _LARGE_FILE_BYTES
            rows = self._count(part) if is_large or len(models) <= _FEW_MODELS else 0
            if rows is not None:
                shares = [range(start, min(start + step, rows)) for start in range(0, rows, step)]
                parts += [replace(part, rows=share) for share in shares] or [part]
        return parts

    def _count(self, part: _Part) -> int | None:
        """The rows of a model's table, or None if the model is skipped."""
        seen = self.seen.get(part.path)
        if seen and seen.stamp == part.stamp:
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

    def _check_columns(self, table: runpack.Table, wanted: dict[str, types.DataType]) -> None:
        actual = table.types
        for name, kind in wanted.items():
            if name in actual and not _fits(actual[name], kind):
                self._refuse_type(table, name, kind)
        differing = [
            name for name, kind in wanted.items() if name not in actual or not _fits(actual[name], kind)
        ]
        if self.wants_all:
            differing += actual.keys() - wanted.keys()
        if differing:
            raise runpack.UnsupportedError(
                f"its table has other columns than the job's: {', '.join(sorted(differing))}"
            )

    def read(self, partition: Any) -> Iterator[pa.RecordBatch]:
        if partition is None:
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
        wanted = {field.name: field.dataType for field in self.schema if field.name != self.job.path_column}
        try:
            table = self.job.open(partition)
            self._check_columns(table, wanted)
            rows = partition.rows or range(len(table))
            reader = self._reader(table, list(wanted), rows)
        except runpack.Error as error:
            self.job.pass_over(partition, error)
            return
        finally:
            if _stamp(partition.path) != partition.stamp:
                raise runpack.FileError(
                    f"{partition.path}: it has changed or gone since the DataFrame was made; load it again"
                )
        warn(f"{partition.path}: {notice}" for notice in reader.notices)
        schema = to_arrow_schema(self.schema)
        for start in rows[::_BATCH_ROWS]:
            try:
                decoded = pa.table(reader.read(start, min(start + _BATCH_ROWS, rows.stop)))
            except runpack.Error as error:
                raise about(partition.path, error) from None
            columns = dict(zip(wanted, decoded.columns, strict=True))
            if self.job.path_column:
                columns[self.job.path_column] = pa.repeat(partition.path, min(_BATCH_ROWS, rows.stop - start))
            yield from (
                pa.table([columns[name] for name in schema.names], names=schema.names)
                .cast(schema)
                .to_batches()
            )
