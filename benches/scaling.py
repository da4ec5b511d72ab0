"""Times the same questions on a model and on one with ten times its rows, with no temporary file.

usage: scaling.py RUNPACK EXTENSION SMALL_MODEL LARGE_MODEL OUTPUT_FOLDER [command|duckdb|python|spark...]

Both models have the tables of Regional Sales. Each figure is the best of its runs.
"""

import os
import subprocess
import sys
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

TABLE = "Opportunities"
Figures = Iterator[tuple[str, float, str]]


def best(work: Callable[[], object], runs: int) -> float:
    return min(timeit.repeat(work, number=1, repeat=runs))


def of_command(runpack: str, model: str, folder: Path) -> Figures:
    output = folder / "scaling.parquet"
    export = ["export", model, "--force", "-o", str(output), "--table"]
    peaks: list[int] = []

    def run(arguments: list[str]) -> None:
        environment = {**os.environ, "TMPDIR": str(folder / "missing")}
        child = subprocess.Popen([runpack, *arguments], stdout=subprocess.DEVNULL, env=environment)
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0
        peaks.append(usage.ru_maxrss)

    for name, runs, arguments in [
        ("describe", 3, ["describe", model]),
        ("export of Products", 3, [*export, "Products"]),
        ("export of two columns", 3, [*export, TABLE, "--columns", "Value,CloseDate"]),
        ("verify", 3, ["verify", model]),
        ("export of the table", 1 if os.path.getsize(model) > 1 << 30 else 3, [*export, TABLE]),
    ]:
        seconds = best(partial(run, arguments), runs)
        written = f", a file of {output.stat().st_size / 1e6:.0f} MB" if output.exists() else ""
        output.unlink(missing_ok=True)
        yield name, seconds, f"{peaks[-1] * 1024 / 1e6:.0f} MB{written}"


def of_duckdb(extension: str, model: str) -> Figures:
    import duckdb

    connection = duckdb.connect(config={"allow_unsigned_extensions": "true"})
    connection.load_extension(extension)
    total = f"SELECT sum(Value) FROM runpack_read(?, '{TABLE}')"
    yield "DuckDB, a sum", best(lambda: connection.execute(total, [model]).fetchall(), 1), ""
    yield "DuckDB, the sum again", best(lambda: connection.execute(total, [model]).fetchall(), 9), ""


def of_python(model: str) -> Figures:
    import runpack

    for name, lazy in [("whole", False), ("lazy", True)]:
        table = runpack.open(model, lazy=lazy, max_in_memory_bytes=16 << 30)[TABLE]
        yield f"head(5), {name}", best(table.head(5).to_arrow, 2), ""


def of_spark(model: str) -> Figures:
    import runpack.spark
    from pyspark.sql import SparkSession

    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    spark = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false").getOrCreate()
    runpack.spark.register(spark)

    def total() -> object:
        reader = spark.read.format("runpack").option("table", TABLE).schema("Value long")
        return reader.load(model).groupBy().sum().collect()

    # This starts the JVM and the workers.
    warm_up = spark.read.format("runpack").options(table="Sales", rowsPerTask=1000)
    warm_up.load(str(Path(__file__).parent.parent / "examples/sample.pbix")).count()
    yield "Spark, a sum", best(total, 1), ""


def main(runpack: str, extension: str, small: str, large: str, folder: str, *parts: str) -> None:
    measures: dict[str, Callable[[str], Figures]] = {
        "command": partial(of_command, runpack, folder=Path(folder)),
        "duckdb": partial(of_duckdb, extension),
        "python": of_python,
        "spark": of_spark,
    }
    for part in parts or measures:
        sides = [list(measures[part](model)) for model in (small, large)]
        for (name, short, of_small), (_, long, of_large) in zip(*sides, strict=True):
            print(f"| {name} | {short:.3g} s {of_small} | {long:.3g} s {of_large} | {long / short:.1f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
