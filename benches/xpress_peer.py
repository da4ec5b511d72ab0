"""The peer's side of the XPress9 benchmark: the C decoder in PyPI's xpress9, called directly.

Standard input gives a stream's length on a line and then its bytes; the answer is the SHA-256 of its
output. Each further line is a number of passes; the answer is the seconds spent in the C function.
"""

import ctypes
import hashlib
import struct
import sys
import time

import xpress9

SIGNATURE_BYTES = 102

library = ctypes.CDLL(xpress9.__file__)
library.Initialize.restype = ctypes.c_void_p
library.Terminate.argtypes = [ctypes.c_void_p]
library.Decompress.argtypes = [ctypes.c_void_p, ctypes.c_char_p, ctypes.c_int, ctypes.c_void_p, ctypes.c_int]

stream = sys.stdin.buffer.read(int(sys.stdin.buffer.readline()))
chunks, offset, total = [], SIGNATURE_BYTES, 0
while offset < len(stream):
    size, stored = struct.unpack_from("<II", stream, offset)
    chunks.append((stream[offset + 8 : offset + 8 + stored], total, size))
    offset, total = offset + 8 + stored, total + size
image = ctypes.create_string_buffer(total)


def decode() -> float:
    context = library.Initialize()
    start = time.perf_counter()
    for payload, at, size in chunks:
        assert library.Decompress(context, payload, len(payload), ctypes.addressof(image) + at, size) == size
    seconds = time.perf_counter() - start
    library.Terminate(context)
    return seconds


decode()
print(hashlib.sha256(image.raw).hexdigest(), flush=True)
for line in sys.stdin.buffer:
    print(sum(decode() for _ in range(int(line))), flush=True)
