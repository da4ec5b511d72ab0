"""openpyxl judges our workbooks."""

from datetime import datetime, time

import openpyxl
import pytest
import runpack


def test_each_cell_keeps_its_value_or_becomes_text_with_a_notice(built, tmp_path):
    with pytest.warns(runpack.Notice) as notices:
        (path,) = runpack.open(built / "excel.abf").export(tmp_path, format="xlsx").values()
    (sheet,) = openpyxl.load_workbook(path)
    columns = {header.value: cells for header, *cells in sheet.iter_cols(max_row=6)}
    most = 999_999_999_999_999
    assert {name: [cell.value for cell in cells[:4]] for name, cells in columns.items()} == {
        "int": [5401, -most, "1000000000000000", "-9223372036854775808"],
        "money": [29.312, 99999999999.9999, 9999999999999.99, "999999999999.9991"],
        "real": [0.1 + 0.2, -1e300, "NaN", "-inf"],
        "day": [datetime(2025, 12, 9), datetime(1900, 3, 1), "1900-02-28T00:00:00", datetime(9999, 12, 31)],
        "moment": [
            datetime(2025, 12, 9),
            datetime(2025, 12, 9, 18, 0, 0, 125_000),
            "1899-12-30T12:00:00",
            "1899-12-29T00:00:00",
        ],
        "flag": [True, False, True, False],
        "=text": ["05401", "=1+1", " <a>\n& ", None],
        "blob": ["0001ff", None, None, None],
    }
    assert all(cells[4].value is None for cells in columns.values())
    assert columns["flag"][0].data_type == "b"
    assert not [cell for row in sheet.rows for cell in row if cell.data_type == "f"]
    assert [cells[0].number_format for cells in columns.values()] == [
        *["0", "#,##0.00##", "General", "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss", "General", "@", "@"]
    ]
    assert sheet.title == "A_B_ a name of more than 31 cha"
    assert sheet.freeze_panes == "A2" and all(cell.font.bold for cell in sheet[1])
    counts = [str(notice.message).split(", column ")[1].split(" cell")[0] for notice in notices]
    assert counts == ['"int": 2', '"money": 1', '"real": 2', '"day": 1', *['"moment": 1'] * 2, '"=text": 1']


def test_typed_times(built, tmp_path):
    model = runpack.open(built / "typed.abf")
    model.export(tmp_path / "t.xlsx", format="xlsx", dates="typed", columns=["day", "time", "money"])
    rows = list(openpyxl.load_workbook(tmp_path / "t.xlsx").active.values)
    assert rows[1:3] == [
        (datetime(2026, 1, 31), time(0), 0.1),
        (datetime(2026, 2, 1), time(18, 0, 0, 500_000), 34.9),
    ]


def test_more_rows_go_on_to_further_sheets(built, tmp_path):
    with pytest.warns(runpack.Notice, match="1200000 rows are spread over 2 sheets"):
        path = runpack.open(built / "long.abf").export(tmp_path, format="xlsx", exclude="s")["Long"]
    workbook = openpyxl.load_workbook(path, read_only=True)
    assert workbook.sheetnames == ["Long", "Long (2)"]
    assert workbook["Long"].max_row == 1_048_576
    assert list(workbook["Long (2)"].values) == [("n",), *((n,) for n in range(1_048_575, 1_200_000))]


def test_the_options_of_the_command(built, tmp_path):
    model = runpack.open(built / "shop.abf")
    with pytest.warns(runpack.Notice, match='format="xlsx"'):
        assert model.export(tmp_path / "x.xlsx", tables="Products")["Products"].name == "Products.parquet"
    files = model.export(tmp_path, format="csv", delimiter=";", decimal_comma=True, exclude=["product"])
    assert files["Products"].read_text().startswith("Name;Price\nKettle;34,9000\n")
    with pytest.raises(runpack.NotFoundError, match='no table has a column "Prize"'):
        model.export(tmp_path / "out", exclude="Prize")
