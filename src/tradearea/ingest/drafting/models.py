"""Drafts the revenue model that suits the stores and tracts, and gives the stores what it needs."""

import re

import pandas as pd

from tradearea.errors import listing
from tradearea.ingest.drafting.inputs import DraftInput
from tradearea.ingest.drafting.sections import Section
from tradearea.ingest.drafting.survey import DataFile
from tradearea.ingest.sheet import loosely
from tradearea.names import column_name
from tradearea.sql_text import literal
from tradearea.study.borrowing import PUBLISHED

# Round figures, in square feet. The published model counts at most 70,000 of a supercenter.
_SIZES = {"grocery": 40000, "supercenter": 70000, "club": 120000}
_FORMATS = {
    "club": "club|warehouse|wholesale",
    "supercenter": "super ?cent|hypermarket",
    "grocery": "grocer|supermarket|super ?store|discount|natural|limited",
}
_SNAP_SUPERMARKETS = ("Supermarket", "Super Store")
_NONE = pd.Series([], dtype="str")


def revenue_sections(stores: DraftInput, tracts: DraftInput, chains: DataFile | None) -> list[Section]:
    """`chains` is the file of chains, if the stores take one that is already there."""
    size, revenue = (_amounts(stores.columns.get(name, _NONE)) for name in ("size", "revenue"))
    is_fitted = bool((revenue > 0).any())
    if has_size := bool((size > 0).any()):
        if (size == 0).any():
            stores.section.guess("missing", {"size": [0]}, "a size of 0 means unknown.")
        if not (size > 0).all():
            stores.section.guess(
                "fill", {"size": "chain_median"}, "a store with no size is typical of its chain."
            )
    if "income" not in tracts.columns:
        tracts.section.questions.append(
            "no column was recognised as income per head, which is the Census Bureau's table B19301 and not household "
            'income. Add it with a join, or name it with  columns = { income = "..." }.'
        )
    if not is_fitted:
        return [_borrowed(stores, chains, has_size)]
    rule, model = Section("[choice_sets]"), Section("[models.baseline]")
    rule.guess("radius", 10, "shoppers choose among the stores within 10 miles.")
    utility = "distance + distance:log(income) + " + "log(size) + " * has_size + "chain"
    model.guess("utility", utility, "the stores have revenues, so the model is fitted to them.")
    model.keys["outside"] = "log(income) + log(density)"
    formats = stores.columns.get("format", _NONE)
    if formats.nunique() > 1 and formats.notna().all():
        model.guess("nests", "format", "stores of one format are closer substitutes.")
    model.keys |= {"min_chain_stores": 5, "match_revenues": True}
    if len(periods := sorted(stores.columns.get("period", _NONE).dropna().unique())) > 1:
        model.guess("periods", "all", f"the stores have several periods: {listing(periods)}.")
    return [rule, model]


def _amounts(text: pd.Series) -> pd.Series:
    """Only whether each is positive, zero or no number can be relied on."""
    return pd.to_numeric(
        text.astype("str").str.replace("[$\xa3\u20ac,. \xa0]", "", regex=True), errors="coerce"
    )


def _borrowed(stores: DraftInput, chains: DataFile | None, has_size: bool) -> Section:
    section, model, file = stores.section, Section("[models.baseline]"), stores.files[0]
    model.guess("parameters", PUBLISHED, "no revenues were found, so published parameters are borrowed.")
    model.guess(
        "income_deflator",
        1.0,
        "incomes are in 2010 US dollars. If not, give their year's consumer price index over 2010's.",
    )
    if not has_size:
        section.guess(
            "assumed_sizes", _SIZES, "no floor areas were found. These are square feet, by format or chain."
        )
    elif re.search("sqm|m2|met(re|er)s", loosely(file.matches("stores").get("size", [""])[0])):
        model.guess("size_unit", "sqm", "from the header.")
    edits = {key: chains.rows[header].dropna() for key, header in chains.headers.items()} if chains else {}
    formats = pd.concat([stores.columns.get("format", _NONE), edits.get("format", _NONE)])
    kinds = file.rows[file.headers["storetype"]] if "storetype" in file.headers else _NONE
    if {"authorizationdate", "enddate"} <= file.headers.keys():
        section.guess(
            "where",
            f"{column_name(file.headers['enddate'])} is null",
            "only stores that are still authorised compete.",
        )
    if kinds.isin(_SNAP_SUPERMARKETS).any():
        wanted = (
            f"{column_name(file.headers['storetype'])} in ({', '.join(map(literal, _SNAP_SUPERMARKETS))})"
        )
        section.guess("where", wanted, "the published parameters are for supermarkets.")
    elif (
        "chains" in section.keys
        and "format" not in stores.columns
        and (len(formats) or edits.get("keep", _NONE).empty)
    ):
        section.guess(
            "where", "format is not null", "only the chains that are given a format are supermarkets."
        )
        if formats.empty:
            section.questions.append(
                f"in {section.keys['chains']}, give each supermarket chain a format: grocery, supercenter or club."
            )
        _map_formats(section, model, formats)
        return model
    if "format" not in stores.columns and "chains" not in section.keys:
        section.guess(
            "compute",
            {"format": "'grocery'"},
            "every store is a supermarket, and none a supercenter or club.",
        )
    elif "format" not in stores.columns or formats.isna().any():
        section.guess("fill", {"format": "grocery"}, "a store with no format is a supermarket.")
    _map_formats(section, model, formats)
    return model


def _map_formats(stores: Section, model: Section, formats: pd.Series) -> None:
    others = []
    for theirs in sorted(set(formats.dropna().str.lower()) - _FORMATS.keys()):
        if ours := next((name for name, words in _FORMATS.items() if re.search(words, theirs)), None):
            model.guess("formats", {theirs: ours}, "each of your formats, as one that the parameters know.")
            if "assumed_sizes" in stores.keys:
                stores.guess(
                    "assumed_sizes",
                    {theirs: _SIZES[ours]},
                    "your formats are as large as those they stand for.",
                )
        else:
            others.append(theirs)
    if others:
        wanted = f"lower(format) not in ({', '.join(map(literal, others))})"
        stores.guess(
            "where", wanted, "these formats are not supermarkets, which the published parameters are for."
        )
