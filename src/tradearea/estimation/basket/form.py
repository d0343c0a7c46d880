"""What the form of the model asks of a sample, and the warnings that the data suit another form."""

from dataclasses import replace

import numpy as np

from tradearea.errors import InputError, counted
from tradearea.estimation.basket.parameters import Options
from tradearea.estimation.basket.sample import Sample

REST = "(rest of the shop)"
# The data suit one_chain if a product is bought at two chains under this share as often as chance would have it.
_SUBSTITUTES = 0.5
# In standard deviations of a count: a smaller gap may be chance.
_CLEAR = 4.0
# Below these shares of weeks with nothing unlisted, the weights are biased, and then fail. The fits behind them are in
# benchmarks/basket_recovery.py.
_BIASED, _FAILED = 0.5, 0.2
# The stops without the rest of the shop that it takes to tell its utility from the shopping cost.
_FEWEST_STOPS = 30


def modelled(sample: Sample, options: Options) -> Sample:
    """Without the weeks that one_chain rules out, and with the rest of the shop as a last product if that is asked for.

    A logit over fewer baskets is the logit given that one of them was chosen, so leaving those weeks out biases nothing.
    """
    if options.one_chain and not (kept := ~_is_split(sample)).all():
        names = [
            "household",
            "week",
            "units",
            "unlisted",
            *["unlisted_at"] * (sample.unlisted_at is not None),
        ]
        sample = replace(sample, **{name: getattr(sample, name)[kept] for name in names})
    return _with_rest(sample) if options.correction == "rest_of_shop" and not sample.has_rest else sample


def form_warnings(sample: Sample, options: Options) -> list[tuple[str, str]]:
    """Each with its name. `sample` is as it was given, with every week."""
    return _of_one_chain(sample, options) + _of_unlisted(modelled(sample, options), options)


def _is_split(sample: Sample) -> np.ndarray:
    return (np.count_nonzero(sample.units[:, : sample.n_listed], axis=2) > 1).any(axis=1)


def _with_rest(sample: Sample) -> Sample:
    if sample.unlisted_at is None:
        raise InputError("The rest of the shop needs to know at which chains unlisted products were bought.")
    if REST in sample.products:
        raise InputError(f'No listed product may be named "{REST}". Rename it.')
    bought = sample.unlisted_at
    if sample.distance is not None:
        bought = bought & np.isfinite(sample.distance)[sample.household]
    if not bought.any():
        raise InputError(
            'correction = "rest_of_shop"  is set, and nothing unlisted was bought at a listed chain. Supply all of the '
            'households\' purchases, or set  correction = "none".'
        )
    price = np.broadcast_to(np.where(bought.any(axis=0), 0, np.nan), sample.price[:, :1].shape)
    values = sample.characteristics
    return replace(
        sample,
        products=[*sample.products, REST],
        price=np.concatenate([sample.price, price], axis=1),
        units=np.concatenate([sample.units, bought[:, None]], axis=1),
        has_rest=True,
        characteristics=None if values is None else np.pad(values, ((0, 0), (0, 1), (0, 0), (0, 0))),
    )


def at_two_chains(sample: Sample) -> tuple[int, float]:
    """How often a product was bought at both of two chains in one week, and how often chance would have it.

    Chance is each household buying it at each chain independently, at its own rates, in the weeks when both sell it.
    """
    seen, expected, n = 0, 0.0, len(sample.households)
    for k in range(sample.n_listed):
        bought, on_sale = sample.units[:, k] > 0, ~np.isnan(sample.price[:, k])[sample.week]
        for r, q in zip(*np.triu_indices(len(sample.chains), 1), strict=True):
            both = on_sale[:, r] & on_sale[:, q]
            weeks, here, there = (
                np.bincount(sample.household[each], minlength=n)
                for each in (both, both & bought[:, r], both & bought[:, q])
            )
            seen += int((bought[:, r] & bought[:, q]).sum())
            expected += float((here * there / np.maximum(weeks, 1)).sum())
    return seen, expected


def _of_one_chain(sample: Sample, options: Options) -> list[tuple[str, str]]:
    seen, expected = at_two_chains(sample)
    line = _SUBSTITUTES * expected
    counts = (
        f"A household bought the same product at two chains in one week {counted(seen, 'time')}, against about "
        f"{expected:,.0f} if chains were no substitutes."
    )
    if not options.one_chain:
        text = (
            f"{counts} The model takes them to be none, so it misses their competition and overstates the shopping "
            "cost. Set  one_chain = true."
        )
        return [("other_form", text)] * (seen < line and seen < expected - _CLEAR * expected**0.5)
    if not (n := int(_is_split(sample).sum())):
        return []
    left_out = f"{counted(n, 'household-week')} left out, with one product bought at two chains, which one_chain rules out."
    text = f"{counts} So one_chain overstates how closely they compete. Set  one_chain = false."
    return [("suits_form", left_out), *[("other_form", text)] * (seen > line + _CLEAR * line**0.5)]


def _of_unlisted(sample: Sample, options: Options) -> list[tuple[str, str]]:
    if sample.has_rest:
        n = int((sample.units[:, :-1].any(axis=1) & (sample.units[:, -1] == 0)).sum())
        text = (
            f"Only {counted(n, 'stop')} had a listed product and nothing else, and only such stops tell the shopping "
            "cost from the appeal of the rest of the shop. Neither is well measured, nor is xi. Use more households or "
            "weeks, or take a value from elsewhere:  fixed = { shopping_cost = ... }."
        )
        return [("failed_correction", text)] * (n < _FEWEST_STOPS)
    listed, alone = sample.units.any(axis=(1, 2)), ~sample.unlisted
    if options.correction == "none" or listed.all() or not listed.any():
        return []
    share, weeks = min(
        (alone[listed].mean(), "with a listed product have nothing else"),
        (alone[~listed].mean(), "with no listed product have no purchase at all"),
    )
    if share >= _BIASED:
        return []
    name, effect = "correction_holds", "it may leave the shopping cost too low"
    if share < _FAILED:
        name, effect = (
            "failed_correction",
            "it fails here, and the shopping cost can be out by many standard errors",
        )
    text = (
        f"Only {share:.2%} of the weeks {weeks}. The correction for unlisted purchases rests on counts of such weeks, so "
        f'{effect}. Set  correction = "rest_of_shop".'
    )
    return [(name, text)]
