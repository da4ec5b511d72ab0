"""A table as a source of Polars' lazy engine."""

from collections.abc import Callable, Iterator

import polars as pl
from polars.io.plugins import register_io_source

from runpack import _native

_WINDOW_ROWS = 1 << 19


def _pick(frame: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """Selects columns by exact name. `select` would take `*` and `^...$` for patterns."""
    return pl.DataFrame([frame.get_column(name) for name in names]) if names else frame.drop("*")


def scan(
    empty: _native.Batches, load: Callable[[list[str], range], _native.Reader], rows: range
) -> pl.LazyFrame:
    """`empty` has the schema, and `load` makes a reader of some columns and rows."""
    no_rows = pl.DataFrame(empty)

    def source(
        columns: list[str] | None, predicate: pl.Expr | None, limit: int | None, _: int | None
    ) -> Iterator[pl.DataFrame]:
        wanted = no_rows.columns if columns is None else columns
        tested = list(dict.fromkeys(predicate.meta.root_names())) if predicate is not None else []
        # A frame with no column has no rows to count or to filter.
        first = tested or wanted or no_rows.columns[:1]
        later = [name for name in wanted if name not in first]
        chosen = rows[:limit]
        first_reader = load(first, chosen)
        later_reader = None
        yield _pick(no_rows, wanted)
        for start in chosen[::_WINDOW_ROWS]:
            frame = pl.DataFrame(first_reader.read(start, min(start + _WINDOW_ROWS, chosen.stop)))
            if predicate is not None:
                passes = frame.select(predicate & pl.repeat(True, pl.len())).to_series().fill_null(False)
                matches = passes.arg_true()
                if matches.is_empty():
                    continue
                # The other columns are decoded only from the first match to the last.
                begin, end = matches[0], matches[-1] + 1
                frame = frame[begin:end]
                if later:
                    later_reader = later_reader or load(later, chosen)
                    frame = frame.hstack(pl.DataFrame(later_reader.read(start + begin, start + end)))
                frame = frame.filter(passes[begin:end])
            yield _pick(frame, wanted)

    return register_io_source(source, schema=no_rows.schema)
