import contextlib
import threading

import numpy as np
import pytest
import runpack
from runpack import sparse, xm, zero_rle

IDS = np.concatenate([np.full(100, 9), np.arange(5000) % 200 + 3]).astype(np.uint32)


def test_xm_bytes_are_the_formats():
    data, rows, width, low = xm.encode([3, 4, 5, 6, 4])
    assert (data[-8:], rows, width, low) == ((0x1E4).to_bytes(8, "little"), 5, 2, 3)
    assert xm.decode(data, rows=5, width=2, min=3).tolist() == [3, 4, 5, 6, 4]
    assert xm.decode(data, rows=5, width=None, min=7).tolist() == [7, 8, 9, 10, 11]


@pytest.mark.parametrize("kernel", runpack.kernels())
def test_xm_into_numpy(kernel):
    encoded = xm.encode(IDS, kernel=kernel)
    assert encoded == xm.encode(IDS.astype(np.int64)) == xm.encode(np.repeat(IDS, 2)[::2])
    for dtype, base in [(np.uint32, 0), (np.uint8, 3), (np.uint16, 1), (np.int32, 3)]:
        out = np.empty(len(IDS), dtype)
        assert xm.decode(*encoded, out=out, base=base, kernel=kernel) is out and (out == IDS - base).all()
    assert np.asarray(xm.decode(np.frombuffer(encoded.data, np.uint8), *encoded[1:])).dtype == np.uint32


def test_mistakes_are_errors():
    data, rows, width, low = encoded = xm.encode(IDS)
    frozen = np.empty(rows, np.uint32)
    frozen.flags.writeable = False
    unaligned = np.frombuffer(bytearray(4 * rows + 1), np.uint32, rows, 1)
    for out in [
        frozen,
        unaligned,
        np.empty(rows, np.float32),
        np.empty(2 * rows, np.uint32)[::2],
        IDS[1:].copy(),
    ]:
        with pytest.raises(runpack.ArgumentError):
            xm.decode(*encoded, out=out)
    for call, error in [
        (lambda: xm.decode(data[:-9], rows, width, low), runpack.DamagedError),
        (lambda: xm.decode(data, 2**40, width, low), runpack.LimitError),
        (lambda: xm.decode(data, rows, 11, low), runpack.ArgumentError),
        (lambda: xm.decode(data, -1, width, low), runpack.ArgumentError),
        (lambda: xm.decode(*encoded, kernel="fast"), runpack.ArgumentError),
        (lambda: xm.encode([-1]), runpack.ArgumentError),
        (lambda: zero_rle.decode(b"\x00123", size=2), runpack.ArgumentError),
        (lambda: zero_rle.decode(b"", size=2**62), runpack.LimitError),
        (lambda: zero_rle.decode_rows(b"", [0, 5], 2), runpack.DamagedError),
        (lambda: sparse.decode(b"\x81"), runpack.DamagedError),
    ]:
        with pytest.raises(error):
            call()


def test_zero_rle_and_sparse():
    assert zero_rle.encode(bytes([7, 0, 0, 0, 9])) == bytes([0xA7, 7, 0x07, 9])
    assert zero_rle.decode(bytes([0xA7, 7, 0x07, 9]), 6) == bytes([7, 0, 0, 0, 9, 0])
    rows = zero_rle.decode_rows(
        bytes([0x07, 1, 0x78, 2]), np.array([0, 2, 4], np.int32), 3, out=np.ones((2, 3), "u1")
    )
    assert rows.tolist() == [[1, 0, 0], [0, 2, 0]]

    stream, out = (
        sparse.encode(np.array([3, 65]), [-3, 61], [5, 30]),
        [np.zeros(9, np.int64) for _ in range(3)],
    )
    for writes in [sparse.decode(stream), sparse.decode(stream, out=out)]:
        assert sorted(zip(*writes, strict=True)) == [(3, -3, 5), (65, 61, 30)]
    assert sorted(out[2][:2]) == [5, 30]


def test_buffers_that_change_during_a_call_crash_nothing():
    ids = np.tile(IDS, 40)
    encoded = xm.encode(ids)
    data, out, done, decoded = bytearray(encoded.data), bytearray(4 * len(ids)), threading.Event(), 0

    def meddle():
        while not done.is_set():
            data[8:64], ids[::777] = np.random.bytes(56), np.random.randint(2**31)
            data[8:64] = encoded.data[8:64]
            with contextlib.suppress(BufferError):
                out.extend(b"1234")
                del out[-4:]

    thread = threading.Thread(target=meddle)
    thread.start()
    try:
        for _ in range(100):
            with contextlib.suppress(runpack.Error):
                xm.encode(ids)
            with contextlib.suppress(runpack.Error):
                xm.decode(data, *encoded[1:], out=memoryview(out)[: 4 * len(ids)].cast("I"))
                decoded += 1
    finally:
        done.set()
        thread.join()
    assert decoded > 0


@pytest.mark.parametrize("dtype", [object, [("a", "u8"), ("b", object)]])
def test_an_array_of_objects_is_no_output(dtype):
    out = np.zeros(4, dtype)
    with pytest.raises(runpack.ArgumentError, match="objects"):
        runpack.zero_rle.decode(b"\x07\x01", out=out)
    with pytest.raises(runpack.ArgumentError, match="objects"):
        runpack.zero_rle.decode_rows(b"\x07\x01", [0, 2], out.nbytes, out=out)
    assert runpack.zero_rle.decode(b"\x07\x01", out=np.zeros(1, [("On", "u1")]))["On"] == 1
