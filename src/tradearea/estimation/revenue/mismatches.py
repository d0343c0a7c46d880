"""Ways in which a market is not what borrowed parameters expect. Each function returns warnings."""

from tradearea.errors import InputError, counted, listing, suggestion
from tradearea.estimation.core.formulas.factors import Coding
from tradearea.estimation.core.market import Market
from tradearea.estimation.revenue.translation import BorrowedModel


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


def idle_names(market: Market, model: BorrowedModel) -> list[str]:
    """Keys of `formats` and `chains` that rename nothing, as when they are misspelt."""
    fold, messages = str.lower if model.translation.published else str, []
    for column, names in model.translation.labels.items():
        present = sorted(market.stores.reindex(columns=[column])[column].dropna().astype(str).unique())
        messages += [
            f'{column}s names "{name}", which no store of the model has. {suggestion(name, present)}'
            for name in names
            if fold(name) not in map(fold, present)
        ]
    return messages
