from tradearea.assets.revenue.backtest import backtest_steps
from tradearea.assets.revenue.bootstrap import bootstrap_steps
from tradearea.assets.revenue.competition import competition_steps
from tradearea.assets.revenue.fit import revenue_steps
from tradearea.assets.revenue.inference import inference_step
from tradearea.assets.revenue.markets import NO_MODEL, market_steps
from tradearea.assets.revenue.validation import validation_steps
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def steps(study: Study) -> list[Step]:
    is_bare = study.choice_sets and not study.models and "tracts" in study.inputs
    found = market_steps(study, NO_MODEL, None) if is_bare else []
    for name, model in study.revenue_models.items():
        found += market_steps(study, name, model.for_fit) + revenue_steps(study, name, model.for_fit)
        found += [inference_step(name), *backtest_steps(study, name, model)]
        found += bootstrap_steps(study, name, model) + validation_steps(study, name, model)
        found += competition_steps(study, name)
    return found
