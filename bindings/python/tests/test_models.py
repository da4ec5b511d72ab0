import gc
import io
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import runpack


def test_a_path_bytes_or_a_file_give_a_mapping(built):
    path = built / "shop.abf"
    content = path.read_bytes()
    for source in [path, str(path), content, bytearray(content), memoryview(content), io.BytesIO(content)]:
        with runpack.open(source) as model:
            assert {name: len(table) for name, table in model.items()} == {"Sales": 5000, "Products": 6}
            assert "sales" in model and "Sails" not in model and 1 not in model
    with pytest.raises(runpack.Error, match="closed"):
        model["Sales"]


def test_errors_are_also_the_built_in_ones(built, tmp_path):
    shop = built / "shop.abf"
    for call, classes, words in [
        (lambda: runpack.open(tmp_path / "no"), (runpack.MissingFileError, FileNotFoundError), "/no: "),
        (lambda: runpack.open(shop)["Sails"], (runpack.NotFoundError, KeyError), 'nearest: "Sales"'),
        (lambda: runpack.open(shop)["Sales"].select("Amuont"), (KeyError,), 'nearest: "Amount"'),
        (lambda: runpack.open(b"text"), (runpack.NoModelError, ValueError), "no data model"),
        (lambda: runpack.open(b".pfile"), (runpack.ProtectedError,), "protected"),
        (lambda: runpack.open(shop.read_bytes()[:5000]), (runpack.DamagedError,), "backup directory"),
        (lambda: runpack.open(shop, max_image_bytes=9), (runpack.LimitError,), "max_image_bytes raises it"),
        (lambda: runpack.open(shop, max_speed=9), (runpack.ArgumentError,), "no limit"),
        (lambda: runpack.open(io.StringIO("")), (runpack.ArgumentError,), "'rb'"),
    ]:
        with pytest.raises(runpack.Error, match=words) as raised:
            call()
        assert all(isinstance(raised.value, one) for one in classes)
        assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_damage_names_its_column(built):
    sales = runpack.open(built / "damaged.abf")["Sales"]
    for read in [sales.to_pandas, sales.to_polars]:
        with pytest.raises(runpack.DamagedError) as raised:
            read()
        assert (raised.value.table, raised.value.column) == ("Sales", "City")
    with pytest.raises(pa.ArrowException, match='column "City": a row holds the id 99'):
        pa.table(sales)
    assert len(sales.to_polars("Amount")) == 5000


def test_notices_are_warnings_at_the_callers_line(built):
    with pytest.warns(runpack.Notice, match='"Remote" is DirectQuery') as caught:
        assert runpack.open(built / "odd.abf")["Remote"].to_pandas().shape == (0, 1)
    assert caught[0].filename == __file__


def test_names_and_cells_stay_text(built):
    model = runpack.open(built / "odd.abf")
    table = model["<b>$x$\x1b"]
    pages = model._repr_html_() + table._repr_html_()
    assert "&lt;script&gt;" in pages and not any(bad in pages for bad in ["<b>", "<i>", "<script", "$x$"])
    assert "\x1b" not in repr(model) + repr(table) and "direct_query" in repr(model)
    assert pa.table(table).to_pydict() == {"<i>\ufffd": ["<script>"]}


def test_arrays_and_streams_outlive_their_model(built):
    with runpack.open(built / "types.abf") as model:
        table, stream = pa.table(model["Types"]), pa.RecordBatchReader.from_stream(model["Types"])
    del model
    gc.collect()
    assert table["text"][4].as_py() == "the quick brown fox jumps" and stream.read_all().equals(table)


def test_export(built, tmp_path):
    model = runpack.open(built / "shop.abf")
    files = model.export(tmp_path / "out")
    assert pq.read_table(files["Sales"]).to_pydict() == pa.table(model["Sales"]).to_pydict()
    with pytest.raises(FileExistsError, match="force=True replaces it"):
        model.export(tmp_path / "out")
    model.export(tmp_path / "one.csv", tables="products", columns=["name", "Price"], delimiter=";")
    assert (tmp_path / "one.csv").read_text().startswith("Name;Price\nKettle;34.9000\n")
    with pytest.raises(runpack.DamagedError, match="Sales.arrow"):
        runpack.open(built / "damaged.abf").export(tmp_path / "half", format="arrow")
    assert [path.name for path in (tmp_path / "half").iterdir()] == ["Products.arrow"]


def test_the_command_comes_with_the_package(root, built):
    command, sample = Path(sys.executable).with_name("runpack"), root / "examples/sample.pbix"
    printed = subprocess.run([command, "describe", sample, "--json"], capture_output=True, check=True).stdout
    assert json.loads(printed) == runpack.open(sample).describe()
    assert subprocess.run([command, "nonsense"], capture_output=True, check=False).returncode == 2
    assert runpack.describe(built / "template.pbit")["relationships"][0]["to_table"] == "Products"


def test_a_project_is_described_by_its_definition(root, built, tmp_path):
    (tmp_path / "model.tmdl").write_bytes((root / "tests/support/shop.tmdl").read_bytes())
    assert runpack.describe(tmp_path)["functions"][0]["name"] == "Twice"
    (tmp_path / ".pbi").mkdir()
    (tmp_path / ".pbi/cache.abf").write_bytes((built / "shop.abf").read_bytes())
    with pytest.warns(runpack.Notice, match="cache is stale"):
        model = runpack.open(tmp_path)
    with pytest.warns(runpack.Notice, match="cache is stale"):
        assert model.describe()["tables"][0]["rows"] == model.sizes()["tables"][0]["rows"] == 5000


def test_a_lazy_model_gives_the_old_rows_or_says_that_its_file_has_changed(built, tmp_path):
    path = shutil.copy(built / "wide.abf", tmp_path)
    whole = runpack.open(path)
    lazy = pickle.loads(pickle.dumps(runpack.open(path, lazy=True)))
    assert len(lazy["Wide"]) == 2**20
    assert lazy["Wide"].to_arrow(["b", "sound"]) == whole["Wide"].to_arrow(["b", "sound"])
    with open(path, "r+b") as file:
        file.seek(100_000)
        file.write(b"changed")
    with pytest.raises(runpack.FileError, match="has changed since it was opened"):
        lazy["Wide"].to_arrow("a")
    assert whole["Wide"].to_arrow("a")["a"].to_pylist() == list(range(0, 5 * 2**20, 5))


def test_a_few_rows_need_only_their_entries(built):
    table = runpack.open(built / "wide.abf")["Wide"].select("damaged")
    first = ["#0", "#1", "#2"]
    assert table.head(3).to_arrow()["damaged"].to_pylist() == first
    assert table.to_pandas(rows=range(300_000, 300_003))["damaged"].tolist() == first
    assert table.scan().head(3).collect()["damaged"].to_list() == first
    assert "<td>#2</td>" in table._repr_html_()
    with pytest.raises(runpack.DamagedError, match="string 299999"):
        table.to_arrow()


def test_verify(built):
    assert runpack.open(built / "shop.abf").verify() is None
    with pytest.raises(runpack.DamagedError, match="the id 99") as raised:
        runpack.open(built / "damaged.abf").verify()
    assert (raised.value.table, raised.value.column) == ("Sales", "City")


def test_a_few_rows_show_their_values_within_the_terminal(built, monkeypatch):
    sales = runpack.open(built / "shop.abf")["Sales"]
    assert "2026-01-01" not in repr(sales) + repr(sales.head(61))
    monkeypatch.setenv("COLUMNS", "45")
    shown = repr(sales.head(3)).splitlines()
    assert [line.split()[0] for line in shown[1:6]] == ["Date", "datetime", *["2026-01-01T00:00:00"] * 3]
    assert shown[6:] == ["  and 3 more columns: Quantity, Amount, Discount"]
    assert max(map(len, shown[:6])) <= 45
    assert "\x1b" not in repr(runpack.open(built / "odd.abf")["<b>$x$\x1b"].head())
