"""The road graph. It is kept beside the warehouse, which every run copies, in a folder named by its fingerprint."""

import json
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import pandas as pd
import shapely

from tradearea import spatial
from tradearea.assets.inputs.raw import require_unchanged
from tradearea.ingest import roads as reader
from tradearea.spatial.roads.graph import Graph
from tradearea.spatial.roads.network import Network
from tradearea.spatial.roads.outlines import main_roads
from tradearea.spatial.store_distances import Measure
from tradearea.study.choice_rule import ChoiceRule
from tradearea.study.folder import PRIVATE
from tradearea.study.merger import Merger
from tradearea.study.roads import ROADS
from tradearea.study.schema import Study
from tradearea.warehouse.fingerprints import digest, file_hash, input_hashes
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_WHOLE = Check("roads_are_whole", "No road had to be left out, and the roads join up.")
ON_THE_ROADS = Check("on_the_roads", "Every place is near a road that is connected to the rest.")
_WARNINGS = "warnings.json"


def network_step(study: Study) -> Step:
    hashes: dict[str, str] = {}

    def settings() -> object:
        hashes.clear()
        hashes.update(input_hashes(study, ROADS))
        return [study.inputs[ROADS], study.distance_unit, hashes]

    def run(tables: Tables) -> dict[str, object]:
        source, unit = study.inputs[ROADS], study.distance_unit
        code = [*sorted(Path(spatial.__file__).with_name("roads").glob("*.py")), Path(reader.__file__)]
        shaping = source.model_dump(include={"speeds", "columns", "crs", "sheet"})
        key = digest([[file_hash(each) for each in code], hashes, shaping, reader.speed_unit(source, unit)])
        graph, warnings = _cached(tables, study, key)
        require_unchanged(study, ROADS, hashes)
        figures = {
            "n_junctions": graph.n_junctions,
            "n_links": len(graph.ends),
            "road_length": Network(graph, unit).length(float(graph.metres.sum(dtype=float))),
            "connected_share": float(graph.part_sizes.max() / graph.part_sizes.sum()),
        }
        is_osm = any(reader.is_pbf(study.folder / file) for file in hashes)
        row = dict(zip(("west", "south", "east", "north"), graph.bounds, strict=True))
        tables.write(
            "road_network", pd.DataFrame([{**figures, **row, "from_osm": is_osm, "fingerprint": key}])
        )
        roads = main_roads(graph)
        text = shapely.to_wkt(roads["geometry"].to_numpy(object), rounding_precision=5)
        tables.write("main_roads", roads.assign(geometry=text).astype("str"))
        files = [(file, sha256, (study.folder / file).stat().st_size) for file, sha256 in hashes.items()]
        tables.write("input_files", pd.DataFrame(files, columns=["file", "sha256", "bytes"]))
        tables.warn(_WHOLE.name, *warnings)
        return {"files": ", ".join(hashes), **figures}

    return Step(
        ROADS,
        "inputs",
        "The road graph: junctions, and the time and length of each link between them.",
        run,
        (Output("road_network"), Output("main_roads"), Output("input_files", {"input": ROADS})),
        settings=settings,
        checks=(_WHOLE,),
    )


def read_network(tables: Tables, study: Study) -> Network:
    """For a step that needs `roads`."""
    key = tables.value("select fingerprint from road_network")
    graph = tables.remember(ROADS, key, lambda: _cached(tables, study, key)[0])
    return reader.network_of(graph, study.inputs[ROADS], study)


def network_for(tables: Tables, study: Study, rule: ChoiceRule) -> Network | None:
    return read_network(tables, study) if rule.in_minutes else None


def area_measure(tables: Tables, study: Study, merger: Merger) -> Measure:
    return read_network(tables, study) if study.area_unit(merger) == "minutes" else study.distance_unit


def examine(tables: Tables, study: Study, network: Network, **places: pd.DataFrame) -> None:
    """Warns, under ON_THE_ROADS, of the places that are off the roads. Each frame is named by its noun."""
    for noun, frame in places.items():
        tables.warn(ON_THE_ROADS.name, *network.warnings(frame, noun, study.inputs[ROADS].max_set_aside))


def _cached(tables: Tables, study: Study, key: str) -> tuple[Graph, list[str]]:
    """A graph that was deleted, damaged or left behind when the study was copied is built again."""
    home = study.folder / PRIVATE / ROADS
    with suppress(OSError, ValueError, EOFError):
        return Graph.load(home / key), json.loads((home / key / _WARNINGS).read_text())
    graph, warnings = reader.read_graph(
        study.inputs[ROADS], study.folder, study.distance_unit, tables.progress
    )
    shutil.rmtree(home, ignore_errors=True)
    # `tradearea check` takes no lock and needs no writable folder. A graph that cannot be kept is still of use.
    with suppress(OSError):
        home.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=home) as scratch:
            (draft := Path(scratch, key)).mkdir()
            graph.save(draft)
            (draft / _WARNINGS).write_text(json.dumps(warnings))
            draft.rename(home / key)
        graph = Graph.load(home / key)
    return graph, warnings
