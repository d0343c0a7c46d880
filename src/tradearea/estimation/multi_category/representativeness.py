"""The samples' households beside the whole panel's and the population: table 12 of Thomassen et al. (2017)."""

from collections.abc import Collection, Mapping

import pandas as pd

from tradearea.errors import InputError, suggestion

_NOT_DEMOGRAPHIC = ["household_id", "lat", "lon", "x", "y", "source_row"]


def compare_samples(
    households: pd.DataFrame, samples: Mapping[str, Collection[str]], population: Mapping[str, float]
) -> pd.DataFrame:
    """Every column of numbers, or of true and false. `samples` has household ids, and `population` has means."""
    columns = households.set_index("household_id", drop=False).drop(columns=_NOT_DEMOGRAPHIC, errors="ignore")
    numbers = columns.select_dtypes(["number", "bool", "boolean"]).astype(float).dropna(axis=1, how="all")
    for name in population:
        if name not in numbers:
            raise InputError(
                f'population_means names "{name}", which is not a column of numbers in the households. '
                f"{suggestion(name, list(numbers))}"
            )
    parts = {"panel": numbers} | {name: numbers.loc[list(ids)] for name, ids in samples.items()}
    rows = [
        (label, name, column.count(), column.mean(), column.std())
        for label, part in parts.items()
        for name, column in part.items()
    ]
    rows += [("population", name, None, mean, None) for name, mean in population.items()]
    return pd.DataFrame(rows, columns=["sample", "variable", "n", "mean", "std_dev"]).astype({"n": "Int64"})
