"""What the steps of a model with borrowed parameters share."""

from tradearea.errors import InputError
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.borrowed import borrow, rule_keys
from tradearea.estimation.revenue.results import Fitted
from tradearea.study.borrowing import Lender
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel
from tradearea.study.schema import Study
from tradearea.warehouse.lenders import Lent, read_lent
from tradearea.warehouse.loans import loan_of


def lent_to(study: Study, model: RevenueModel | None) -> Lent | None:
    """Read afresh on each call, since the other study may be refitted while the UI is open."""
    return (
        read_lent(model.parameters, study.folder) if model and isinstance(model.parameters, Lender) else None
    )


def with_formulas(study: Study, model: RevenueModel) -> RevenueModel:
    return loan_of(lent_to(study, model)).model(model, study.distance_unit) if model.parameters else model


def borrowed_fit(study: Study, model: RevenueModel, market: Market, lent: Lent | None) -> Fitted:
    loan, unit, rule = loan_of(lent), study.distance_unit, study.rule_for(model)
    theirs = rule_keys(loan.rule_in(unit, rule.in_minutes))
    if lent and not (model.choice_sets or study.choice_sets) and theirs != rule_keys(ChoiceRule()):
        raise InputError(
            f"This study sets no choice sets, and {loan.source} was not fitted with the default ones. To use the "
            f"same, set  choice_sets = {{ {theirs} }}  under the model."
        )
    return borrow(market, model, loan, rule.measured("distances" in study.inputs), unit)
