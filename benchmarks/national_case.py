"""The national case's settings."""

import tomllib

from harness import national_reference

from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.revenue import RevenueModel


def national_model() -> tuple[ChoiceRule, RevenueModel]:
    case = tomllib.loads((national_reference() / "cases/national/tradearea.toml").read_text())
    return ChoiceRule(**case["choice_sets"]), RevenueModel(**case["models"]["baseline"])
