"""Times `runpack export` as a whole command, against Polars writing the same table from memory.

usage: export_peer.py RUNPACK MODEL TABLE FOLDER
Both write to FOLDER on all cores. Only runpack waits until its file is on the disk.
"""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import polars as pl

ROUNDS = 3


def seconds(write: Callable[[Path], object], path: Path) -> float:
    path.unlink(missing_ok=True)
    start = time.perf_counter()
    write(path)
    return time.perf_counter() - start


def main(runpack: str, model: str, table: str, folder: str) -> None:
    def export(path: Path, *options: str) -> None:
        command = [runpack, "export", model, "--table", table, "-o", str(path), *options]
        subprocess.run(command, check=True, stderr=subprocess.DEVNULL)

    source = Path(folder, "source.arrow")
    export(source, "--force")
    categories = pl.read_ipc(source.read_bytes())
    source.unlink()
    strings = categories.with_columns(pl.col(pl.Categorical).cast(pl.String))
    sides: dict[str, dict[str, Callable[[Path], object]]] = {
        "parquet": {
            "runpack": export,
            "Polars, categories": lambda path: categories.write_parquet(path, compression="snappy"),
            "Polars, strings": lambda path: strings.write_parquet(path, compression="snappy"),
        },
        "csv": {
            "runpack": export,
            "Polars, categories": categories.write_csv,
            "Polars, strings": strings.write_csv,
        },
    }
    for extension, writers in sides.items():
        path, ours = Path(folder, f"timed.{extension}"), 0.0
        for name, write in writers.items():
            median = statistics.median(seconds(write, path) for _ in range(ROUNDS))
            ours = ours or median
            megabytes = path.stat().st_size / 1e6
            print(f"| {extension} | {name} | {median:.3f} s | {megabytes:.1f} MB | {median / ours:.2f} |")
            if extension == "parquet":
                assert pl.read_parquet(path).cast(strings.schema).equals(strings)
        path.unlink()


if __name__ == "__main__":
    main(*sys.argv[1:])
