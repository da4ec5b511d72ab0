"""A table, or a part of one."""

import copy
from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal

from runpack import _display, _native
from runpack._arguments import whole
from runpack._errors import ArgumentError, Error, warn

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

Currency = Literal["decimal", "float"]
Dates = Literal["timestamp", "typed"]
Text = Literal["plain", "dictionary", "view"]
Columns = str | Iterable[str] | None
Rows = range | slice | None

_STREAM_ROWS = 1 << 14
#: A frame that is kept gains from fewer and longer chunks.
_FRAME_ROWS = 1 << 18
_SHOWN_ROWS = 10
#: A selection of up to this many rows shows them in a prompt.
_FEW_ROWS = 60


def names_of(names: str | Iterable[str]) -> list[str]:
    """A lone name as a list of one."""
    return [names] if isinstance(names, str) else list(names)


class Table:
    """A table of a model. It decodes nothing until it is read, and can be read any number of times.

    It is an Arrow stream: pass it to `pyarrow.table`, `polars.DataFrame` or a DuckDB query.
    """

    def __init__(self, native: _native.Table) -> None:
        self._native = self._stored = native
        self._currency: Currency = "decimal"
        self._dates: Dates = "timestamp"
        self._columns: list[str] | None = None
        self._rows: range | None = None
        self._batch_size: int | None = None
        self._text: Text = "plain"

    @property
    def name(self) -> str:
        """Its name, exactly as stored."""
        return self._native.about()[0]

    @property
    def hidden(self) -> bool:
        """Whether it is hidden from report authors."""
        return self._native.about()[1]

    @property
    def state(self) -> str:
        """`ready`, or why the file lacks rows, such as `never_loaded` or `direct_query`."""
        return self._native.about()[2]

    @property
    def columns(self) -> list[str]:
        """The names of its columns."""
        return list(self.types)

    @property
    def types(self) -> dict[str, str]:
        """Each column's type: int64, double, decimal, datetime, date, time, boolean, string or binary."""
        return dict(self._native.columns(self._columns))

    @property
    def _range(self) -> range:
        return range(self._native.rows()) if self._rows is None else self._rows

    def __len__(self) -> int:
        return len(self._range)

    def select(
        self,
        columns: Columns = None,
        *,
        rows: Rows = None,
        batch_size: int | None = None,
        text: Text | None = None,
        currency: Currency | None = None,
        dates: Dates | None = None,
    ) -> "Table":
        """Some rows or columns of the table, or other types or batches. Omitted options stay as they are.

        `rows` is a range or a slice, with a step of 1. `text` is "plain" for ordinary strings,
        "dictionary" for categories, or "view" for strings that point into the model's dictionary.
        `currency` is "decimal", which is exact, or "float". `dates` is "timestamp", or "typed" for separate
        dates and times where the model says so and no value would change. That suits Polars and
        DuckDB; in pandas such a column cannot be compared with text, and cannot be resampled.
        """
        part = copy.copy(self)
        if columns is not None:
            part._columns = [name for name, _ in self._native.columns(names_of(columns))]
            if len(set(part._columns)) < len(part._columns):
                raise ArgumentError("a column is named twice")
        if rows is not None:
            if not isinstance(rows, range | slice) or rows.step not in (None, 1):
                raise ArgumentError("rows is a range or a slice, with a step of 1")
            part._rows = self._range[rows.start : rows.stop]
        if batch_size is not None:
            if whole("batch_size", batch_size) == 0:
                raise ArgumentError("a batch needs at least one row")
            part._batch_size = batch_size
        if text is not None:
            if text not in ("plain", "dictionary", "view"):
                raise ArgumentError(f'text is "plain", "dictionary" or "view", not {text!r}')
            part._text = text
        if currency is not None or dates is not None:
            part._currency = self._currency if currency is None else currency
            part._dates = self._dates if dates is None else dates
            part._native = self._stored.with_types(part._currency, part._dates)
        return part

    def head(self, n: int = 5) -> "Table":
        """Its first `n` rows, as a table. A negative `n` leaves out that many of the last."""
        return self.select(rows=slice(n))

    def _reader(self, columns: list[str], rows: range, batch_size: int = _FRAME_ROWS) -> _native.Reader:
        batch_rows = self._batch_size or batch_size
        reader = self._native.reader(columns, (rows.start, rows.stop), batch_rows, self._text, False)
        warn(reader.notices)
        return reader

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The rows as a new Arrow C stream, decoded a few batches ahead of the reader.

        A `requested_schema` must have as many fields as the table. Its types are left to the reader to cast.
        """
        if requested_schema is not None:
            fields = _native.field_count(requested_schema)
            if fields != len(self.columns):
                raise ArgumentError(
                    f"the requested schema has {fields} fields, but the table has {len(self.columns)}; "
                    "choose columns with select()"
                )
        reader = self._reader(self.columns, self._range, _STREAM_ROWS)
        return reader.stream(self._range.start, self._range.stop, self._text == "view")

    def __arrow_c_schema__(self) -> object:
        """The schema of that stream. This decodes no rows."""
        empty = self._native.empty(self.columns, self._text)
        return (empty if self._text == "view" else empty.without_views()).__arrow_c_schema__()

    def _read(self, batch_size: int = _FRAME_ROWS) -> _native.Batches:
        rows = self._range
        return self._reader(self.columns, rows, batch_size).read(rows.start, rows.stop)

    def to_pandas(
        self,
        columns: Columns = None,
        *,
        rows: Rows = None,
        text: Text | None = None,
        currency: Currency | None = None,
        dates: Dates | None = None,
    ) -> "pandas.DataFrame":
        """The table as a pandas frame, with the options of `select`. This needs pyarrow too.

        Whole numbers and booleans with nulls get the nullable types, and timestamps are
        `datetime64[ms]`, which reaches the year 9999. To compute with money, give `currency="float"`.
        """
        from runpack import _pandas

        part = self.select(columns, rows=rows, text=text, currency=currency, dates=dates)
        # With one batch, each number is decoded into the array that the frame keeps.
        return _pandas.frame(part._read(max(len(part), 1)), len(part))

    def to_polars(
        self,
        columns: Columns = None,
        *,
        rows: Rows = None,
        text: Text | None = None,
        currency: Currency | None = None,
        dates: Dates | None = None,
    ) -> "polars.DataFrame":
        """The table as a Polars frame, with the options of `select`."""
        import polars

        return polars.DataFrame(
            self.select(columns, rows=rows, text=text, currency=currency, dates=dates)._read()
        )

    def to_arrow(
        self,
        columns: Columns = None,
        *,
        rows: Rows = None,
        text: Text | None = None,
        currency: Currency | None = None,
        dates: Dates | None = None,
    ) -> "pyarrow.Table":
        """The table as a pyarrow table, with the options of `select`."""
        import pyarrow

        part = self.select(columns, rows=rows, text=text, currency=currency, dates=dates)
        return pyarrow.table(part._read() if part._text == "view" else part._read().without_views())

    def scan(self, *, currency: Currency | None = None, dates: Dates | None = None) -> "polars.LazyFrame":
        """The table as a lazy Polars frame, which decodes only the columns and rows that a query needs."""
        from runpack import _polars

        part = self.select(currency=currency, dates=dates)
        return _polars.scan(part._native.empty(part.columns, part._text), part._reader, part._range)

    def _title(self) -> str:
        return f"runpack.Table {self.name}, {len(self):,} rows"

    def _cells(self, rows: range) -> list[list[str]]:
        reader = self._native.reader(self.columns, (rows.start, rows.stop), _FEW_ROWS, "plain", False)
        return reader.read(rows.start, rows.stop).formatted()

    def __repr__(self) -> str:
        try:
            if self._rows and len(self._rows) <= _FEW_ROWS and self.columns:
                headers = [self.columns, list(self.types.values())]
                return _display.as_fitted_text(self._title(), headers + self._cells(self._rows))
            return _display.as_text(self._title(), list(self.types.items()))
        except Error as error:
            return _display.as_text(f"runpack.Table, which cannot be read: {error}", [])

    def _repr_html_(self) -> str:
        try:
            cells = self._cells(self._range[:_SHOWN_ROWS])
            return _display.as_html(self._title(), [self.columns, list(self.types.values())], cells)
        except Error as error:
            return _display.as_html(f"runpack.Table, which cannot be read: {error}", [], [])
