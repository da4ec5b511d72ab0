"""Times the SQL benchmark's queries in DuckDB, on the extension and on our Parquet export.

usage: duckdb_peer.py EXTENSION MODEL PARQUET
"""

import statistics
import sys
import timeit
from functools import partial

import duckdb

QUERIES = {
    "A 1% filter and a sum": "SELECT sum(DaysToClose) FROM {} WHERE Value > 7433",
    "A string equality and a count": """SELECT count(*) FROM {} WHERE "Purchase Process" = 'Committee'""",
    "GROUP BY a string": 'SELECT "Purchase Process", count(*) FROM {} GROUP BY 1 ORDER BY 1',
    "A sum of three columns": 'SELECT sum(Value), sum("Weeks Open"), sum(AccountSeq) FROM {}',
    "A filter that matches nothing": "SELECT sum(DaysToClose) FROM {} WHERE Value > 1000000",
}


def rows(connection: duckdb.DuckDBPyConnection, query: str) -> object:
    return connection.execute(query).fetchall()


def main(extension: str, model: str, parquet: str) -> None:
    ratios = []
    for name, query in QUERIES.items():
        connection = duckdb.connect(config={"allow_unsigned_extensions": "true"})
        connection.load_extension(extension)
        connection.execute("SET parquet_metadata_cache = true")
        sources = f"runpack_read('{model}', 'Opportunities')", f"read_parquet('{parquet}')"
        ours, peer = (partial(rows, connection, query.format(source)) for source in sources)
        first = timeit.timeit(ours, number=1)
        assert ours() == peer()
        own, other = (statistics.median(timeit.repeat(side, number=1, repeat=11)) for side in (ours, peer))
        ratios.append(other / own)
        print(f"| {name} | {own:.4f} s | {other:.4f} s | {other / own:.2f} | {first:.3f} s |")
    # Parquet's statistics answer the last query, and the extension is given no filter.
    print(f"| Geometric mean of the first four | | | {statistics.geometric_mean(ratios[:4]):.2f} | |")


if __name__ == "__main__":
    main(*sys.argv[1:])
