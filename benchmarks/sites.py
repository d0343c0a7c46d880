"""Ranks the 10,000 cells of the national case that have the most tracts in reach, and then the whole map."""

import time

import numpy as np
import pandas as pd
from harness import machine, national_reference
from national_case import national_model

from tradearea.competition.planning.setting import Setting
from tradearea.competition.planning.sites import rank_sites
from tradearea.competition.planning.what_if import what_if
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.estimate import estimate
from tradearea.spatial import grid
from tradearea.spatial.sphere import total_within
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.scenarios import Scenario
from tradearea.study.sites import Sites

N_CELLS, TARGET_SECONDS = 10_000, 10


def densest(tracts: pd.DataFrame, resolution: int) -> list[str]:
    crowding = total_within(tracts, tracts, np.ones(len(tracts)), 10, "mi")
    cells = grid.cover(
        tracts, crowding >= np.quantile(crowding, 0.5 if resolution < 8 else 0.9), resolution, 2, "mi"
    )
    in_reach = total_within(cells, tracts, np.ones(len(tracts)), 10, "mi")
    return cells["cell"].iloc[np.argsort(-in_reach, kind="stable")[:N_CELLS]].tolist()


def main() -> None:
    print(machine())
    stores, tracts = (
        pd.read_parquet(national_reference() / f"data/national/{n}.parquet") for n in ("stores", "tracts")
    )
    rule, model = national_model()
    fitted = estimate(Market.build(stores, tracts, rule, "mi"), model).estimate
    chain = stores["chain"][stores["chain"] == stores["owner"]].mode().iloc[0]
    in_cities = {resolution: Sites(chain=chain, cells=densest(tracts, resolution)) for resolution in (7, 9)}
    cases = [
        ("densest cells, resolution 7", rule, in_cities[7]),
        ("densest cells, resolution 9", rule, in_cities[9]),
        ("the same, nearest 30", ChoiceRule(nearest=30), in_cities[9]),
        ("whole map, resolution 7", rule, Sites(chain=chain)),
    ]
    print(f"{'':<30}{'cells':>9}{'pairs':>12}{'seconds':>9}{'CPU s':>7}{'error':>9}")
    slowest = 0.0
    for name, choice, wanted in cases:
        setting = Setting(fitted.on(Market.build(stores, tracts, choice, "mi")), choice, "mi")
        began, cpu = time.perf_counter(), time.process_time()
        cells = rank_sites(setting, wanted).cells
        seconds, cpu = time.perf_counter() - began, time.process_time() - cpu
        slowest = max(slowest, seconds if wanted.cells else 0)
        # The best cell's score, against a full prediction with a store there.
        owners = what_if(setting, Scenario(open=[{"chain": chain, "cell": cells["cell"][0]}])).owners
        error = abs(owners.set_index("owner")["change"][chain] / cells["net_revenue"][0] - 1)
        print(
            f"{name:<30}{len(cells):>9,}{cells['n_tracts'].sum():>12,}{seconds:>9.2f}{cpu:>7.2f}{error:>9.0e}"
        )
    print(f"{N_CELLS:,} cells took {slowest:.1f} s at most. The target is {TARGET_SECONDS} s.")


if __name__ == "__main__":
    main()
