"""Ways in which a market is not what borrowed parameters expect. Each function returns cautions."""

import numpy as np

from tradearea.errors import InputError, counted, listing, suggestion
from tradearea.estimation.formulas.factors import Coding
from tradearea.estimation.market import Market
from tradearea.estimation.revenue.translation import BorrowedModel

# Square feet and square metres differ by 10.8, and a year and a month by 12.
_ODD_RATIO = 3.0


def new_chains(market: Market, model: BorrowedModel, coding: Coding) -> list[str]:
    if (levels := coding.levels.get("store:chain")) is None:
        return []
    known = [*levels, *coding.pooled, *coding.stand_ins]
    for theirs, ours in model.translation.labels["chain"].items():
        if ours not in known:
            raise InputError(
                f'chains gives "{theirs}" the effect of "{ours}", which the borrowed model lacks. '
                f"{suggestion(ours, known)}"
            )
    chains = model.translation.stores(market.stores)["chain"][market.reached]
    new = chains[~chains.isin(known)]
    if new.empty:
        return []
    names = new.value_counts().index
    remedy = (
        f'To give one a known chain\'s effect, set  chains = {{ "{names[0]}" = "..." }}  under the model.'
    )
    if not (coding.pooled and coding.pool in levels):
        raise InputError(
            f"The borrowed model has no effect for {listing(names)}, and no pool of small chains to put them in. "
            f"{remedy} {suggestion(names[0], levels)}"
        )
    return [
        f"Not in the borrowed model, so given the effect chain[{coding.pool}]: "
        f"{listing(names)}, with {counted(len(new), 'store')} of {len(chains):,}. {remedy}"
    ]


def odd_scales(market: Market, model: BorrowedModel, coding: Coding) -> list[str]:
    """Sizes or incomes so far from the lender's means that their unit is probably another."""
    stores, tracts, doubts = market.stores[market.reached], model.translation.tracts(market.tracts), []
    for level, name, table in (("store", "size", stores), ("tract", "income", tracts)):
        if (centre := coding.centres.get(f"{level}:log({name})")) is not None:
            here, there = np.exp(np.log(table[name][table[name] > 0].astype(float)).mean()), np.exp(centre)
        elif (centre := coding.centres.get(f"{level}:{name}")) is not None:
            here, there = table[name].mean(), centre
        else:
            continue
        if there > 0 and not 1 / _ODD_RATIO < here / there < _ODD_RATIO:
            remedy = "income_deflator" if name == "income" else "compute"
            doubts.append(
                f"A typical {level}'s {name} is {here:,.6g} here, and {there:,.6g} where the parameters were "
                f"fitted. If the units differ, convert it with {remedy}."
            )
    return doubts


def idle_names(market: Market, model: BorrowedModel) -> list[str]:
    """Keys of `formats` and `chains` that rename nothing, as when they are misspelt."""
    fold, doubts = str.lower if model.translation.published else str, []
    for column, names in model.translation.labels.items():
        present = sorted(market.stores.reindex(columns=[column])[column].dropna().astype(str).unique())
        doubts += [
            f'{column}s names "{name}", which no store of the model has. {suggestion(name, present)}'
            for name in names
            if fold(name) not in map(fold, present)
        ]
    return doubts
