"""Chains from store names. The firms here are made up."""

import random

import pandas as pd
import pytest
from chain_names import scores, simulate_names

from tradearea.ingest.chains.grouping import propose_chains

CHAINS = [
    "Alderman's",
    "Park & Save",
    "Sun-Mart",
    "Food Otter",
    "Tom's Club",
    "Big Q",
    "9-Twelve",
    "Price Wise",
    "Tilly Willy",
    "Giant",
    "QRS Pharmacy",
    "Market 41",
    "Norvey's",
]
LIST = {f"{chain} {number}": 1 for chain in CHAINS for number in range(101, 113)}


@pytest.mark.parametrize(
    ("name", "chain"),
    [
        ("ALDERMANS SUPERMARKET #7", "Alderman's"),
        ("Alderman Food & Drug 412", "Alderman's"),
        ("Aldermans412", "Alderman's"),
        ("0412 Alderman's", "Alderman's"),
        ("ALDERMAN'S OF EAST HAM", "Alderman's"),
        ("Alderman's Millbrook", "Alderman's"),
        ("Alderman's #3 / Ames", "Alderman's"),
        ("Oak Holdings LLC d/b/a Alderman's", "Alderman's"),
        ("SUPER PARK AND SAVE 412", "Park & Save"),
        ("Park N Save Supermkt", "Park & Save"),
        ("SUNMART SUPERCENTER 88", "Sun-Mart"),
        ("The Food Otter, Inc.", "Food Otter"),
        ("Toms Club 8123", "Tom's Club"),
        ("Big Q World Class Market", "Big Q"),
        ("9 TWELVE STORE 34411B", "9-Twelve"),
        ("PRICEWISE OF LYNN", "Price Wise"),
        ("Hank's Tilly Willy", "Tilly Willy"),
        ("Tilly Wily 55", "Tilly Willy"),
        ("QRS/PHARAMCY 20", "QRS Pharmacy"),
        ("Market 41 #200", "Market 41"),
        ("Novery's 1622", "Norvey's"),
    ],
)
def test_a_form_of_a_name_joins_its_chain(name, chain):
    found = propose_chains(LIST | {name: 1}, ["Millbrook"])
    assert found[name] == found[f"{chain} 101"]
    assert len(set(found.values())) == len(CHAINS)


def test_firms_that_share_a_word_stay_apart():
    lone = (
        "Food Depot 12|Food Mart|Tom's Food Mart|Tom's Market|Tom's|Tom's Pharmacy|Big R 14|Big Apple|Price Cutter 19|"
        "Park Street Market|One Park & Save|Giant Liquors|Market 88|Market Square|Norley's Market|Alderman's Bait Shop|"
        "Route 66 Market|Route 12 Market|Taste of India|Taste of Brazil|Vega's Bakery|Vega's Liquor|Star Market|"
        "Star Variety|Main Street Market|Main Street Liquors|A & B Market|A & J Market|Sun Valley Foods|"
        "Smith's Market|Smith's Grocery|Patel Food Mart 2|Patel Liquor 2"
    )
    others = ("Giant Heron", "Tom's Mart", "Quick Stop", "Quick Shop", "Dollar Oak", "Dollar Barn")
    firms = {name: name for name in lone.split("|")}
    firms |= {f"{chain} {n}": chain for chain in (*CHAINS, *others) for n in range(101, 113)}
    found = pd.Series(propose_chains(dict.fromkeys(firms, 1)))
    assert [set(group) for _, group in pd.Series(firms).groupby(found) if group.nunique() > 1] == []
    assert found.nunique() == len(set(firms.values()))


def test_the_order_of_the_list_does_not_matter():
    counts = list(simulate_names(1500, 1)["name"].value_counts().items())
    assert propose_chains(dict(counts)) == propose_chains(dict(random.Random(0).sample(counts, len(counts))))


def test_any_text_gets_a_chain():
    names = [
        "#",
        "# 12",
        "12",
        "---",
        "(x)",
        "dba",
        "A dba",
        "The",
        "of",
        "s",
        "n 1",
        "超市 3",
        "=1+1",
        "'",
        "a\nb",
    ]
    found = propose_chains(dict.fromkeys(names, 1))
    assert all(found[name].strip() for name in names)


@pytest.mark.parametrize(
    ("file", "name", "chain"),
    [
        ("store-lists/massachusetts_chains.csv", "name", "chain"),
        ("england-wales/retail_points.csv", "fascia", "retailer"),
    ],
)
def test_real_lists(reference, file, name, chain):
    stores = pd.read_csv(reference / "data" / file)
    precision, recall = scores(
        stores[chain], stores[name].map(propose_chains(stores[name].value_counts().to_dict()))
    )
    assert precision >= 0.97
    assert recall >= 0.9
