import datetime
import hashlib
import json
import struct
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import runpack
from polars.testing import assert_frame_equal


def test_every_reader_takes_a_table_as_often_as_it_likes(built):
    table = runpack.open(built / "long.abf")["Long"]
    for _ in range(2):
        assert pa.table(table)["n"].to_numpy().tolist() == list(range(1_200_000))
        assert pl.DataFrame(table)["s"].str.contains("dd").sum() == 600_000
        connection = duckdb.connect()
        connection.register("t", table)
        assert connection.sql("SELECT count(*) FROM t a JOIN t b USING (n)").fetchall() == [(1_200_000,)]
    assert pa.table(table.select(rows=range(99, 101))).sort_by([("s", "descending")])["n"].to_pylist() == [
        100,
        99,
    ]
    assert pa.table(table.select(text="view"))["s"].type == pa.string_view()


@pytest.mark.skipif(not hasattr(pd.DataFrame, "from_arrow"), reason="pandas takes streams from version 3 on")
def test_pandas_takes_a_table_as_a_stream(built):
    frame = pd.DataFrame.from_arrow(runpack.open(built / "long.abf")["Long"].select(rows=range(2)))
    assert frame.to_dict("list") == {"n": [0, 1], "s": ["even"] * 2}


def test_columns_rows_batches_and_text(built):
    table = runpack.open(built / "long.abf")["Long"]
    part = table.select(["S", "n"], rows=range(95, 120), batch_size=4, text="dictionary").select(
        rows=slice(3, -12)
    )
    batches = list(pa.RecordBatchReader.from_stream(part))
    assert [len(batch) for batch in batches] == [4, 4, 2] and pa.types.is_dictionary(
        batches[0].schema[0].type
    )
    assert batches[0].to_pydict() == {"s": ["even", "even", "odd", "odd"], "n": [98, 99, 100, 101]}
    assert len(table.select(rows=range(1_199_999, 2**40))) == 1 and table.to_pandas(rows=range(0)).shape == (
        0,
        2,
    )
    for mistake in [{"rows": range(0, 9, 2)}, {"batch_size": 0}, {"text": "short"}, {"columns": ["n", "N"]}]:
        with pytest.raises(runpack.ArgumentError):
            table.select(**mistake)


def test_pandas_gets_the_types_that_an_analyst_expects(built):
    frame = runpack.open(built / "types.abf")["Types"].to_pandas()
    assert frame["long"][:2].tolist() == [-(2**63), 2**63 - 1] and frame["long"][2] is pd.NA
    assert str(frame["flag"].dtype) == "boolean" and frame["flag"][:2].tolist() == [False, True]
    assert pd.api.types.is_numeric_dtype(frame["cents"]) and frame["cents"].sum() == Decimal("7.96")
    assert frame["date"][1] == datetime.datetime(9999, 12, 31, 12) and frame["blob"][0] == b"\0\x01\xff~"
    assert frame["text"].dropna().sort_values().tolist() == sorted(frame["text"].dropna())

    sales = runpack.open(built / "shop.abf")["Sales"].to_pandas()
    sales.loc[0, ["Quantity", "City", "Discount"]] = 7, "Rome", 0.5
    assert sales["Quantity"].dtype == "int64" and sales["City"][0] == "Rome"


def test_categories_are_sorted_distinct_and_used(built):
    column = runpack.open(built / "odd.abf")["Repeats"].to_pandas(text="dictionary")["s"]
    assert column.cat.categories.tolist() == ["a", "b"] and column.cat.codes.tolist() == [1, 0, 1, -1]


def test_a_scan_gives_what_the_frame_does(built):
    table = runpack.open(built / "long.abf")["Long"].select(rows=slice(7, None))
    frame, late = table.to_polars().lazy(), pl.col("n") > 1_100_000
    for query in [
        lambda rows: rows,
        lambda rows: rows.select(pl.len()),
        lambda rows: rows.filter(late).select(pl.len()),
        lambda rows: rows.filter(late & (pl.col("n") % 7 == 0)).select("s"),
        lambda rows: rows.filter(pl.col("n") < 0),
        lambda rows: rows.filter(pl.col("n") > pl.col("n").mean()),
        lambda rows: rows.filter(late).head(3),
        lambda rows: rows.head(150).filter(pl.col("s") == "odd"),
        lambda rows: rows.slice(600_000, 5),
        lambda rows: rows.tail(2),
    ]:
        assert_frame_equal(query(table.scan()).collect(), query(frame).collect())


def test_a_scan_decodes_only_what_it_needs(built):
    # The last row's city is damaged, so decoding it shows.
    sales = runpack.open(built / "damaged.abf")["Sales"].scan()
    assert len(sales.select("Amount").collect()) == 5000 and len(sales.head(4999).collect()) == 4999
    assert len(sales.filter(pl.col("Date") < datetime.datetime(2026, 1, 2)).collect()) == 80
    with pytest.raises(Exception, match="the id 99"):
        sales.collect()


def test_a_scan_takes_any_name_and_any_filter(built):
    scan = runpack.open(built / "odd.abf")["Patterns"].scan()
    assert scan.collect().to_dict(as_series=False) == {"*": [0, 1], "^a.*$": [0, 1], "ab": [0, 1]}
    odd = pl.col("ab").map_elements(lambda n: str(n) in "13", return_dtype=pl.Boolean)
    assert scan.filter(odd).collect().rows() == [(1, 1, 1)]


def test_head_to_arrow_and_the_schema(built):
    table = runpack.open(built / "types.abf")["Types"]
    assert (len(table.head()), len(table.head(-2)), len(table.head(99))) == (5, 10, 12)
    for text in ["plain", "dictionary", "view"]:
        part = table.select(text=text)
        assert part.to_arrow().schema == pa.schema(part) == pa.table(part).schema
        assert part.to_arrow().to_pylist() == pa.table(part).to_pylist()
    with pytest.raises(runpack.DamagedError):
        runpack.open(built / "damaged.abf")["Sales"].to_arrow()


def digest(column):
    """As the corpus defines it."""
    if pa.types.is_timestamp(column.type):
        column = column.cast(pa.int64())
    spell = {
        type(None): lambda _: b"\0",
        bool: lambda value: bytes([1, value]),
        int: lambda value: struct.pack("<bq", 1, value),
        float: lambda value: struct.pack("<bd", 1, value),
        Decimal: lambda value: struct.pack("<bq", 1, int(value.scaleb(4))),
        bytes: lambda value: struct.pack("<bI", 1, len(value)) + value,
        str: lambda value: struct.pack("<bI", 1, len(value.encode())) + value.encode(),
    }
    return hashlib.sha256(b"".join(spell[type(value)](value) for value in column.to_pylist())).hexdigest()


@pytest.mark.filterwarnings("ignore::runpack.Notice")
def test_real_models(corpus):
    checked = 0
    for answer in sorted((corpus / "models/expected").iterdir()):
        tables = json.loads(answer.read_text()).get("tables", {})
        for name, expected in tables.items():
            if not expected["columns"] or expected["rows"] > 500_000:
                continue
            table = runpack.open(corpus / "models" / answer.stem)[name]
            arrow, frame = table.to_polars().to_arrow(), table.to_pandas()
            for column in expected["columns"]:
                assert digest(arrow[column["name"]]) == column["sha256"], (answer.stem, column["name"])
                if column["type"] != "double":
                    assert pa.array(frame[column["name"]]).to_pylist() == arrow[column["name"]].to_pylist()
                checked += 1
    assert checked > 1000


def test_a_requested_schema_must_have_the_tables_number_of_fields(built):
    table = runpack.open(built / "shop.abf")["Products"].select(["Product"])
    narrow = pa.schema([("Product", pa.int32())])
    assert pa.table(table, schema=narrow).schema == narrow
    with pytest.raises(runpack.ArgumentError, match="has 2 fields, but the table has 1"):
        pa.RecordBatchReader.from_stream(table, schema=narrow.append(pa.field("more", pa.int8())))
