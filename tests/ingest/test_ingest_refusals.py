"""Each refusal gives the place, the cause and a remedy."""

import pytest

HEADER = "store_id,chain,lat,lon,revenue\n"
GOOD = HEADER + "1,A,41,-93,10\n"


def absent(message, parts):
    return [part for part in parts if part not in message]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", ["is empty", "Export it again"]),
        (" \n\n", ["is empty"]),
        (HEADER, ["is empty", "no rows of data"]),
        (HEADER + ",,,,\n", ["is empty"]),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 99)), ["Save"]),
        (GOOD.replace("chain", "chian"), ['no column "chain"', 'Did you mean "chian"?', "columns = {"]),
        (GOOD.replace("revenue", "Lat"), ['two columns called "lat"', "Rename"]),
        (GOOD + "2,A,41,-93,lots\n", ['row 3: revenue is "lots"', "not a number", 'revenue = ["lots"]']),
        (GOOD + "2,A,41,-93,-1\n", ["row 3: revenue is -1", "negative", "revenue = [-1]"]),
        (GOOD + ",A,41,-93,1\n", ["row 3: store_id is blank", "Fill it in"]),
        (GOOD + "2,,41,-93,1\n", ["row 3: chain is blank"]),
        (GOOD + "1,A,41,-93,11\n", ['row 3: store_id 1 has revenue "11.0"', "row 2", "Keep one"]),
        (GOOD.replace("revenue", "a") + "1,A,41,-93,\n", ['row 3: store_id 1 has a blank, but "10"']),
        (GOOD + "2,A, Inc,41,-93,1\n", ["row 3: it has 6 values", "no quotes"]),
        (GOOD + "2,A,41", ["row 3: it has 3 values", "cut short"]),
        (GOOD + '2,"A,41,-93,1\n3,A,41,-93,1\n', ["row 3", "quote"]),
        (GOOD + '2,"A,41,-93,1\n3,B",41,-93,1\n', ["row 3", "quote is not closed"]),
        ("store_id,chain,lat,lon,opened,closed\n1,A,1,2,2020,2019\n", ["row 2", "before it opened"]),
    ],
)
def test_faults_in_a_file(refusal, text, expected):
    message = refusal(text)
    assert not absent(message, ["s.csv", *expected]), message


def test_a_repeated_row_is_no_contradiction(load):
    assert load(GOOD + "1,A,41.0,-93,10\n")["source_row"] == [2, 3]


@pytest.mark.parametrize("last", ["3,A,41,-93,lots", "3,A,41,-93,1,1", "3,A,200,-93,1"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_rows_are_numbered_as_in_a_spreadsheet(refusal, last, newline):
    rows = [
        '"A title\non two lines"',
        "",
        HEADER.strip(),
        '1,"A\nB",41,-93,1',
        "",
        "  ",
        ",,,,",
        last,
        "4,A,1,2,3",
    ]
    assert refusal(newline.join(rows)).startswith("s.csv, row 8:")


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"columns": {"size": "Revnue"}}, ['s.csv has no column "Revnue"', 'Did you mean "revenue"?']),
        ({"missing": {"revnue": [0]}}, ["missing", 'Did you mean "revenue"?']),
        ({"types": {"revenue": "text"}}, ["cannot make revenue text", "rename it"]),
        ({"fill": {"revnue": 0}}, ["fill", 'Did you mean "revenue"?']),
        ({"fill": {"revenue": "middle"}}, ["fill", '"chain_median"']),
        ({"fill": {"revenue": "mean"}, "missing": {"revenue": 10}}, ["blank in every row"]),
        ({"compute": {"size": "revenue +"}}, ['compute = { size = "revenue +" }', "syntax error"]),
        ({"compute": {"size": "revnue"}}, ['no column "revnue"', 'Did you mean "revenue"?']),
        ({"compute": {"size": "chain"}}, ["compute", "'A'"]),
        ({"compute": {"size": "ln(revenue - 10)"}}, ["compute"]),
        ({"compute": {"size": "revenue / 0"}}, ["compute"]),
        ({"compute": {"source_row": "1"}}, ["Choose another"]),
        ({"compute": {"period": "regexp_extract(source_file, '[0-9]{4}')"}}, ["blank in every row"]),
        ({"where": 'chain = "A"'}, ["where", "'single quotes'"]),
        ({"where": "true; select 1"}, ["where", "failed"]),
        ({"where": ""}, ["where", "failed"]),
        ({"where": "revenue > 99"}, ["leaves no rows", "Loosen"]),
    ],
)
def test_faults_in_the_settings(refusal, settings, expected):
    message = refusal(GOOD, **settings)
    assert not absent(message, ["[inputs.stores]", *expected]), message


def test_a_misspelt_header_does_not_fall_back_on_our_name(refusal, tmp_path):
    text = "store_id,chain,lat,lon,revenue,net_sales\n1,A,1,2,3,4\n"
    (tmp_path / "s.csv").write_text(text)
    assert 'Did you mean "net_sales"?' in refusal(path="*.csv", columns={"revenue": "net_sale"})
