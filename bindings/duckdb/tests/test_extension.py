"""`RUNPACK_EXTENSION` names the built extension, and `RUNPACK_COMMAND` the command that judges it."""

import datetime
import json
import multiprocessing
import os
import shutil
import subprocess

import duckdb
import pytest


@pytest.fixture
def db():
    connection = duckdb.connect(config={"allow_unsigned_extensions": "true", "threads": 4})
    connection.load_extension(os.environ["RUNPACK_EXTENSION"])
    return connection


def rows(db, query, *arguments):
    return db.execute(query, [str(argument) for argument in arguments]).fetchall()


def assert_equals_its_export(db, model, folder):
    """Returns how many tables were compared, cell for cell and in order."""
    tables = rows(db, "SELECT name FROM runpack_tables(?) WHERE columns > 0", model)
    subprocess.run(
        [os.environ["RUNPACK_COMMAND"], "export", model, "-o", folder], check=True, capture_output=True
    )
    files = "SELECT decode(value), file_name FROM parquet_kv_metadata(?) WHERE key = 'runpack.table'"
    files = dict(rows(db, files, folder / "*.parquet")) if tables else {}
    for (name,) in tables:
        rows(db, "CREATE OR REPLACE TABLE ours AS FROM runpack_read(?, ?)", model, name)
        rows(db, "CREATE OR REPLACE TABLE judge AS FROM read_parquet(?)", files[name])
        assert rows(db, "DESCRIBE ours") == rows(db, "DESCRIBE judge"), (model, name)
        assert rows(db, "SELECT count(*) FROM ours") == rows(db, "SELECT count(*) FROM judge")
        assert rows(db, "SELECT rowid, * FROM ours EXCEPT SELECT rowid, * FROM judge LIMIT 1") == [], (
            model,
            name,
        )
    return len(tables)


def test_built_models_equal_their_export(db, built, tmp_path):
    for name in ["types.abf", "shop.abf", "long.abf"]:
        assert assert_equals_its_export(db, built / name, tmp_path / name) > 0


def test_real_models_equal_their_export(db, corpus, tmp_path):
    answers = [
        path for path in (corpus / "models/expected").iterdir() if "tables" in json.loads(path.read_text())
    ]
    assert (
        sum(
            assert_equals_its_export(db, corpus / "models" / one.stem, tmp_path / one.stem) for one in answers
        )
        > 100
    )


def test_order_counts_and_the_planner(db, built):
    long = f"runpack_read('{built}/long.abf', 'long')"
    assert rows(db, f"SELECT n FROM {long}") == [(n,) for n in range(1_200_000)]
    assert rows(db, f"SELECT n FROM {long} LIMIT 1 OFFSET 700000") == [(700_000,)]
    assert rows(db, f"SELECT max(abs(k - n)) FROM (SELECT row_number() OVER () AS k, n FROM {long})") == [
        (1,)
    ]
    assert rows(db, f"SELECT s, count(*) FROM {long} GROUP BY s ORDER BY s") == [
        ("even", 600_000),
        ("odd", 600_000),
    ]
    assert rows(db, f"SELECT count(*) FROM {long}") == [(1_200_000,)]
    assert "1200000" in rows(db, f"EXPLAIN (FORMAT json) FROM {long}")[0][1]


def test_odd_tables(db, built):
    odd = built / "odd.abf"
    twins = db.execute("FROM runpack_read(?, 'Twins')", [str(odd)])
    assert ([column[0] for column in twins.description], twins.fetchall()) == (["a", "A_1"], [(0, 1)])
    assert rows(db, "FROM runpack_read(?, 'Repeats') ORDER BY s", odd) == [("a",), ("b",), ("b",), (None,)]
    assert rows(db, "SELECT year(d) FROM runpack_read(?, 'Void')", odd) == [(None,), (1970,)]
    assert rows(db, "FROM runpack_read(?, 'Remote')", odd) == []
    assert rows(db, "FROM runpack_tables(?) WHERE state <> 'ready'", odd) == [
        ("Remote", 0, 1, False, "direct_query")
    ]


def test_relationships_and_measures(db, root, built):
    for model in [root / "examples/sample.pbix", built / "template.pbit"]:
        link = ("Sales", "Product", "Products", "Product", "many", "one", True, False)
        assert rows(db, "FROM runpack_relationships(?)", model) == [link]
    measure = ("Sales", "Revenue", "SUM(Sales[Amount])", "#,0.00", None, None, False)
    assert rows(db, "FROM runpack_measures(?)", root / "examples/sample.pbix") == [measure]


def test_columns_have_the_figures_of_the_command(db, root):
    model = root / "examples/sample.pbix"
    sizes = json.loads(subprocess.check_output([os.environ["RUNPACK_COMMAND"], "sizes", model, "--json"]))
    expected = {(t["name"], t["rows"], *c.values()) for t in sizes["tables"] for c in t["columns"]}
    figures = 'table_name, rows, name, "distinct", data, dictionary, hierarchy'
    assert set(rows(db, f"SELECT {figures} FROM runpack_columns(?)", model)) == expected


def test_a_project_without_rows_is_listed(db, root, built, tmp_path):
    shutil.copy(root / "tests/support/shop.tmdl", tmp_path / "model.tmdl")
    assert rows(db, "FROM runpack_tables(?)", tmp_path)[0] == ("Sales", None, 1, False, None)
    columns = rows(db, "SELECT name, type, bytes FROM runpack_columns(?)", tmp_path)
    assert columns == [("Sold On", "datetime", None), ("a.b", None, None)]
    assert rows(db, "FROM runpack_queries(?)", tmp_path)[1] == ("Sales", "Sales", "refresh_policy", "Source")
    kinds = rows(db, "SELECT table_name, kind FROM runpack_queries(?)", built / "template.pbit")
    assert kinds == [("Sales", "partition"), (None, "shared")]


def test_a_pattern_reads_many_models(db, built, tmp_path):
    paths = [str(shutil.copy(built / "shop.abf", tmp_path / name)) for name in ["a.abf", "b.abf"]]
    counts = "SELECT filename, count(*) FROM {} GROUP BY 1 ORDER BY 1"
    read = counts.format("runpack_read(?, 'Sales', filename := true)")
    assert rows(db, read, tmp_path / "*.abf") == [(path, 5000) for path in paths]
    assert rows(db, counts.format("runpack_tables(?, filename := true)"), tmp_path / "*") == [
        (p, 2) for p in paths
    ]
    shutil.copy(built / "narrower.abf", tmp_path)
    with pytest.raises(duckdb.Error, match="narrower.abf: .* other columns"):
        rows(db, read, tmp_path / "*.abf")


def test_bad_input_fails_only_its_query(db, built):
    for call, words in [
        (
            "runpack_read('{}/damaged.abf', 'Sales')",
            'damaged.abf: table "Sales", column "City": a row holds the id 99',
        ),
        ("runpack_read('{}/orphaned.abf', 'Sales')", 'column "Date" belongs to no table'),
        ("runpack_read('{}/shop.abf', 'Sails')", 'nearest: "Sales"'),
        ("runpack_read('{}/shop.abf', NULL)", "is NULL"),
        ("runpack_read('{}/odd.abf', 'Bare')", "has no columns"),
        ("runpack_read('{}/shop.abf', 'Sales', max_table_rows := 9)", "max_table_rows raises it"),
        ("runpack_tables('{}/template.pbit')", "this is a template"),
        ("runpack_tables('{}/none.abf')", "none.abf"),
        ("runpack_tables('{}/*.none')", "no file matches"),
        ("runpack_tables('{}')", "runpack: "),
    ]:
        with pytest.raises(duckdb.Error, match=words):
            rows(db, "FROM " + call.format(built))
    # Only the columns that are asked for are decoded.
    assert rows(db, "SELECT count(Amount) FROM runpack_read(?, 'Sales')", built / "damaged.abf") == [(5000,)]


def bytes_read():
    with open("/proc/self/io") as counts:
        return int(counts.readline().split()[1])


def test_a_model_is_kept_within_the_limit_until_its_file_changes(db, built, tmp_path):
    model = shutil.copy(built / "long.abf", tmp_path / "model")

    def is_read_again():
        before = bytes_read()
        assert rows(db, "SELECT name FROM runpack_tables(?)", model) == [("Long",)]
        return bytes_read() - before >= os.path.getsize(model)

    assert [is_read_again(), is_read_again()] == [True, False]
    db.execute("SET runpack_cache_bytes = 1000")
    is_read_again()
    assert is_read_again()
    db.execute("RESET runpack_cache_bytes")
    is_read_again()
    shutil.copy(built / "shop.abf", model)
    assert rows(db, "SELECT name FROM runpack_tables(?)", model) == [("Sales",), ("Products",)]


def megabytes_read(db, query, model, expected):
    before = bytes_read()
    assert rows(db, query, model) == expected
    return (bytes_read() - before) >> 20


def test_columns_are_kept_by_their_size_and_go_before_their_model(db, built):
    def highest(column, step):
        query = f"SELECT max({column}) FROM runpack_read(?, 'Wide', max_in_memory_bytes := 1000000)"
        return megabytes_read(db, query, built / "wide.abf", [((2**20 - 1) * step,)])

    whole = os.path.getsize(built / "wide.abf") >> 20
    # Room for the model, which keeps 1 MB, and for one column of 4 MB.
    db.execute("SET runpack_cache_bytes = 7000000")
    assert highest("a", 5) >= whole + 4
    assert [highest("a", 5), highest("b", 7), highest("b", 7), highest("a", 5)] == [0, 4, 0, 4]
    db.execute("SET runpack_cache_bytes = 2000000")
    assert [highest("a", 5), highest("a", 5)] == [4, 4]


def test_listings_open_a_model_once_and_read_no_column(db, built):
    model = built / "long.abf"
    whole = os.path.getsize(model) >> 20
    assert megabytes_read(db, "SELECT count(*) FROM runpack_columns(?)", model, [(2,)]) == whole
    assert megabytes_read(db, "SELECT rows FROM runpack_tables(?)", model, [(1_200_000,)]) == 0
    # The damage lies in a chain that holds nothing of the catalog.
    query = "SELECT rows FROM runpack_tables(?, max_in_memory_bytes := 1000)"
    assert rows(db, query, built / "chains.abf") == [(5000,), (6,)]


def test_a_limit_decodes_only_its_own_entries(db, built):
    model = built / "wide.abf"
    first = [(f"#{row}", f"#{row}") for row in range(5)]
    assert rows(db, "SELECT sound, damaged FROM runpack_read(?, 'Wide') LIMIT 5", model) == first
    with pytest.raises(duckdb.Error, match='wide.abf: .*"damaged".*string 299999'):
        rows(db, "SELECT max(damaged) FROM runpack_read(?, 'Wide')", model)
    right = "SELECT count(*) FROM runpack_read(?, 'Wide') WHERE sound = '#' || (a // 5 % 300000)"
    assert [rows(db, right, model) for _ in range(2)] == [[(2**20,)]] * 2


def test_access_settings_are_obeyed(db, built, tmp_path):
    for name in ["allowed", "secret"]:
        (tmp_path / name).mkdir()
        shutil.copy(built / "shop.abf", tmp_path / name / f"{name}-name.abf")
    assert len(rows(db, "FROM runpack_tables(?)", tmp_path / "secret/secret-name.abf")) == 2
    db.execute(f"SET allowed_directories = ['{tmp_path}/allowed']; SET enable_external_access = false")
    assert len(rows(db, "FROM runpack_tables(?)", tmp_path / "allowed/*.abf")) == 2
    with pytest.raises(duckdb.Error, match="disabled by configuration"):
        rows(db, "FROM runpack_read(?, 'Sales')", tmp_path / "secret/secret-name.abf")
    for pattern in ["secret/*.abf", "*/*.abf", "allowed/../secret/*", "allowed/*/../../secret/*"]:
        with pytest.raises(duckdb.Error) as raised:
            rows(db, "FROM runpack_tables(?)", tmp_path / pattern)
        assert "secret-name" not in str(raised.value) and "no file matches" not in str(raised.value)


def test_patterns_find_what_glob_finds(db, built, tmp_path):
    for name in ["2026/a.abf", "2026/deep/b.abf", ".hidden/c.abf", "d.abf", "e1.abf"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(built / "small.abf", tmp_path / name)
    (tmp_path / "latest").symlink_to("2026")
    (tmp_path / "link.abf").symlink_to("d.abf")
    db.execute(f"SET home_directory = '{tmp_path}'")
    endings = [
        "**",
        "**/*.abf",
        "*/*.abf",
        "2026/**",
        "*.abf",
        "?[0-9].abf",
        "[!d]*.abf",
        "**/deep/b.abf",
        "e**f",
    ]
    patterns = [f"{tmp_path}/{ending}" for ending in endings] + ["~/*.abf", f"file://{tmp_path}/*/*.abf"]
    for paths in patterns:
        ours = db.execute("SELECT filename FROM runpack_tables(?, filename := true)", [paths]).fetchall()
        assert sorted(ours) == sorted(db.execute("FROM glob(?)", [paths]).fetchall()), paths
    twice = db.execute(
        "SELECT filename FROM runpack_tables(?, filename := true)", [patterns[1:4:2]]
    ).fetchall()
    assert sorted(twice) == sorted(db.execute("FROM glob(?)", [patterns[1]]).fetchall())


def test_what_is_skipped(db, built, tmp_path):
    for name in ["shop.abf", "remote.pbix", "template.pbit"]:
        shutil.copy(built / name, tmp_path)
    for name in ["~$shop.xlsx", "._shop.abf", "notes.txt"]:
        (tmp_path / name).write_text("no model")
    count = "SELECT count(*) FROM runpack_read(?, 'Sales'{})"
    assert rows(db, count.format(""), tmp_path / "*") == [(5000,)]

    (tmp_path / "a failed download.pbix").touch()
    with pytest.raises(duckdb.Error, match="download.pbix: no data model"):
        rows(db, count.format(""), tmp_path / "*")
    for name in ["damaged.abf", "odd.abf"]:
        shutil.copy(built / name, tmp_path)
    shutil.copy(built / "narrower.abf", tmp_path / "z.abf")
    skipping = count.format(", skip_bad_models := true{}")
    assert rows(db, skipping.format(""), tmp_path / "*") == [(5000,)]
    with pytest.raises(duckdb.Error, match="max_table_rows"):
        rows(db, skipping.format(", max_table_rows := 9"), tmp_path / "*")
    with pytest.raises(duckdb.Error, match="none.abf"):
        db.execute(skipping.format(""), [[str(tmp_path / "shop.abf"), str(tmp_path / "none.abf")]]).fetchall()


def make_project(folder, built):
    for part in ["Front", "../Real/.pbi"]:
        (folder / part).mkdir(parents=True)
    (folder / "Shop.pbip").write_text('{"artifacts": [{"report": {"path": "Front"}}]}')
    (folder / "Front/definition.pbir").write_text('{"datasetReference": {"byPath": {"path": "../../Real"}}}')
    shutil.copy(built / "shop.abf", folder / "../Real/.pbi/cache.abf")


def test_a_project_is_read_once_and_only_where_it_is_allowed(db, built, tmp_path):
    make_project(tmp_path / "reports", built)
    count = "SELECT count(*) FROM runpack_read(?, 'Sales')"
    for path in ["reports/Shop.pbip", "reports", "Real", "**"]:
        assert rows(db, count, tmp_path / path) == [(5000,)]
    db.execute(f"SET allowed_directories = ['{tmp_path}/reports']; SET enable_external_access = false")
    with pytest.raises(duckdb.Error, match="disabled by configuration"):
        rows(db, count, tmp_path / "reports/Shop.pbip")


def test_a_prepared_statement_lists_the_files_again(db, built, tmp_path):
    shutil.copy(built / "small.abf", tmp_path)
    db.execute(f"PREPARE counting AS SELECT count(*) FROM runpack_read('{tmp_path}/*.abf', 'Numbers')")
    assert rows(db, "EXECUTE counting") == [(10,)]
    shutil.copy(built / "grown.abf", tmp_path)
    assert rows(db, "EXECUTE counting") == [(35,)]


def test_the_estimate_is_no_maximum(db, built):
    # Twice the first model's 10 rows would fit in 64 bits, and DuckDB would drop its check.
    total = "SELECT sum(CASE WHEN n >= 0 THEN 400000000000000000 ELSE 0 END) FROM runpack_read(?, 'Numbers')"
    paths = [str(built / "small.abf"), str(built / "grown.abf")]
    assert db.execute(total, [paths]).fetchall() == [(35 * 4 * 10**17,)]


def test_a_model_is_read_once_for_a_query_and_kept_under_any_spelling(db, built, tmp_path):
    size = os.path.getsize(shutil.copy(built / "long.abf", tmp_path))
    db.execute(f"SET home_directory = '{tmp_path}'")
    for setting, path, readings in [
        (0, "~/long.abf", 1),
        (2**30, "~/long.abf", 1),
        (2**30, f"file://{tmp_path}/long.abf", 0),
    ]:
        db.execute(f"SET runpack_cache_bytes = {setting}")
        before = bytes_read()
        assert rows(db, f"SELECT max(n) FROM runpack_read('{path}', 'Long')") == [(1_199_999,)]
        assert (bytes_read() - before) // size == readings


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_gets_as_many_threads_as_it_sets(db, built):
    query = "SELECT count(City), count(Amount) FROM runpack_read(?, 'Sales')"
    rows(db, query, built / "shop.abf")

    def child():
        own = duckdb.connect(config={"allow_unsigned_extensions": "true", "threads": 7})
        own.load_extension(os.environ["RUNPACK_EXTENSION"])
        before = len(os.listdir("/proc/self/task"))
        assert rows(own, query, built / "shop.abf") == [(5000, 5000)]
        assert len(os.listdir("/proc/self/task")) == before + 7

    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(60)
    assert process.exitcode == 0


def test_types_to_compute_with(db, built):
    query = (
        "SELECT day, time, late, money FROM runpack_read(?, 'Typed', currency := 'float', dates := 'typed')"
    )
    late = datetime.datetime(1899, 12, 31)
    assert rows(db, query, built / "typed.abf")[1:] == [
        (datetime.date(2026, 2, 1), datetime.time(18, 0, 0, 500_000), late, 34.9),
        (None,) * 4,
    ]


def test_a_sound_model_is_not_skipped_for_its_dates(db, built):
    paths = [str(built / "dates.abf"), str(built / "times.abf")]
    query = "SELECT count(Day) FROM runpack_read(?, 'Days', dates := 'typed', skip_bad_models := true)"
    with pytest.raises(duckdb.Error, match="times.abf: .*column \"Day\".*dates := 'typed'"):
        db.execute(query, [paths]).fetchall()
    assert db.execute(query, [paths[::-1]]).fetchall() == [(4,)]


def test_projects_without_a_pbip_are_found_once(db, built, tmp_path):
    for name in ["A.SemanticModel/definition", "B/.pbi"]:
        (tmp_path / "a b" / name).mkdir(parents=True)
    (tmp_path / "a b/A.SemanticModel/definition/T.tmdl").write_text("table T\n\tmeasure a = 1")
    model = {"model": {"tables": [{"name": "T", "measures": [{"name": "b"}]}]}}
    (tmp_path / "a b/B/model.bim").write_text(json.dumps(model))
    shutil.copy(built / "shop.abf", tmp_path / "a b/B/.pbi/cache.abf")
    for pattern in [tmp_path / "**", f"file://{tmp_path}/a%20b/**"]:
        assert rows(db, "SELECT name FROM runpack_measures(?)", pattern) == [("a",), ("b",)]
        assert rows(db, "SELECT count(*) FROM runpack_read(?, 'Sales')", pattern) == [(5000,)]


def test_later_columns_are_an_option(db, tmp_path):
    link = "relationship r\n\tjoinOnDateBehavior: datePartOnly\n\tfromColumn: T.a\n\ttoColumn: T.a"
    (tmp_path / "model.tmdl").write_text(f"table T\n\tcolumn a\n{link}")
    query = "FROM runpack_relationships(?, filename := true{})"
    assert rows(db, query.format(""), tmp_path)[0][7:] == (False, str(tmp_path))
    assert rows(db, query.format(", all_columns := true"), tmp_path)[0][7:] == (False, True, str(tmp_path))


def test_a_broken_link_is_never_skipped(db, built, tmp_path):
    shutil.copy(built / "shop.abf", tmp_path)
    (tmp_path / "gone.abf").symlink_to("nowhere")
    with pytest.raises(duckdb.Error, match="gone.abf: this symbolic link is broken"):
        rows(db, "FROM runpack_read(?, 'Sales', skip_bad_models := true)", tmp_path / "**/*.abf")


def test_listings_leave_no_file_open(db, built, tmp_path):
    model = shutil.copy(built / "wide.abf", tmp_path)
    for listing in ["runpack_tables", "runpack_columns", "runpack_measures"]:
        rows(db, f"FROM {listing}(?)", model)
        assert model not in [os.path.realpath(f"/proc/self/fd/{fd}") for fd in os.listdir("/proc/self/fd")]
    assert megabytes_read(db, "SELECT name FROM runpack_tables(?)", model, [("Wide",)]) == 0


def test_the_least_recently_used_model_is_evicted(db, built, tmp_path):
    models = {name: shutil.copy(built / "long.abf", tmp_path / name) for name in "abc"}
    size = os.path.getsize(models["a"])
    db.execute(f"SET runpack_cache_bytes = {size * 5 // 2}")

    def is_opened(name):
        return (
            megabytes_read(db, "SELECT max(n) FROM runpack_read(?, 'Long')", models[name], [(1_199_999,)]) > 0
        )

    assert [name for name in "abacab" if is_opened(name)] == list("abcb")
