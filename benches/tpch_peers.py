"""Times query 6 in Polars and DuckDB, on one thread and in memory, and sizes the columns in other formats.

usage: tpch_peers.py FOLDER

The folder holds what the benchmark `tpch` saved there, given `RUNPACK_TPCH_COLUMNS=FOLDER`.
It needs `pip install polars duckdb numpy pyarrow vortex-data pcodec`.
"""

import os
import statistics
import sys
import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

os.environ["POLARS_MAX_THREADS"] = "1"

import duckdb
import numpy as np
import pcodec
import polars as pl
import pyarrow.parquet as pq
import vortex

QUERY = """
    SELECT sum(extendedprice::BIGINT * discount) FROM lineitem
    WHERE shipdate BETWEEN 8766 AND 9130 AND discount BETWEEN 5 AND 7 AND quantity < 24
"""


def report(name: str, query: Callable[[], object], expected: int) -> None:
    assert query() == expected, name
    seconds = statistics.median(timeit.repeat(query, number=1, repeat=21))
    print(f"| {name} | {1e3 * seconds:.2f} ms |")


def time_polars(name: str, frame: pl.DataFrame, expected: int) -> None:
    passes = (
        pl.col("shipdate").is_between(8766, 9130),
        pl.col("discount").is_between(5, 7),
        pl.col("quantity") < 24,
    )
    revenue = (pl.col("extendedprice").cast(pl.Int64) * pl.col("discount")).sum()
    query = frame.lazy().filter(passes).select(revenue)
    report(f"Polars, {name}, in-memory engine", lambda: query.collect(engine="in-memory").item(), expected)
    report(f"Polars, {name}, streaming engine", lambda: query.collect(engine="streaming").item(), expected)


def time_duckdb(frame: pl.DataFrame, expected: int) -> None:
    connection = duckdb.connect(config={"threads": "1"})
    connection.from_arrow(frame.to_arrow()).create("lineitem")
    report("DuckDB, a table of its own", lambda: connection.execute(QUERY).fetchall()[0][0], expected)


def print_sizes(frame: pl.DataFrame) -> None:
    """Each format with its default settings."""
    with tempfile.TemporaryDirectory() as folder:
        pq.write_table(frame.to_arrow(), f"{folder}/Parquet with Snappy", compression="snappy")
        vortex.io.write(frame.to_arrow(), f"{folder}/Vortex")
        sizes = {path.name: path.stat().st_size for path in Path(folder).iterdir()}
    chunks = (pcodec.standalone.simple_compress(column.to_numpy(), pcodec.ChunkConfig()) for column in frame)
    sizes["pcodec"] = sum(map(len, chunks))
    for name, size in sizes.items():
        print(f"| {name} | {8 * size / len(frame):.1f} bits a row |")


def main(folder: str) -> None:
    columns = {path.stem: np.fromfile(path, "<i4") for path in sorted(Path(folder).glob("*.u32"))}
    date, discount = columns["shipdate"], columns["discount"]
    passes = (date >= 8766) & (date <= 9130) & (discount >= 5) & (discount <= 7) & (columns["quantity"] < 24)
    expected = int((columns["extendedprice"][passes].astype(np.int64) * discount[passes]).sum())
    print(
        f"Polars {pl.__version__} and DuckDB {duckdb.__version__}. The revenue is {expected} ten-thousandths."
    )

    frame = pl.DataFrame(columns)
    time_polars("32-bit columns", frame, expected)
    time_polars("narrowest columns", pl.DataFrame([column.shrink_dtype() for column in frame]), expected)
    time_duckdb(frame, expected)
    print_sizes(frame)


if __name__ == "__main__":
    main(*sys.argv[1:])
