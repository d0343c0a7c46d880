import pytest

from tradearea.errors import InputError
from tradearea.study.loading import load_study

STORES = '[inputs.stores]\npath = "s.csv"\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_study_is_read_as_any_editor_saves_it(tmp_path, encoding):
    (tmp_path / "tradearea.toml").write_text(STORES + "missing = { size = 0 }", encoding)
    study = load_study(tmp_path / "tradearea.toml")
    stores = study.inputs["stores"]
    assert (study.folder, stores.path, stores.missing) == (tmp_path.resolve(), ["s.csv"], {"size": [0]})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            STORES + "colums = {}",
            '"colums" under [inputs.stores] is not a known key. Did you mean "columns"?',
        ),
        ('distance_units = "km"\n' + STORES, 'Did you mean "distance_unit"?'),
        (STORES + "[models.a]\nutility = 'x'\nchoice_sets = { radus = 1 }", 'Did you mean "radius"?'),
        (
            STORES + "[models.a]\nkind = 'store_choise'",
            'is not a kind of model. Did you mean "store_choice"?',
        ),
        (
            STORES + "[models.a]\nkind = 'store_choice'\nutility = 'x'",
            '"utility" under [models.a] is not a known',
        ),
        (STORES + "[models.a]\nutility = 'x'\nnest = 'f'", 'Did you mean "nests"?'),
        (STORES.replace("stores", "store"), 'Did you mean "stores"?'),
        ("[inputs.stores]", 'the key "path" is required under [inputs.stores]'),
        ("[inputs.stores]\npath = 3", "path = 3 under [inputs.stores]: it should be a valid string"),
        ("[inputs]\nstores = 's.csv'", "stores = 's.csv' under [inputs]: it should be a section"),
        (
            STORES + "crs = [1]",
            "crs = [1] under [inputs.stores]: it should be a valid string or a valid integer",
        ),
        (STORES + "fill = { size = [1] }", "size = [1] under [inputs.stores.fill]"),
        (STORES + "max_set_aside = 50", "less than or equal to 1"),
        (STORES + "header_row = true", "not true or false"),
        (STORES + "delimiter = '::'", "one character"),
        (STORES + "where = ", "not valid TOML"),
        ('[inputs.stores]\npath = "C:\\Users\\s.csv"', "'single quotes'"),
        (STORES + "[models.a]\nutility = 'x'", "[models.a] needs [inputs.tracts]"),
        ("", "names no files"),
    ],
)
def test_faults_are_explained_in_one_line(tmp_path, text, expected):
    (tmp_path / "tradearea.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        load_study(tmp_path)
    [message] = str(caught.value).splitlines()
    assert message.startswith("tradearea.toml") and expected in message


def test_no_study_file(tmp_path):
    with pytest.raises(InputError, match="tradearea init"):
        load_study(tmp_path)
