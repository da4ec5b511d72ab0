"""From Arrow to the types that an analyst expects in pandas."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from runpack import _native


def frame(batches: _native.Batches, rows: int) -> pd.DataFrame:
    """Converts the columns side by side. Arrow and NumPy copy without the GIL."""
    table = pa.table(batches)
    with ThreadPoolExecutor(pa.cpu_count()) as threads:
        columns = dict(zip(table.column_names, threads.map(_column, table.columns), strict=True))
    return pd.DataFrame(columns, index=pd.RangeIndex(rows), copy=False)


def _column(values: pa.ChunkedArray) -> Any:
    kind = values.type
    if pa.types.is_dictionary(kind):
        return _categories(values)
    if pa.types.is_string_view(kind):
        # From pandas 3 on, `str` is a type of its own.
        strings = (
            pd.Series(dtype="str").dtype
            if int(pd.__version__.split(".")[0]) >= 3
            else pd.StringDtype("pyarrow")
        )
        return strings.__from_arrow__(values.cast(pa.large_string()))
    if pa.types.is_decimal(kind) or pa.types.is_date(kind) or pa.types.is_time(kind):
        return pd.arrays.ArrowExtensionArray(values)
    if pa.types.is_binary_view(kind):
        return values.cast(pa.large_binary()).to_numpy()
    if values.null_count and pa.types.is_int64(kind):
        return pd.arrays.IntegerArray(_own(pc.fill_null(values, 0)), _own(values.is_null()))
    if values.null_count and pa.types.is_boolean(kind):
        return pd.arrays.BooleanArray(_own(pc.fill_null(values, False)), _own(values.is_null()))
    return _own(values)


def _own(values: pa.ChunkedArray) -> Any:
    """A NumPy array that can be written to, which a view of Arrow's memory cannot."""
    chunks = values.chunks or [pa.array([], values.type)]
    return np.concatenate([chunk.to_numpy(zero_copy_only=False) for chunk in chunks])


def _categories(values: pa.ChunkedArray) -> pd.Categorical:
    """The model's dictionary is in no order, and may have repeated and unused entries."""
    if not values.chunks:
        return pd.Categorical([])
    entries, categories = pd.factorize(values.chunk(0).dictionary.to_pandas(), sort=True)
    keys = _own(pc.fill_null(pa.chunked_array([chunk.indices for chunk in values.chunks]), -1))
    return pd.Categorical.from_codes(np.append(entries, -1)[keys], categories).remove_unused_categories()
