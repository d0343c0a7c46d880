"""The New York example's first steps, on the reference data put back into the state's layout."""

import shutil

import pandas as pd
from studies import tradearea


def prepare_new_york(reference, folder):
    (data := folder / "data").mkdir()
    shutil.copyfile(reference / "data/new-york/tracts.csv", data / "tracts.csv")
    labelled = pd.read_csv(reference / "data/new-york/stores.csv", dtype=str)
    labelled["name"] = labelled["chain"].str.upper() + " #" + labelled.index.astype(str)
    corner_shop = labelled.head(1).assign(store_id="0", name="CORNER DELI")
    published = pd.concat([labelled, corner_shop]).drop(columns=["chain", "owner", "format"])
    published = published.rename(columns={"store_id": "License Number", "name": "DBA Name"})
    published.to_csv(data / "stores.csv", index=False)
    assert (
        tradearea("chains", data / "stores.csv", "--name", "DBA Name", "--out", data / "chains.csv").code == 0
    )
    chains = pd.read_csv(data / "chains.csv", dtype=str).set_index("name")
    chains.update(labelled.fillna({"owner": "none"}).set_index("name")[["chain", "owner", "format"]])
    chains.drop(columns="chain_stores").to_csv(data / "chains.csv")
