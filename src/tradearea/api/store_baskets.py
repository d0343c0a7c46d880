"""What households buy on a trip, by chain and type."""

import duckdb
import pandas as pd

from tradearea.api.frames import warn
from tradearea.api.store_choice import checked_households
from tradearea.errors import InputError, counted
from tradearea.estimation.core.frames import checked
from tradearea.subjects import query


def trip_category_shares(
    purchases: pd.DataFrame, products: pd.DataFrame, households: pd.DataFrame
) -> pd.DataFrame:
    """Each category's share of a trip's spend: its mean and standard deviation, by chain and household type.

    Parameters
    ----------
    purchases : DataFrame
        The columns of the study input `purchases`, with chain.
    products : DataFrame
        The columns of the study input `products`.
    households : DataFrame
        The columns of the study input `households`.

    Returns
    -------
    DataFrame
        The columns of the table `trip_category_shares`.
    """
    if "chain" not in purchases:
        raise InputError("The purchases have no column chain. Add it, from the stores' chains.")
    purchases, products = checked(purchases, "purchases"), checked(products, "products")
    households = checked_households(households)
    usable = {
        "an unknown product": purchases["product_id"].isin(products.dropna(subset="category")["product_id"]),
        "an unknown household": purchases["household_id"].isin(households["household_id"]),
        "no chain or no date": purchases[["chain", "date"]].notna().all(axis=1),
        "no spend": purchases["spend"] > 0,
    }
    for reason, kept in usable.items():
        if not kept.all():
            warn(f"{counted(int((~kept).sum()), 'purchase')} set aside: {reason}.")
    purchases = purchases[pd.DataFrame(usable).all(axis=1)]
    if purchases.empty:
        raise InputError("No purchase is left. Check that the ids are those of the products and households.")
    purchases = purchases.reindex(
        columns=["household_id", "date", "chain", "store_id", "product_id", "spend"]
    )
    with duckdb.connect() as db:
        db.register("purchases", purchases.assign(date=purchases["date"].dt.normalize()))
        db.register("products", products[["product_id", "category"]])
        db.register("households", households[["household_id", "household_type"]])
        return db.sql(query("store_choice/trip_category_shares")).df()
