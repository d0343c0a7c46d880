from tradearea.assets.revenue.report import (
    backtests,
    bootstrap,
    concentration,
    estimates,
    fit,
    rivals,
    validation,
)

SECTIONS = [
    backtests.SECTION,
    rivals.SECTION,
    concentration.SECTION,
    estimates.SECTION,
    bootstrap.SECTION,
    fit.SECTION,
    validation.SECTION,
]
