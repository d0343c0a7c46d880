"""The demo study of a simulated homescan panel."""

from tradearea.assets.demos import as_csv, study_text
from tradearea.estimation.store_choice.simulation.panel import SimulatedPanel, simulate_panel
from tradearea.study.folder import STUDY_FILE


def panel_files(panel: SimulatedPanel) -> dict[str, str]:
    dates = panel.purchases["date"].dt
    halves = panel.purchases.groupby([dates.year, (dates.month + 5) // 6])
    return {
        STUDY_FILE: study_text(__file__),
        "data/stores.csv": as_csv(panel.stores),
        "data/tracts.csv": as_csv(panel.tracts),
        "data/tract_households.csv": as_csv(panel.tract_households),
        "data/households.csv": as_csv(panel.households),
        "data/products.csv": as_csv(panel.products),
        **{f"data/purchases/{year}H{half}.csv": as_csv(lines) for (year, half), lines in halves},
        "data/scanner.csv": as_csv(panel.scanner),
        "truth.csv": as_csv(panel.truth),
    }


def files() -> dict[str, str]:
    return panel_files(simulate_panel())
