import duckdb
import pytest

from tradearea.errors import InputError
from tradearea.ingest import contradictions
from tradearea.ingest.loading import LOADED, Loader
from tradearea.study.files import find_files
from tradearea.study.inputs import INPUTS
from tradearea.study.sources import Input


class Loaded(dict):
    """Each column's values in file order, with `types` and `notes`."""


@pytest.fixture(scope="session")
def ingest_db():
    with duckdb.connect(config={"autoinstall_known_extensions": False, "threads": 1}) as db:
        yield db


@pytest.fixture
def load(tmp_path, ingest_db):
    """Loads and checks an input. `content`, if given, is written to `path` first."""

    def run(content=None, name="stores", path="s.csv", is_used=bool, **settings):
        if content is not None:
            (tmp_path / path).write_bytes(content.encode() if isinstance(content, str) else content)
        spec, settings = INPUTS[name], Input(path=path, **settings)
        with ingest_db.cursor() as db:
            loader = Loader(db, spec, settings, tmp_path, tmp_path, is_used)
            loader.load(find_files(settings.path, tmp_path, name))
            for check in (
                contradictions.impossible_value,
                contradictions.off_earth,
                contradictions.conflicting_rows,
            ):
                if message := check(db, LOADED, spec):
                    raise InputError(message)
            table = db.sql(f"from {LOADED} order by source_file, source_row")
            loaded = Loaded(table.to_arrow_table().to_pydict())
            loaded.types = dict(zip(table.columns, map(str, table.types), strict=True))
        loaded.notes = "\n".join(loader.notes)
        return loaded

    return run


@pytest.fixture
def refusal(load):
    """The message with which an input is refused."""

    def run(*args, **settings):
        with pytest.raises(InputError) as caught:
            load(*args, **settings)
        return str(caught.value)

    return run
