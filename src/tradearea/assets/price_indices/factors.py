"""Survey weights, such as a panel's projection factors, for the sums over households."""

from tradearea.errors import InputError, suggestion
from tradearea.names import column_name
from tradearea.sql_text import quoted
from tradearea.study.prices import PriceIndex
from tradearea.subjects import query
from tradearea.warehouse.steps import Check
from tradearea.warehouse.tables import Tables

FACTORS_USED = Check("projection_factors_used", "The households' projection factors are used, or declined.")
_KILTS = "projection_factor"


def stage_factors(tables: Tables, index: PriceIndex) -> str:
    """The query for each household's factor in each quarter."""
    columns = tables.db.sql("from households").columns
    if not index.weights:
        is_unsaid = index.weights is None and _KILTS in columns
        if is_unsaid and tables.value(f"select count(distinct {_KILTS}) from households") > 1:
            tables.warn(
                FACTORS_USED.name,
                f'The households have projection factors, and the index counts them equally. Set  weights = "{_KILTS}"'
                "  to represent the population, or  weights = false  to describe the panel.",
            )
        return "select household_no, quarter_no, 1.0::double as factor from index_households, index_quarters"
    name = column_name(index.weights)
    if name not in columns:
        raise InputError(
            f'weights names "{index.weights}", which is not a column of the households. {suggestion(name, columns)}'
        )
    given = (
        f"select household_id, period, {quoted(name)} as written, source_file, source_row from raw_households"
    )
    tables.temporary("index_given_factors", given)
    tables.temporary("index_nearest_factors", query("price_indices/factors"))
    for household, file, row, written in tables.rows(
        "select household_id, source_file, source_row, written from index_nearest_factors "
        "where not coalesce(factor > 0, false) order by all limit 1"
    ):
        raise InputError(
            f"{f'{file}, row {row}: ' * bool(file)}household {household} has {name} "
            f"{'blank' if written is None else written}, and a weight must be above 0. Correct it, or leave the "
            f'household out with  where = "{name} > 0"  under [inputs.households].'
        )
    return "select household_no, quarter_no, factor from index_nearest_factors"
