"""Puts a market in the units and names of the one that borrowed parameters were estimated on."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from tradearea.errors import InputError
from tradearea.estimation.core.market import Market
from tradearea.study.revenue import RevenueModel

# The paper does not print its centring constants. These are assumed, from its tables 1 and 4.
TRACT_CENTRES = {"income": 25290.0, "household_size": 2.43, "vehicle_share": 0.915}
URBAN_CENTRE, SIZE_CENTRE = 0.71, 32000.0
# The paper counts a supercenter's grocery floor alone.
SUPERCENTER_CAP = 70000.0
_FOR_MESSAGES = ("store_id", "tract_id", "source_file", "source_row")


class Translation(BaseModel):
    model_config = ConfigDict(frozen=True)

    # Whether the formulas are the paper's, with the columns that those derive.
    published: bool = False
    distance_scale: float = 1.0
    size_scale: float = 1.0
    income_deflator: float = 1.0
    # By store column, the model's name for each of the user's.
    labels: dict[str, dict[str, str]] = {}

    def stores(self, stores: pd.DataFrame) -> pd.DataFrame:
        if not self.published:
            labels = {name: new for name, new in self.labels.items() if new and name in stores}
            return stores.assign(**{name: stores[name].replace(new) for name, new in labels.items()})
        kind = stores.reindex(columns=["format"])["format"].astype("str").str.lower()
        kind = kind.replace({theirs.lower(): ours.lower() for theirs, ours in self.labels["format"].items()})
        size = _numbers(stores, "size") * self.size_scale
        return stores.filter(_FOR_MESSAGES).assign(
            format=kind,
            club=kind == "club",
            standard=kind != "club",
            size=size.mask(kind == "supercenter", size.clip(upper=SUPERCENTER_CAP)),
        )

    def tracts(self, tracts: pd.DataFrame) -> pd.DataFrame:
        if "income" in tracts:
            tracts = tracts.assign(income=tracts["income"] / self.income_deflator)
        if not self.published:
            return tracts
        urban = np.log((_numbers(tracts, "density") / 1000).clip(lower=1)).fillna(URBAN_CENTRE)
        return tracts.filter([*_FOR_MESSAGES, "population"]).assign(
            **known_values(tracts).fillna(TRACT_CENTRES),
            urban=urban,
            urban_squared=(urban - URBAN_CENTRE) ** 2,
        )

    def market(self, market: Market) -> Market:
        pairs = replace(market.pairs, distance=market.pairs.distance * self.distance_scale)
        return Market(self.stores(market.stores), self.tracts(market.tracts), pairs)


class BorrowedModel(RevenueModel):
    """The formulas that came with borrowed parameters, and how they read this study's data."""

    translation: Translation


def known_values(tracts: pd.DataFrame) -> pd.DataFrame:
    """The columns of TRACT_CENTRES. Census files give an income or a household size of 0 where there is none."""
    values = pd.DataFrame({name: _numbers(tracts, name) for name in TRACT_CENTRES})
    return values.replace({"income": 0.0, "household_size": 0.0}, np.nan)


def as_modelled(market: Market, model: RevenueModel) -> Market:
    """The market as the model's formulas and nests see it."""
    return model.translation.market(market) if isinstance(model, BorrowedModel) else market


def tract_income(modelled: Market, model: RevenueModel) -> np.ndarray:
    """In the study's own money, so that revenues are too. `modelled` comes from `as_modelled`."""
    deflator = model.translation.income_deflator if isinstance(model, BorrowedModel) else 1.0
    return (modelled.tracts["population"] * modelled.tracts["income"]).to_numpy(float) * deflator


@contextmanager
def lent_formulas(model: RevenueModel) -> Iterator[None]:
    """Explains a fault that comes from formulas which the user never wrote."""
    try:
        yield
    except InputError as error:
        if not isinstance(model, BorrowedModel):
            raise
        raise InputError(
            f"{error}\nThe borrowed model's formulas and nests need the columns and labels that it was fitted on, "
            'computed ones too. To rename a format, set  formats = { "yours" = "theirs" }  under the model.'
        ) from None


def _numbers(table: pd.DataFrame, column: str) -> pd.Series:
    return pd.Series(
        table[column].to_numpy(float, na_value=np.nan) if column in table else np.nan, table.index
    )
