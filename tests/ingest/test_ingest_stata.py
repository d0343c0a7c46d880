"""A value label never changes a number, and a category keeps its name."""

import io
from struct import pack

import pandas as pd
import pytest

from tradearea import limits

STORES = {"store_id": [1, 2, 3, 4], "chain": list("AABB"), "lat": 41.5, "lon": -93.5}


def dta(labels=None, version=118, options=None, **columns):
    stream = io.BytesIO()
    frame = pd.DataFrame(STORES | columns)
    frame.to_stata(stream, write_index=False, version=version, value_labels=labels, **options or {})
    return stream.getvalue()


@pytest.mark.parametrize("version", [114, 117, 118, 119])
def test_partly_labelled_numbers_stay_numbers(load, version):
    content = dta(
        {"parking": {0: "None"}, "age": {0: "New"}}, version, parking=[0, 5, 0, 9], age=[0, 1.5, 2, 3]
    )
    loaded = load(content, path="s.dta")
    assert (loaded["parking"], loaded["age"], loaded.notes) == ([0, 5, 0, 9], [0, 1.5, 2, 3], "")


@pytest.mark.parametrize("listed", [[99], ["99"], ["not known"], [99, "Not known"]])
def test_missing_by_code_or_by_label(load, listed):
    labels = {"tills": {99: "Not known"}, "kind": {1: "Mall", 2: "Street", 99: "Not known"}}
    loaded = load(
        dta(labels, tills=[99, 3, 4, 5], kind=[1, 99, 2, 2]), missing={"tills": listed, "kind": listed}
    )
    assert (loaded["tills"], loaded["kind"], loaded.notes) == (
        [None, 3, 4, 5],
        ["Mall", None, "Street", "Street"],
        "",
    )


def test_a_code_for_unknown_that_is_not_listed_gets_a_warning(load):
    assert "missing = { size = [999] }" in load(dta({"size": {999: "Refused"}}, size=[1, 2, 999, 4])).notes


def test_categories_with_a_shared_label_or_without_one(load):
    labels = {"chain": {1: "Alder", 2: "Alder", 3: "Birch"}, "kind": {1: "Mall", 2: "Mall", 3: "Street"}}
    loaded = load(dta(labels, chain=[1, 2, 3, 4], kind=[1, 2, 3, 3]))
    assert (loaded["chain"], loaded["kind"]) == (
        ["Alder", "Alder", "Birch", "4"],
        ["Mall", "Mall", "Street", "Street"],
    )


def test_types_settles_a_column_that_could_be_either(load):
    content = dta({"kind": {1: "Mall", 2: "Street"}}, kind=[1, 2, 3, 1])
    assert 'types = { kind = "text" }' in load(content).notes
    assert load(content, types={"kind": "text"})["kind"] == ["Mall", "Street", "3", "Mall"]
    loaded = load(dta({"kind": {1: "Mall", 2: "Street"}}, kind=[1, 2, 2, 1]), types={"kind": "number"})
    assert (loaded["kind"], loaded.notes) == ([1, 2, 2, 1], "")


def test_fully_labelled_amounts(load):
    assert load(dta({"parking": {0: "None"}}, parking=[0] * 4))["parking"] == [0] * 4
    assert load(dta({"size": {1: "1500", 2: "900"}}, size=[1, 2, 2, 1]))["size"] == [1500, 900, 900, 1500]
    assert 'labelled "Small"' in load(dta({"size": {1: "Small", 2: "Large"}}, size=[1, 2, 2, 1])).notes


@pytest.mark.parametrize(
    ("labels", "ids"),
    [
        (["Flagship"], ["1", "2", "3", "4"]),
        (["Ames", "Ames", "Boone", "Perry"], ["1", "2", "3", "4"]),
        (["007", "010", "A12", "A13"], ["007", "010", "A12", "A13"]),
    ],
)
def test_ids(load, labels, ids):
    assert load(dta({"store_id": dict(enumerate(labels, 1))}))["store_id"] == ids


def test_truth_values(load):
    for labels, codes in (({1: "Yes", 2: "No"}, [1, 2, 2, 2]), ({0: "Inside", 1: "Edge"}, [1, 0, 0, 0])):
        assert load(dta({"edge_of_map": labels}, edge_of_map=codes))["edge_of_map"] == [
            True,
            False,
            False,
            False,
        ]


def test_extended_missing_values_are_blank(load):
    content = dta(
        {"size": {123456: "Refused"}, "format": {1: "club", 123456: "Refused"}},
        size=[123456, 2, 3, 4],
        format=[1, 1, 123456, 1],
    )
    loaded = load(content.replace(pack("<i", 123456), pack("<i", 2147483622)), missing={"size": [".a"]})
    assert (loaded["size"], loaded["format"], loaded.notes) == (
        [None, 2, 3, 4],
        ["club", "club", None, "club"],
        "",
    )


def test_one_set_of_labels_for_two_columns_under_another_name(load):
    content = dta(
        {"first": {1: "Mall", 2: "Street"}, "other": {1: "x", 2: "y"}}, first=[1, 2, 2, 1], other=[2, 2, 1, 1]
    )
    head, mark, rest = content.partition(b"<value_label_names>")
    loaded = load(head + mark + rest.replace(b"first\0", b"place\0").replace(b"other\0", b"place\0", 1))
    assert (loaded["first"], loaded["other"]) == (
        ["Mall", "Street", "Street", "Mall"],
        ["Street", "Street", "Mall", "Mall"],
    )


def test_stacked_files_agree(load, tmp_path):
    (tmp_path / "a.dta").write_bytes(dta({"tills": {0: "None"}}, tills=[0] * 4))
    (tmp_path / "b.dta").write_bytes(dta({"tills": {0: "None"}}, tills=[0, 1, 2, 3], store_id=[5, 6, 7, 8]))
    assert load(path="*.dta")["tills"] == [0, 0, 0, 0, 0, 1, 2, 3]


def test_long_text_counts_for_each_cell(load, refusal, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 30_000)
    monkeypatch.setattr(limits, "UNPACKED_RATIO", 1)
    long, strl = "x" * 10_000, {"convert_strl": ["remark"]}
    assert load(dta(options=strl, remark=[long, "a", "b", ""]))["remark"] == [long, "a", "b", None]
    assert "unpacks to" in refusal(dta(options=strl, remark=[long] * 4))
    assert "unpacks to" in refusal(dta({"remark": {1: long}}, remark=[1] * 4))
