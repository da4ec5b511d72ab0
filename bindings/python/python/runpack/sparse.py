"""Sparse-matrix streams."""

from typing import Any, NamedTuple

from runpack import _native
from runpack._arguments import Buffer, integers, item_type
from runpack._errors import ArgumentError

__all__ = ["Writes", "decode", "encode"]


class Writes(NamedTuple):
    """A stream's writes in order, as memoryviews of `int64`. The last to a cell wins, and 0 clears it."""

    x: memoryview
    y: memoryview
    values: memoryview


def decode(
    data: Buffer, *, out: tuple[Buffer, Buffer, Buffer] | None = None, kernel: str | None = None
) -> Writes:
    """The writes of a stream. With `out`, three buffers of `int64`, the result is their used parts."""
    writes = Writes(*(memoryview(column).cast("q") for column in _native.sparse_decode(data, kernel)))
    if out is None:
        return writes
    views, count = [memoryview(buffer) for buffer in out], len(writes.x)
    for view in views:
        if (
            item_type(view) != "i8"
            or view.readonly
            or view.ndim != 1
            or not view.c_contiguous
            or len(view) < count
        ):
            raise ArgumentError(f"out must be three writable buffers with room for {count} int64 each")
    for view, column in zip(views, writes, strict=True):
        view.cast("B")[: column.nbytes] = column.cast("B")
    return Writes(*(view[:count] for view in views))


def encode(x: Any, y: Any, values: Any) -> bytes:
    """Encodes the matrix that these writes leave.

    `int64` are read in place with the GIL released, so no other thread may write them during the call.
    """
    return _native.sparse_encode(
        integers("x", x, "q"), integers("y", y, "q"), integers("values", values, "q")
    )
