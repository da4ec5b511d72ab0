import dataclasses
import datetime
import os
import pickle
import shutil
import sys

import pyarrow as pa
import pytest
import runpack
from pyspark.sql import SparkSession, functions


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable, SPARK_SCALA_VERSION="2.13")
    session = (
        SparkSession.builder.master("local-cluster[2,1,1024]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.task.maxFailures", "1")
        .config("spark.sql.shuffle.partitions", "2")
        .config("spark.sql.warehouse.dir", str(tmp_path_factory.mktemp("warehouse")))
        .config("spark.scheduler.minRegisteredResourcesRatio", "1")
        .getOrCreate()
    )
    runpack.spark.register(session)
    yield session
    session.stop()


def load(spark, path, table, **options):
    return spark.read.format("runpack").options(table=table, **options).load(str(path))


def test_a_large_table_is_shared_out(spark, built):
    rows = load(spark, built / "long.abf", "Long", rowsPerTask=250_000)
    shares = (
        rows.groupBy(functions.spark_partition_id()).agg(functions.min("n"), functions.count("s")).collect()
    )
    assert sorted(tuple(share[1:]) for share in shares) == [
        (start, min(250_000, 1_200_000 - start)) for start in range(0, 1_200_000, 250_000)
    ]
    # The driver counts as one.
    assert spark.sparkContext._jsc.sc().getExecutorMemoryStatus().size() == 3


def test_every_type(spark, built):
    row = load(spark, built / "types.abf", "Types").collect()[1]
    assert (row.long, str(row.cents), row.flag, row.text, row.blob) == (2**63 - 1, "1.0000", True, "", b"")
    assert row.date == datetime.datetime(9999, 12, 31, 12)


def test_a_bad_model_fails_the_job_by_name_or_is_skipped(spark, built, tmp_path):
    (tmp_path / "deep").mkdir()
    good = [str(shutil.copy(built / "shop.abf", tmp_path / name)) for name in ["a.abf", "deep/b.abf"]]
    shutil.copy(built / "template.pbit", tmp_path)
    assert load(spark, tmp_path / "**/*.abf", "Sales").count() == 10_000
    for name, words in [("damaged", "the id 99"), ("narrower", "other columns"), ("odd", "no table")]:
        bad = shutil.copy(built / f"{name}.abf", tmp_path)
        with pytest.raises(Exception, match=f"{name}.abf: .*{words}"):
            spark.read.format("runpack").option("table", "Sales").load([good[0], str(bad)]).collect()
    rows = load(spark, tmp_path, "Sales", pathColumn="file", skipBadModels=True, rowsPerTask=3000)
    assert sorted(map(tuple, rows.groupBy("file").count().collect())) == [(path, 5000) for path in good]


def test_a_file_that_has_changed_fails_the_job(spark, built, tmp_path):
    path = shutil.copy(built / "small.abf", tmp_path / "model.abf")
    rows = load(spark, path, "Numbers", skipBadModels=True)
    assert rows.count() == 10
    shutil.copy(built / "grown.abf", path)
    with pytest.raises(Exception, match="model.abf: it has changed"):
        rows.count()
    assert load(spark, path, "Numbers").count() == 25


def test_a_limit_or_a_missing_file_is_no_bad_model(spark, built, tmp_path):
    for name in ["small.abf", "grown.abf"]:
        shutil.copy(built / name, tmp_path)
    with pytest.raises(Exception, match="grown.abf: .*max_table_rows"):
        load(spark, tmp_path, "Numbers", skipBadModels=True, max_table_rows=20).count()
    rows = load(spark, tmp_path, "Numbers", skipBadModels=True)
    assert rows.count() == 35
    (tmp_path / "small.abf").unlink()
    with pytest.raises(Exception, match="small.abf: it has changed or gone"):
        rows.count()


def test_a_schema_chooses_columns_and_types(spark, built, tmp_path):
    reader = spark.read.format("runpack").options(table="Products", skipBadModels=True)
    assert tuple(reader.schema("Name string, Product long").load(str(built / "shop.abf")).first()) == (
        "Kettle",
        1,
    )
    row = load(spark, built / "typed.abf", "Typed", currency="float", dates="typed").collect()[1]
    assert (row.day, row.time.hour, row.money) == (datetime.date(2026, 2, 1), 18, 34.9)


def test_the_way_round_names_that_spark_passes_over(spark, built, tmp_path):
    folder = tmp_path / "[2026]"
    runpack.open(built / "shop.abf").export(folder)
    (folder / "Products.parquet").rename(folder / "_Measures.parquet")
    assert spark.read.parquet(f"{tmp_path}/\\[2026\\]/Sales.parquet").count() == 5000
    (tmp_path / "Measures.parquet").symlink_to(folder / "_Measures.parquet")
    assert spark.read.parquet(str(tmp_path / "Measures.parquet")).count() == 6


def readings(path, work):
    """How many times over this process reads a file's bytes meanwhile, and the result."""

    def bytes_read():
        with open("/proc/self/io") as counts:
            return int(counts.readline().split()[1])

    before = bytes_read()
    result = work()
    return (bytes_read() - before) // os.path.getsize(path), result


@pytest.mark.parametrize(("options", "expected"), [({}, [1, 0, 0]), ({"cacheBytes": "1000"}, [1, 1, 1])])
def test_planning_opens_a_model_once_and_so_does_a_worker(built, tmp_path, options, expected):
    """Takes the steps that Spark takes in its own processes."""
    path = shutil.copy(built / "long.abf", tmp_path)
    source = runpack.spark._Source({"path": path, "table": "Long", "rowsPerTask": "400000", **options})
    schema = source.schema()
    reader = pickle.loads(pickle.dumps(source)).reader(schema)
    planning, parts = readings(path, reader.partitions)
    assert planning == 0
    list(reader.read(dataclasses.replace(parts[0], rows=range(1))))
    # That did the imports. This changes only the time of its status, for which it is opened again.
    os.utime(path, ns=(0, os.stat(path).st_mtime_ns))
    tasks = [readings(path, lambda part=part: pa.Table.from_batches(reader.read(part))) for part in parts]
    assert [count for count, _ in tasks] == expected
    assert pa.concat_tables(rows for _, rows in tasks)["n"].to_pylist() == list(range(1_200_000))


def test_tasks_read_a_model_on_demand(spark, built):
    reader = spark.read.format("runpack").options(table="Wide", rowsPerTask=18_000, max_in_memory_bytes=1000)
    rows = reader.schema("a long, sound string").load(str(built / "wide.abf"))
    assert rows.where("sound = concat('#', a div 5 % 300000)").count() == 2**20


def test_the_jobs_own_types_never_skip_a_model(spark, built):
    reader = spark.read.format("runpack").options(table="Days", skipBadModels=True, dates="typed")
    with pytest.raises(Exception, match='times.abf: column "Day" .* dates="typed"'):
        reader.load([str(built / "dates.abf"), str(built / "times.abf")]).collect()
    with pytest.raises(Exception, match='column "Day" is date, but the given schema has string'):
        reader.schema("Day string").load(str(built / "dates.abf")).collect()


def test_a_project_is_read_once_and_a_uri_is_decoded(spark, built, tmp_path):
    (tmp_path / "a b/Shop.SemanticModel/.pbi").mkdir(parents=True)
    (tmp_path / "a b/Shop.pbip").write_text("{}")
    shutil.copy(built / "shop.abf", tmp_path / "a b/Shop.SemanticModel/.pbi/cache.abf")
    (tmp_path / "a b/link").symlink_to(built)
    assert load(spark, f"{(tmp_path / 'a b').as_uri()}/**", "Sales").count() == 5000


def test_a_schema_matches_names_in_any_letter_case(spark, built):
    reader = spark.read.format("runpack").options(table="Products", skipBadModels=True, pathColumn="file")
    rows = reader.schema("NAME string, product long, FILE string").load(str(built / "shop.abf"))
    assert rows.first().asDict() == {"NAME": "Kettle", "product": 1, "FILE": str(built / "shop.abf")}
    twins = (
        spark.read.format("runpack").option("table", "Twins").schema("A long").load(str(built / "odd.abf"))
    )
    assert twins.first().A == 1


def test_a_job_with_no_model_has_no_rows(spark, tmp_path):
    assert spark.read.format("runpack").option("table", "T").schema("a long").load(str(tmp_path)).count() == 0


def test_an_identical_copy_is_read_and_another_file_of_its_size_is_not(spark, built, tmp_path):
    path = tmp_path / "model.abf"
    content = (built / "shop.abf").read_bytes()
    path.write_bytes(content)
    rows = load(spark, path, "Products")
    assert rows.count() == 6

    def replace(content):
        (tmp_path / "new").write_bytes(content)
        (tmp_path / "new").replace(path)

    replace(content)
    assert rows.count() == 6
    replace(content[:5000] + bytes([content[5000] ^ 1]) + content[5001:])
    with pytest.raises(Exception, match="model.abf: it has changed"):
        rows.count()


@pytest.mark.parametrize("path", ["abfss://files@account.example/a.pbix", "dbfs:/models/*.pbix"])
def test_a_remote_path_must_be_a_mount(path):
    with pytest.raises(runpack.MissingFileError, match="must be a mount, such as /Volumes/"):
        runpack.spark._Source({"path": path, "table": "T"}).schema()


def test_a_broken_link_fails_the_job(built, tmp_path):
    shutil.copy(built / "shop.abf", tmp_path)
    (tmp_path / "gone.abf").symlink_to("nowhere")
    source = runpack.spark._Source({"path": f"{tmp_path}/*.abf", "table": "Sales", "skipBadModels": "true"})
    with pytest.raises(runpack.FileError, match="gone.abf: this symbolic link is broken"):
        source.schema()
