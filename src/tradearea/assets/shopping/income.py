"""Each household's income: the panel's own, or else a prediction from a survey."""

import pandas as pd

from tradearea.estimation.shopping.income import fit_income, missing_incomes
from tradearea.names import column_name
from tradearea.study.schema import Study
from tradearea.study.shopping import Shopping
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_CHECK = Check("incomes_predicted", "The whole survey is used, and predicts every missing income.")


def income_step(study: Study, shopping: Shopping) -> Step:
    predictors = list(dict.fromkeys(map(column_name, shopping.income_predictors)))

    def run(tables: Tables) -> None:
        households = tables.read("from households order by household_id")
        income = given = households["income"].astype(float)
        if predictors:
            income = given.fillna(_predict(tables, households, predictors, shopping.income_trim))
        rows = households[["household_id"]].assign(income=income)
        tables.write("household_incomes", rows.assign(income_predicted=given.isna() & income.notna()))

    outputs = ["household_incomes", *(["income_estimates", "income_fit"] if predictors else [])]
    return Step(
        "shopping/incomes",
        "shopping",
        "One row for each household, with its income as given or as predicted from a survey.",
        run,
        tuple(map(Output, outputs)),
        needs=("households", *(["income_survey"] if predictors else [])),
        settings=[predictors, shopping.income_trim],
        checks=(_CHECK,) if predictors else (),
    )


def _predict(tables: Tables, households: pd.DataFrame, predictors: list[str], trim: float) -> pd.Series:
    fit = fit_income(tables.read("from income_survey order by respondent_id"), households, predictors, trim)
    lowest, highest = fit.bounds
    tables.write("income_estimates", fit.estimates)
    summary = {"n_respondents": fit.n_respondents, "r2": fit.r2, "lowest": lowest, "highest": highest}
    tables.write("income_fit", pd.DataFrame([summary]))
    return missing_incomes(fit, households, tables.warn)
