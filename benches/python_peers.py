"""Times the Python package against reading the same table from its Parquet export.

usage: python_peers.py MODEL TABLE
The last figure belongs beside that of `cargo bench -p runpack-benches --bench xm -- widths-1M/06`.
"""

import statistics
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import runpack


def seconds(work: Callable[[], object], rounds: int = 3, calls: int = 1) -> float:
    return statistics.median(timeit.repeat(work, number=calls, repeat=rounds)) / calls


def peak_megabytes(code: str) -> float:
    report = "\nprint([line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line][0])"
    printed = subprocess.run([sys.executable, "-c", code + report], check=True, capture_output=True).stdout
    return int(printed.split()[-1]) / 1000


def main(model: str, table: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        export = Path(folder, "table.parquet")
        runpack.open(model).export(export, tables=table, text="plain")
        assert runpack.open(model)[table].to_polars().equals(pl.read_parquet(export))
        to_pandas = seconds(lambda: runpack.open(model)[table].to_pandas())
        to_polars = seconds(lambda: runpack.open(model)[table].to_polars())
        for name, ours, peer in [
            ("pandas.read_parquet", to_pandas, seconds(lambda: pd.read_parquet(export))),
            ("polars.read_parquet", to_polars, seconds(lambda: pl.read_parquet(export))),
        ]:
            print(f"| {name} | {ours:.3f} s | {peer:.3f} s | {peer / ours:.2f} |")

    start = "import pyarrow, runpack\n"
    stream = f"for _ in pyarrow.RecordBatchReader.from_stream(runpack.open({model!r})[{table!r}]): pass"
    print(
        f"| streaming, above Python's own | {peak_megabytes(start + stream) - peak_megabytes(start):.0f} MB |"
    )

    ids = np.random.default_rng(6).integers(3, 67, 1 << 20, np.uint32)
    room = np.empty(len(ids) + 16, np.uint32)
    encoded, out = runpack.xm.encode(ids), room[-room.ctypes.data % 64 // 4 :][: len(ids)]
    decode = seconds(lambda: runpack.xm.decode(*encoded, out=out), rounds=21, calls=200)
    assert (out == ids).all()
    print(f"| xm.decode of 2**20 rows of 6 bits | {len(ids) / decode / 1e9:.2f} G values/s |")


if __name__ == "__main__":
    main(*sys.argv[1:])
