from contextlib import nullcontext

import duckdb
import pandas as pd
import pytest

from tradearea.warehouse.connection import connect
from tradearea.warehouse.tables import Tables

TEMPORARY = """
select table_name from duckdb_tables() where temporary
union all select view_name from duckdb_views() where temporary and not internal
"""


@pytest.mark.parametrize("fails", [False, True])
def test_temporary_tables_last_until_the_step_ends(fails):
    db = connect()
    db.execute("create table sizes as select 9 as size")
    ending = pytest.raises(duckdb.ConversionException) if fails else nullcontext()
    with ending, Tables(db, None, None, None, {}) as tables:
        tables.temporary("sizes", "select 0 as size")
        tables.temporary("sizes", pd.DataFrame({"size": [1, 2]}))
        tables.temporary("sizes", "select $name", append=True, name=4)
        tables.temporary("total", "select sum(size) from sizes", view=True)
        assert tables.column("from total") == [7]
        assert sorted(tables.column(TEMPORARY)) == ["sizes", "total"]
        if fails:
            tables.temporary("sizes", pd.DataFrame({"size": ["large"]}), append=True)
    assert db.sql(TEMPORARY).fetchall() == []
    assert db.sql("from sizes").fetchall() == [(9,)]
