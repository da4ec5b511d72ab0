"""Checking numbers and buffers before they reach the native code."""

import array
import operator
import sys
from typing import Any

from runpack._errors import ArgumentError, LimitError

#: Anything with the buffer protocol: bytes, a memoryview, an array, a NumPy array.
Buffer = Any

_NATIVE_ORDER = "@=" + ("<" if sys.byteorder == "little" else ">")


def whole(name: str, number: int, bits: int = 63) -> int:
    """Checks that a value is an integer that is not negative, and fits in the given bits."""
    number = operator.index(number)
    if number < 0 or number >> bits:
        raise ArgumentError(f"{name} is {number}, but must be from 0 to {(1 << bits) - 1}")
    return number


def item_type(view: memoryview) -> str:
    """Such as `u4` or `i8` for integers in this machine's byte order, and otherwise the format."""
    code = view.format.lstrip(_NATIVE_ORDER)
    if len(code) == 1 and code in "bhilqnBHILQN":
        return f"{'u' if code.isupper() else 'i'}{view.itemsize}"
    return view.format


def integers(name: str, numbers: Any, code: str) -> Buffer:
    """The numbers as a buffer of the `array` type `code`. A buffer of that type is not copied."""
    wanted = item_type(memoryview(array.array(code)))
    try:
        view = memoryview(numbers)
        if item_type(view) == wanted and view.c_contiguous:
            return view
    except (TypeError, ValueError):
        pass
    try:
        return array.array(code, iter(numbers))
    except (OverflowError, TypeError) as cause:
        raise ArgumentError(f"{name} must be integers that fit in {wanted}: {cause}") from None


def new_bytes(size: int) -> bytearray:
    """Zeroed memory for a result."""
    try:
        return bytearray(size)
    except (MemoryError, OverflowError):
        raise LimitError(f"not enough memory for {size} bytes") from None
