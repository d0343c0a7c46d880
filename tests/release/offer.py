"""Lists what this version offers to programs, one promise a line. To pin a release, save what it prints."""

import inspect
import json
import re
import shutil
import tempfile
from pathlib import Path

import typer.main
from studies import Study as Folder

import tradearea
from tradearea.cli.app import app
from tradearea.study.inputs import INPUTS
from tradearea.study.schema import Study
from tradearea.warehouse import catalog

HERE = Path(__file__).parent


def python():
    for name in tradearea.__all__:
        yield from _offered(name, getattr(tradearea, name))


def _offered(name, thing):
    yield f"python {name}"
    if inspect.isclass(thing) and not issubclass(thing, Exception):
        for member in _members(thing):
            yield from _offered(f"{name}.{member}", getattr(thing, member, None))
    elif inspect.isfunction(thing):
        signature = inspect.signature(thing)
        for position, each in enumerate(signature.parameters.values()):
            by_position = each.kind is each.POSITIONAL_OR_KEYWORD
            yield f"python {name}({each.name}{'' if each.default is each.empty else f'={each.default!r}'})"
            yield from [f"python {name}({each.name}) at {position}"] * by_position
        result = signature.return_annotation
        is_ours = inspect.isclass(result) and result.__module__.startswith("tradearea")
        if is_ours and result.__name__ not in tradearea.__all__:
            yield from (f"python {name}().{member}" for member in _members(result))


def _members(kind):
    """The public ones: those that the manual names."""
    manual = "\n".join(page.read_text() for page in Path(tradearea.__file__).parents[2].glob("docs/**/*.md"))
    names = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())} - {*dir(dict), *dir(tuple)}
    return sorted(
        name for name in names if not name.startswith("_") and re.search(rf"[`.]{name}[`(]", manual)
    )


def commands():
    root = typer.main.get_command(app)
    for name, command in {"": root, **root.commands}.items():
        yield f"command {name}".strip()
        for position, each in enumerate(command.params):
            label = each.opts[0] if each.opts[0].startswith("-") else f"argument {position}"
            yield f"command {name} {label}{'' if each.required else f' = {each.default}'}"


def study_keys():
    schema = Study.model_json_schema()

    def walk(node, path):
        node = node | schema["$defs"][node["$ref"].split("/")[-1]] if "$ref" in node else node
        keys = node.get("properties", {})
        if "const" in keys.get("kind", {}):
            path += f"[{keys['kind']['const']}]"
        for key, child in keys.items():
            default = child.get("default")
            yield f"key {path}.{key}"
            if isinstance(default, str | int | float):
                yield f"key {path}.{key} defaults to {json.dumps(default)}"
            yield from walk(child, f"{path}.{key}")
        for value in [*node.get("enum", []), *([node["const"]] if "const" in node else [])]:
            yield f"key {path} = {json.dumps(value)}"
        for child in [*node.get("anyOf", []), *node.get("oneOf", []), *filter(None, [node.get("items")])]:
            yield from walk(child, path)
        if isinstance(node.get("additionalProperties"), dict):
            yield from walk(node["additionalProperties"], f"{path}.NAME")

    yield from walk(schema, "study")
    yield from (f"key input {name}.{column}" for name, spec in INPUTS.items() for column in spec.columns)


def tables():
    for table, definition in catalog.definitions().items():
        yield from (f"table {table}.{name} {kind}" for name, (kind, _) in definition.columns.items())
    # The columns of checked inputs and of marts are known only once they are built.
    with tempfile.TemporaryDirectory() as folder:
        study = Folder.create(folder)
        study.add('[mergers.deal]\nparties = ["Alder", "Birch"]')
        study.run()
        found = study.sql(
            "select table_name, column_name, lower(data_type) from duckdb_columns() "
            "where database_name = 'warehouse' and not internal"
        )
    for table, name, kind in found.itertuples(index=False):
        yield from [f"table {table}.{name} {kind}"] * (table not in catalog.definitions())


def dagster():
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(HERE / "every_section.toml", Path(folder, "tradearea.toml"))
        definitions = tradearea.definitions(Path(folder))
    graph = definitions.resolve_asset_graph()
    yield from (f"dagster asset {key.to_user_string()}" for key in graph.get_all_asset_keys())
    yield from (f"dagster check {key.to_user_string()}" for key in graph.asset_check_keys)
    for kind in ("job", "schedule", "sensor"):
        yield from (f"dagster {kind} {each.name}" for each in getattr(definitions, f"{kind}s"))


PARTS = {"python": python, "command": commands, "key": study_keys, "table": tables, "dagster": dagster}

if __name__ == "__main__":
    print("\n".join(sorted({line for part in PARTS.values() for line in part()})))
