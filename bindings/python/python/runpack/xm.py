"""XMHybridRLE, the column format of Power BI and Power Pivot."""

from typing import Any, NamedTuple

from runpack import _native
from runpack._arguments import Buffer, integers, item_type, new_bytes, whole
from runpack._errors import ArgumentError, LimitError

__all__ = ["Encoded", "decode", "encode"]


class Encoded(NamedTuple):
    """A segment, and what is needed to read it. The bytes do not hold the other three."""

    data: bytes
    rows: int
    width: int
    min: int


def decode(
    data: Buffer,
    rows: int,
    width: int | None,
    min: int,
    *,
    out: Buffer | None = None,
    base: int = 0,
    kernel: str | None = None,
) -> Any:
    """The ids of a segment: in `out`, or else in a new memoryview of `uint32` that NumPy can wrap.

    A `width` of None is a sequence. `out` has exactly `rows` items. If they are `uint8`, `uint16` or
    `int32`, it gets each id less `base`, and an id that does not fit is an error. Without `out`, the
    limit is 2**27 rows.

    The GIL is released, so no other thread may read or write `out` during the call.
    """
    layout = whole("rows", rows), None if width is None else whole("width", width, 32), whole("min", min, 32)
    if out is None:
        if rows > _native.DEFAULT_ROW_LIMIT:
            raise LimitError(f"{rows} rows pass the limit of {_native.DEFAULT_ROW_LIMIT}; give out= for more")
        out = memoryview(new_bytes(4 * rows)).cast("i" if base else "I")
    view = memoryview(out)
    items = item_type(view)
    if items == "u4" and not base:
        _native.xm_decode(data, layout, view, None, kernel)
    elif items in ("u1", "u2", "i4"):
        _native.xm_decode(data, layout, view, (whole("base", base, 32), view.itemsize), kernel)
    else:
        raise ArgumentError(f"out must hold uint8, uint16 or int32, or with no base uint32; not {items}")
    return out


def encode(
    ids: Any, *, width: int | None = None, min: int | None = None, kernel: str | None = None
) -> Encoded:
    """Encodes ids, by default at the narrowest width above the lowest.

    `uint32` are read in place with the GIL released, so no other thread may write them during the call.
    """
    if width is None and min is not None:
        raise ArgumentError("min needs a width")
    width = None if width is None else whole("width", width, 32)
    min = None if min is None else whole("min", min, 32)
    return Encoded(*_native.xm_encode(integers("ids", ids, "I"), width, min, kernel))
