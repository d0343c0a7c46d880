from tradearea.assets.household_models.report import household_estimates

SECTIONS = [household_estimates.SECTION]
