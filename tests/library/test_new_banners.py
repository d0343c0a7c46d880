"""A chain with no revenue is refused, unless it is a few new stores of an owner that has some."""

import numpy as np
import pytest

import tradearea

MARKET = tradearea.simulate_market(900, seed=2)


def fit(n_stores, owner, chain="Alder Go"):
    stores = MARKET.stores.copy()
    rows = stores.index[stores["chain"] == "Dime Saver"][:n_stores]
    stores.loc[rows, ["chain", "owner", "revenue"]] = [chain, owner, np.nan]
    return tradearea.fit(stores, MARKET.tracts, **MARKET.settings)


def test_a_new_banner_takes_the_effect_of_the_commonest_chain_in_its_nest():
    with pytest.warns(UserWarning, match="Alder Go has a revenue yet.*effect of Alder Market"):
        found = fit(2, "Alder")
    relabelled = fit(2, "Alder", chain="Alder Market")
    np.testing.assert_allclose(found.estimates["estimate"], relabelled.estimates["estimate"], rtol=1e-9)


@pytest.mark.parametrize(("n_stores", "owner"), [(3, "Alder"), (2, "Newcomer")])
def test_more_stores_or_an_unknown_owner_are_refused(n_stores, owner):
    with pytest.raises(tradearea.InputError, match="No store of chain Alder Go has a revenue"):
        fit(n_stores, owner)
