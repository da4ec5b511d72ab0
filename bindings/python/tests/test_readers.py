"""Other tools judge our exports. CI runs this on their newest versions, and on the oldest that we claim."""

import datetime
import math

import datafusion
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
import runpack


def test_every_reader_opens_reals_and_sees_their_bounds(built, tmp_path):
    path = str(runpack.open(built / "shop.abf").export(tmp_path)["Sales"])
    statistics = pq.read_metadata(path).row_group(0).column(5).statistics
    assert (statistics.min, statistics.max) == (0.05, 0.1)
    expected = (pd.read_parquet(path)["Discount"] > 0.07).sum()
    assert pl.scan_parquet(path).filter(pl.col("Discount") > 0.07).collect().height == expected > 0
    context = datafusion.SessionContext()
    context.register_parquet("t", path)
    assert context.sql('SELECT count(*) AS n FROM t WHERE "Discount" > 0.07').to_pydict() == {"n": [expected]}


@pytest.mark.parametrize("text", ["dictionary", "plain"])
def test_fastparquet_reads_the_last_row_group(built, tmp_path, text):
    pytest.importorskip("fastparquet")
    model = runpack.open(built / "groups.abf")
    path = model.export(tmp_path, text=text)["Groups"]
    assert pq.read_metadata(path).num_row_groups == 2
    assert (
        pd.read_parquet(path, engine="fastparquet")["s"].tolist()
        == model["Groups"].to_polars()["s"].to_list()
    )


def test_types_to_compute_with(built, tmp_path):
    model, typed = runpack.open(built / "typed.abf"), {"currency": "float", "dates": "typed"}
    table, files = model["Typed"], model.export(tmp_path, **typed)
    expected = {
        "day": datetime.date(2026, 2, 1),
        "time": datetime.time(18, 0, 0, 500_000),
        "late": datetime.datetime(1899, 12, 31),
        "money": 34.9,
    }
    for row in [
        table.to_pandas(**typed).iloc[1].to_dict(),
        table.to_polars(**typed).row(1, named=True),
        table.to_arrow(**typed).to_pylist()[1],
        table.scan(**typed).collect().row(1, named=True),
        pl.read_parquet(files["Typed"]).row(1, named=True),
        pq.read_table(files["Typed"]).to_pylist()[1],
    ]:
        assert [(row[name], isinstance(row[name], type(own))) for name, own in expected.items()] == [
            (own, True) for own in expected.values()
        ]
    assert table.select(**typed).select(dates="timestamp").types["day"] == "datetime"
    with pytest.raises(runpack.ArgumentError, match='"decimal" or "float"'):
        table.select(currency="double")

    sales = runpack.open(built / "shop.abf")["Sales"].select(currency="float")
    amounts = sales.to_pandas()["Amount"]
    assert math.isclose((amounts * 2).cumsum().iloc[-1], 2 * amounts.describe()["mean"] * 5000)
    assert math.isclose(sales.to_polars().select((pl.col("Amount") / pl.col("Amount").sum()).sum()).item(), 1)
