"""Zero-RLE: rows of bytes with their zeros left out."""

from typing import Any

from runpack import _native
from runpack._arguments import Buffer, integers, new_bytes, whole
from runpack._errors import ArgumentError

__all__ = ["decode", "decode_rows", "encode"]


def decode(
    data: Buffer, size: int | None = None, *, out: Buffer | None = None, kernel: str | None = None
) -> Any:
    """One row, in `out` or in a new bytearray. It is padded with zeros to `size`, or to the size of `out`.

    The GIL is released, so no other thread may read or write `out` during the call.
    """
    if out is None:
        out = new_bytes(_native.zero_rle_len(data) if size is None else whole("size", size))
    elif size is not None and size != memoryview(out).nbytes:
        raise ArgumentError(f"out has {memoryview(out).nbytes} bytes, but size is {size}")
    _native.zero_rle_decode(data, out, kernel)
    return out


def decode_rows(
    data: Buffer, offsets: Any, size: int, *, out: Buffer | None = None, kernel: str | None = None
) -> Any:
    """Many rows of `size` bytes each, back to back. Row `k` is `data[offsets[k]:offsets[k + 1]]`.

    The GIL is released, so no other thread may read or write `out` during the call.
    """
    offsets, size = integers("offsets", offsets, "q"), whole("size", size)
    if out is None:
        out = new_bytes(max(len(offsets) - 1, 0) * size)
    _native.zero_rle_decode_rows(data, offsets, size, out, kernel)
    return out


def encode(row: Buffer, *, trim: bool = False) -> bytes:
    """Encodes one row. `trim` leaves out its last zeros, for a reader that knows its size.

    The row is read in place with the GIL released, so no other thread may write it during the call.
    """
    return _native.zero_rle_encode(row, trim)
