"""The steps that a study's sections call for."""

from tradearea.assets.basket import basket_steps
from tradearea.assets.basket_demand import basket_demand_steps
from tradearea.assets.bootstrap import bootstrap_steps
from tradearea.assets.category_pricing import category_pricing_steps
from tradearea.assets.checked import checked_step
from tradearea.assets.checked_panel import panel_input_steps
from tradearea.assets.competition import competition_steps
from tradearea.assets.inference import inference_step
from tradearea.assets.intervals import interval_steps
from tradearea.assets.markets import NO_MODEL, market_steps
from tradearea.assets.mergers import merger_step
from tradearea.assets.multi_category import multi_category_steps
from tradearea.assets.price_regressions import price_regression_steps
from tradearea.assets.prices import price_index_step
from tradearea.assets.raw import raw_step
from tradearea.assets.remedies import remedy_steps
from tradearea.assets.report import report_step
from tradearea.assets.revenue import revenue_steps
from tradearea.assets.scenarios import scenario_steps
from tradearea.assets.shopping import shopping_steps
from tradearea.assets.sites import site_steps
from tradearea.assets.sql import built_in_steps, user_steps
from tradearea.assets.store_choice import store_choice_steps
from tradearea.assets.store_demand import store_demand_steps
from tradearea.assets.trade_areas import trade_area_steps
from tradearea.assets.validation import validation_steps
from tradearea.study.inputs import INPUTS, PANEL_INPUTS
from tradearea.study.schema import Study
from tradearea.warehouse.steps import Step


def plan(study: Study) -> list[Step]:
    names = [name for name in INPUTS if name in study.inputs and name not in PANEL_INPUTS]
    steps = [raw_step(study, name) for name in names] + [checked_step(study, name) for name in names]
    steps += panel_input_steps(study)
    steps += [price_index_step(study, name, index) for name, index in study.price_indices.items()]
    for name, model in study.revenue_models.items():
        steps += market_steps(study, name, model.for_fit) + revenue_steps(study, name, model.for_fit)
        steps.append(inference_step(name))
        steps += bootstrap_steps(study, name, model) + validation_steps(study, name, model)
        steps += competition_steps(study, name)
    steps += [merger_step(study, name, merger) for name, merger in study.screens.items()]
    steps += remedy_steps(study) + interval_steps(study)
    steps += scenario_steps(study) + site_steps(study) + trade_area_steps(study)
    if study.choice_sets and not study.models:
        steps += market_steps(study, NO_MODEL, None)
    steps += shopping_steps(study)
    steps += store_choice_steps(study) + store_demand_steps(study)
    steps += multi_category_steps(study) + category_pricing_steps(study)
    steps += price_regression_steps(study) + basket_steps(study) + basket_demand_steps(study)
    steps += built_in_steps(steps)
    return [*steps, *user_steps(study, steps), report_step(study, steps)]
