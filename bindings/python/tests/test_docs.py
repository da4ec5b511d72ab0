import datetime
import doctest
import re
import shutil

import duckdb
import pyarrow
import pyarrow.parquet
import pytest


@pytest.fixture
def run(root, tmp_path, monkeypatch):
    """Runs a page's examples, and returns what they define."""
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def run(page):
        examples = "\n".join(re.findall(r"```pycon\n(.*?)```", (root / page).read_text(), re.DOTALL))
        test = doctest.DocTestParser().get_doctest(examples, {}, page, page, 0)
        outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test, clear_globs=False)
        assert outcome.attempted > 0 and outcome.failed == 0
        return test.globs

    return run


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/recipes.md"])
def test_the_examples_give_what_they_show(run, page):
    run(page)


def day(number, hour=0):
    return datetime.datetime(2026, 1, number, hour)


@pytest.mark.parametrize(
    ("many", "one", "date_part_only"),
    [
        (["OSLO", "zürich", "Lima", None], ["Oslo", "ZÜRICH", None], False),
        (["7", "08", "x", None], [7, 8, None], False),
        ([day(1, 18), day(2), day(3), None], [day(1), day(2, 6), None], True),
        ([day(1), day(2), day(1, 18), None], [day(1), day(2), None], False),
    ],
)
def test_each_rule_of_a_join(run, many, one, date_part_only):
    recipes = run("docs/recipes.md")
    tables = {
        'Many "1"': pyarrow.table({"From": many, "Row": range(4)}),
        "One": pyarrow.table({"To": one, "Match": ["first", "second", "a null"]}),
    }
    link = {"from_table": 'Many "1"', "from_column": "From", "to_table": "One", "to_column": "To"}
    link |= {"date_part_only": date_part_only, "to_cardinality": "one"}
    files = {name: f"{number}.parquet" for number, name in enumerate(tables)}
    database = duckdb.connect()
    for name, table in tables.items():
        pyarrow.parquet.write_table(table, files[name])
        database.register(name, table)

    assert recipes["join"](files, link)["Match"].fillna("none").tolist() == [
        "first",
        "second",
        "none",
        "none",
    ]
    matches = recipes["join_sql"](database, link).order("Row").select("Match").fetchall()
    assert matches == [("first",), ("second",), (None,), (None,)]
    assert recipes["unmatched_keys"](database, link).fetchall() == [(many[2], 1)]

    link["to_cardinality"] = "many"
    for join, source in [("join", files), ("join_sql", database)]:
        with pytest.raises(ValueError, match="would repeat rows"):
            recipes[join](source, link)


def test_a_change_of_any_kind_is_listed(run):
    recipes = run("docs/recipes.md")
    old = recipes["old"]
    new = {**old, "tables": old["tables"][:1], "relationships": []}
    changes = recipes["changes"](old, new)
    assert "- tables['Products'].rows = 6" in changes and changes[0].startswith("- relationships has")
    assert not [change for change in changes if change.startswith(("+", "- tables['Sales']"))]


def test_a_change_of_order_is_listed_where_order_matters(run):
    changes = run("docs/recipes.md")["changes"]
    assert len(changes({"levels": ["Year", "Month"]}, {"levels": ["Month", "Year"]})) == 2
    items = [{"name": "a"}, {"name": "b"}]
    assert len(changes({"calculation_items": items}, {"calculation_items": items[::-1]})) == 2
    assert changes({"measures": items}, {"measures": items[::-1]}) == []
