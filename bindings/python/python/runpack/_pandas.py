"""From Arrow to the types that an analyst expects in pandas."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from runpack import _native


def frame(batches: _native.Batches, rows: int) -> pd.DataFrame:
    """Takes over the batches' memory. Arrow and NumPy do the rest without the GIL."""
    table = pa.table(batches.without_views())
    with ThreadPoolExecutor(pa.cpu_count()) as threads:
        columns = dict(zip(table.column_names, threads.map(_column, table.columns), strict=True))
    return pd.DataFrame(columns, index=pd.RangeIndex(rows), copy=False)


def _column(values: pa.ChunkedArray) -> Any:
    kind = values.type
    if pa.types.is_dictionary(kind):
        return _categories(values)
    if pa.types.is_large_string(kind):
        # From pandas 3 on, `str` is a type of its own.
        is_own = int(pd.__version__.split(".")[0]) >= 3
        return (pd.Series(dtype="str").dtype if is_own else pd.StringDtype("pyarrow")).__from_arrow__(values)
    if pa.types.is_decimal(kind) or pa.types.is_date(kind) or pa.types.is_time(kind):
        return pd.arrays.ArrowExtensionArray(values)
    if pa.types.is_large_binary(kind):
        return values.to_numpy()
    array = _joined(values)
    numbers = _flags(array, 1) if pa.types.is_boolean(kind) else np.asarray(_Memory(array))
    if not array.null_count:
        return numbers
    is_null = ~_flags(array, 0)
    if pa.types.is_int64(kind):
        return pd.arrays.IntegerArray(numbers, is_null)
    if pa.types.is_boolean(kind):
        return pd.arrays.BooleanArray(numbers, is_null)
    np.putmask(numbers, is_null, np.datetime64("NaT", "ms") if pa.types.is_timestamp(kind) else np.nan)
    return numbers


def _joined(values: pa.ChunkedArray) -> pa.Array:
    return (
        values.chunk(0)
        if values.num_chunks == 1
        else pa.concat_arrays([pa.array([], values.type), *values.chunks])
    )


def _flags(array: pa.Array, buffer: int) -> Any:
    bits = np.frombuffer(array.buffers()[buffer] or b"", np.uint8)
    return np.unpackbits(bits, count=array.offset + len(array), bitorder="little")[array.offset :].view(bool)


class _Memory:
    """An array's values for NumPy to write to, which is sound because nobody else has the array."""

    def __init__(self, array: pa.Array) -> None:
        kind = np.dtype("M8[ms]" if pa.types.is_timestamp(array.type) else array.type.to_pandas_dtype())
        self._buffer = array.buffers()[1] if len(array) else pa.allocate_buffer(kind.itemsize)
        start = self._buffer.address + array.offset * kind.itemsize
        self.__array_interface__ = {
            "version": 3,
            "shape": (len(array),),
            "typestr": kind.str,
            "data": (start, False),
        }


def _categories(values: pa.ChunkedArray) -> pd.Categorical:
    """Sorted categories. The model's dictionary is unsorted, and may have repeated or unused entries."""
    if not values.chunks:
        return pd.Categorical([])
    entries, categories = pd.factorize(values.chunk(0).dictionary.to_pandas(), sort=True)
    keys = pc.fill_null(pa.chunked_array([chunk.indices for chunk in values.chunks]), -1).to_numpy()
    return pd.Categorical.from_codes(np.append(entries, -1)[keys], categories).remove_unused_categories()
