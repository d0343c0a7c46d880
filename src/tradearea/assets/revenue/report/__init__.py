from tradearea.assets.revenue.report import bootstrap, concentration, estimates, fit, rivals, validation

SECTIONS = [
    rivals.SECTION,
    concentration.SECTION,
    estimates.SECTION,
    bootstrap.SECTION,
    fit.SECTION,
    validation.SECTION,
]
