"""The choice rule and the stores that a fit carries over to the map."""

from datetime import date

import pandas as pd

from tradearea.estimation.revenue.periods import in_period
from tradearea.spatial.choice_sets import open_on
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.schema import Study
from tradearea.study.store_choice import StoreChoiceModel


def rule_of(model: StoreChoiceModel, study: Study) -> ChoiceRule:
    """The model's own, or else the study's, or else that of `[shopping]`. No table has distances from homes."""
    own = model.choice_sets or study.choice_sets or study.shopping
    keys = own.model_dump(include=set(ChoiceRule.model_fields)) if own else {}
    return ChoiceRule(**keys).measured(has_table=False)


def stores_on_map(stores: pd.DataFrame, rule: ChoiceRule, period: object, last_day: date) -> pd.DataFrame:
    """One row for each store of the period that is open on `open_on`, or else on the day of the last trip.

    `size` and `parking` are always there and never blank: 0 where the fit has no such term.
    """
    stores = in_period(stores, period)
    if rule.open_on is None and {"opened", "closed"} & set(stores):
        rule = rule.model_copy(update={"open_on": last_day})
    stores = stores[open_on(stores, rule)].reset_index(drop=True)
    return stores.assign(**stores.reindex(columns=["size", "parking"]).astype(float).fillna(0.0))
