"""Income for households that report none, from a regression on a survey that shares their demographics."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tradearea import limits
from tradearea.errors import InputError, Warn, counted, listing, suggestion
from tradearea.estimation.core.inference import confounded


@dataclass(frozen=True)
class IncomeFit:
    # parameter, estimate, std_error
    estimates: pd.DataFrame
    r2: float
    n_respondents: int
    n_incomplete: int
    # The lowest and highest income that was fitted.
    bounds: tuple[float, float]
    # For each household. Missing where a predictor is blank, or has a value that the survey lacks.
    predicted: pd.Series


def fit_income(
    survey: pd.DataFrame, households: pd.DataFrame, predictors: list[str], trim: float
) -> IncomeFit:
    """Least squares in levels, without the share `trim` of the lowest incomes and of the highest.

    A predictor that is a number in both tables enters as it is. Any other gets an effect for each value.
    """
    for name in predictors:
        for section, table in (("income_survey", survey), ("households", households)):
            if name not in table or name == "income":
                choices = suggestion(name, table.columns.drop("income", errors="ignore"))
                raise InputError(
                    f'income_predictors has "{name}", which is not a demographic of [inputs.{section}]. {choices}'
                )
    complete = survey.dropna(subset=["income", *predictors])
    if complete.empty:
        raise InputError(
            f"No row of [inputs.income_survey] has all of {listing(['income', *predictors])}. "
            "Remove the blank column from income_predictors."
        )
    low, high = complete["income"].quantile([trim, 1 - trim])
    fitted = complete[complete["income"].between(low, high)]
    names, x, new, known = _designs(fitted, households, predictors)
    y = fitted["income"].to_numpy(float)
    if len(y) <= len(names):
        raise InputError(
            f"The income regression has {counted(len(names), 'parameter')} and only "
            f"{counted(len(y), 'usable respondent')}. Use fewer income_predictors, or a larger survey."
        )
    if groups := confounded(x.T @ x):
        raise InputError(
            f"The survey cannot tell apart the effects on income of {listing(names[j] for j in groups[0])}. "
            "Remove one of them from income_predictors."
        )
    # Slow to load, and few studies need it.
    from statsmodels.regression.linear_model import OLS

    ols = OLS(y, x, hasconst=True).fit(cov_type="HC1")
    return IncomeFit(
        pd.DataFrame({"parameter": names, "estimate": ols.params, "std_error": ols.bse}),
        float(ols.rsquared) if np.ptp(y) else np.nan,
        len(y),
        len(survey) - len(complete),
        (float(y.min()), float(y.max())),
        pd.Series(ols.predict(new), index=households.index).where(known),
    )


def missing_incomes(fit: IncomeFit, households: pd.DataFrame, warn: Warn) -> pd.Series:
    """For the households that report none, kept within the survey's range."""
    lowest, highest = fit.bounds
    needed = fit.predicted[households["income"].isna()]
    kept = needed.clip(lowest, highest)
    # A prediction at one end of the range can pass it by rounding.
    n_outside = int(((needed - kept).abs() > 1e-9 * kept.abs()).sum())
    blank = "left with no income: a predictor is blank, or has a value that the survey lacks"
    outside = f"outside the survey's range of {lowest:,.0f} to {highest:,.0f}, and given its nearer end"
    for count, noun, what in (
        (fit.n_incomplete, "respondent", "left out of the income regression for a blank predictor"),
        (int(needed.isna().sum()), "household", blank),
        (n_outside, "household", f"predicted an income {outside}"),
    ):
        if count:
            warn("incomes_predicted", f"{counted(count, noun)} {what}.")
    return kept


def _designs(
    survey: pd.DataFrame, households: pd.DataFrame, predictors: list[str]
) -> tuple[list[str], np.ndarray, np.ndarray, np.ndarray]:
    """The parameters, the survey's matrix, the households' matrix, and which households can be predicted."""
    names, columns = ["intercept"], [np.ones(len(survey) + len(households))]
    known = np.ones(len(households), dtype=bool)
    for name in predictors:
        sides = (survey[name], households[name])
        if all(pd.api.types.is_any_real_numeric_dtype(side) for side in sides):
            known &= households[name].notna().to_numpy()
            names.append(name)
            columns.append(np.concatenate([side.to_numpy(float, na_value=0.0) for side in sides]))
            continue
        labels = pd.concat(map(_labels, sides))
        levels = sorted(labels.iloc[: len(survey)].unique())
        known &= labels.iloc[len(survey) :].isin(levels).to_numpy()
        remedy = f"{name} has one for each of its values. Remove it from income_predictors."
        limits.require(len(names) + len(levels) - 1, limits.PARAMETERS, "parameters", remedy)
        names += [f"{name}[{level}]" for level in levels[1:]]
        columns += [(labels == level).to_numpy(float) for level in levels[1:]]
    both = np.column_stack(columns)
    return names, both[: len(survey)], both[len(survey) :], known


def _labels(values: pd.Series) -> pd.Series:
    """As text, with 2.0 as 2, so that a number in one table matches a label in the other."""
    if pd.api.types.is_any_real_numeric_dtype(values):
        values = values.map("{:.15g}".format, na_action="ignore")
    return values.astype("str")
