"""How a store is named to a reader, and the list of stores that the maps share."""

from collections.abc import Mapping

import pandas as pd

from tradearea.report.source import Source

_WORDS = ("name", "address", "town")


def store_label(source: Source, store_id: str, *more: str) -> str:
    """`Tops Market, Rome (NY0197)`, or the id alone for a store that has no name, address or town.

    `more` goes in the brackets.
    """
    label = store_labels(source).get(store_id)
    if label is None:
        return f"{store_id} ({', '.join(more)})" if more else store_id
    return ", ".join([label.removesuffix(")"), *more]) + ")"


def store_labels(source: Source) -> Mapping[str, str]:
    """The labels of the stores that have more than an id."""
    if "store_labels" not in source.remembered:
        named = _stores(source).dropna(subset="label")
        labels = named["label"] + " (" + named["store_id"] + ")"
        source.remembered["store_labels"] = dict(zip(named["store_id"], labels, strict=True))
    return source.remembered["store_labels"]


def mapped_stores(source: Source) -> pd.DataFrame:
    """The stores of the models or, with no model, those that are still open, in order of id."""
    if "mapped_stores" not in source.remembered:
        source.remembered["mapped_stores"] = _mapped_stores(source)
    return source.remembered["mapped_stores"]


def _mapped_stores(source: Source) -> pd.DataFrame:
    stores = _stores(source)
    if source.has("model_stores") and source.study.models:
        ids = [
            f"select store_id from {each}"
            for each in ("model_stores", "merger_store_prices")
            if source.has(each)
        ]
        is_used = (
            stores["store_id"].astype(object).isin(source.frame(" union ".join(ids))["store_id"].tolist())
        )
    else:
        is_used = stores["is_open"].astype(bool)
        if source.has("merger_area_stores"):
            is_used |= stores["store_id"].isin(source.frame("from merger_area_stores")["member_id"])
    return stores[is_used].reset_index(drop=True)


def _stores(source: Source) -> pd.DataFrame:
    """Each store as it last was. Its `label` lacks the id, and is null if it would say no more than the chain."""
    if not source.has("stores"):
        names = ["store_id", "label", "chain", "owner", "lat", "lon", "is_open", *_WORDS]
        return pd.DataFrame(columns=names, dtype="str").astype({"lat": float, "lon": float})
    if "stores" not in source.remembered:
        present = source.db.table("stores").columns
        words = ", ".join(
            f"nullif(trim({each if each in present else 'null'}::varchar), '') as {each}" for each in _WORDS
        )
        source.remembered["stores"] = source.frame(f"""
            with latest as (
                select store_id, chain, owner, lat, lon, {words},
                    period is not distinct from max(period) over () {"and closed is null" * ("closed" in present)} as is_open
                from stores qualify row_number() over (partition by store_id order by period desc) = 1
            )
            select *, case when coalesce(name, address, town) is not null then concat_ws(
                ', ', coalesce(name, chain),
                case when name is null and town is null then address end,
                case when not contains(lower(coalesce(name, '')), lower(town)) then town end
            ) end as label
            from latest order by store_id""")
    return source.remembered["stores"]
