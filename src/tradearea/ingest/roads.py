"""Road files to a network."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tradearea.api.frames import warn
from tradearea.api.roads import Roads
from tradearea.errors import InputError, listing, suggestion
from tradearea.ingest.formats import unreadable
from tradearea.ingest.spatial_files import read_layer
from tradearea.ingest.unpacking import Unpacker
from tradearea.spatial.projection import WGS84, parse_crs
from tradearea.spatial.roads.build import build_graph
from tradearea.spatial.roads.graph import Graph
from tradearea.spatial.roads.lines import COLUMNS, line_ways
from tradearea.spatial.roads.network import MAX_SNAP_METRES, Network
from tradearea.spatial.roads.osm import is_pbf, read_osm
from tradearea.spatial.roads.profile import SPEEDS
from tradearea.spatial.roads.ways import Ways
from tradearea.spatial.sphere import KM_PER_UNIT
from tradearea.study.files import find_files, label
from tradearea.study.folder import full_path
from tradearea.study.loading import validated
from tradearea.study.roads import ROAD_INPUT_KEYS, ROADS
from tradearea.study.schema import Study
from tradearea.study.sources import Input

# A layer whose largest connected part has less than this share of its junctions was probably drawn without them.
_CONNECTED = 0.5


def read_roads(
    path: str | PathLike | Sequence[str | PathLike],
    *,
    distance_unit: str = "mi",
    workers: Mapping[str, Any] | None = None,
    **settings: Any,
) -> Roads:
    """Reads a road network, for drive times.

    Parameters
    ----------
    path : str, Path or list
        OpenStreetMap `.osm.pbf` files or GIS line layers: files, folders or globs.
    distance_unit : {"mi", "km"}
        The unit of `max_snap` and of road distances.
    workers : dict, optional
        The keys of `[workers]`: the cores or the Dask cluster that every search of these roads runs on.
    **settings
        The keys under Other Parameters.

    Returns
    -------
    Roads
        Pass it to `fit` as `distances`, or ask it for times and isochrones.

    Other Parameters
    ----------------
    speeds : dict, optional
        The speed of each class of road, such as {"residential": 15}. 0 closes a class.
    speed_unit : {"mph", "km/h"}
        The unit of `speeds` and of a layer's speeds. The default follows `distance_unit`.
    max_snap : float, optional
        A place farther than this from every road has no drive time. The default is 2 km.
    columns : dict, optional
        A layer's columns for speed, class and oneway.
    crs, sheet : str, optional
        A layer's coordinate system, if the file gives none, and its name, if the file has several.
    """
    allowed = [key for key in ROAD_INPUT_KEYS if key not in ("path", "max_set_aside")]
    for key in settings.keys() - set(allowed):
        raise InputError(f"read_roads does not take {key}. {suggestion(key, allowed)}")
    paths = [fspath(each) for each in ([path] if isinstance(path, str | PathLike) else path)]
    source = validated(Input, {"path": paths, **settings})
    study = validated(Study, {"distance_unit": distance_unit, "workers": workers or {}})
    graph, warnings = read_graph(source, full_path(Path()), study.distance_unit, lambda _: None)
    warn(*warnings)
    return Roads(network_of(graph, source, study))


def network_of(graph: Graph, source: Input, study: Study) -> Network:
    unit = study.distance_unit
    reach = source.max_snap * 1000 * KM_PER_UNIT[unit] if source.max_snap else MAX_SNAP_METRES
    return Network(graph, unit, reach, study.workers)


def speed_unit(source: Input, unit: str) -> str:
    return source.speed_unit or {"mi": "mph", "km": "km/h"}[unit]


def read_graph(
    source: Input, folder: Path, unit: str, progress: Callable[[str], None]
) -> tuple[Graph, list[str]]:
    """The graph, and the warnings."""
    files = {label(file, folder): file for file in find_files(source.path, folder, ROADS)}
    kmh = KM_PER_UNIT["mi" if speed_unit(source, unit) == "mph" else "km"]
    speeds = {name: speed * kmh for name, speed in (source.speeds or {}).items()}
    layers = [name for name, file in files.items() if not is_pbf(file)]
    if not layers:
        for key in source.model_fields_set & {"columns", "crs", "sheet"}:
            raise InputError(f"{key} is for a GIS layer of roads, and not for .osm.pbf files. Remove it.")
        for name in speeds.keys() - SPEEDS.keys():
            raise InputError(
                f'speeds names "{name}", which is not a class of road. {suggestion(name, SPEEDS)}'
            )
        ways = read_osm(files, speeds, progress)
    elif len(layers) < len(files):
        raise InputError(
            f"The roads' path names both .osm.pbf files and {listing(layers)}. Give only those, or only GIS layers."
        )
    else:
        ways = _read_layers(files, source, speeds, kmh, progress)
    progress(f"joining {len(ways.sizes):,} roads")
    graph, warnings = build_graph(ways), list(ways.warnings)
    if layers and (share := graph.part_sizes.max() / graph.part_sizes.sum()) < _CONNECTED:
        warnings.append(
            f"Only {share:.0%} of the junctions of {listing(files)} are connected to each other. Lines meet only "
            "where they share a vertex: snap them together, and split them where they cross, in a GIS."
        )
    return graph, warnings


def _read_layers(
    files: Mapping[str, Path],
    source: Input,
    speeds: dict[str, float],
    kmh: float,
    progress: Callable[[str], None],
) -> Ways:
    for name in source.columns.keys() - set(COLUMNS):
        raise InputError(f'columns names "{name}", which roads do not have. {suggestion(name, COLUMNS)}')
    layers = []
    for name, file in files.items():
        progress(f"reading {name}")
        layers.append((name, *_read_layer(name, file, source)))
    classes = [
        set(layer["class"].convert_dtypes().astype("str").str.strip())
        for _, layer, *_ in layers
        if "class" in layer
    ]
    parts = []
    for name, layer, shapes, crs in layers:
        # A class need only be in one of the files.
        own = set(layer["class"].convert_dtypes().astype("str").str.strip()) if "class" in layer else set()
        wanted = {k: v for k, v in speeds.items() if k in own or not any(k in each for each in classes)}
        parts.append(line_ways(layer, shapes, crs, name, wanted, kmh))
    arrays = {
        key: np.concatenate([getattr(each, key) for each in parts])
        for key in ("roads", "sizes", "nodes", "points")
    }
    return replace(parts[0], **arrays, warnings=[text for each in parts for text in each.warnings])


def _read_layer(name: str, file: Path, source: Input) -> tuple[pd.DataFrame, np.ndarray, str | int]:
    if file.suffix.lower() in (".osm", ".xml", ".bz2", ".gz", ".zip"):
        raise InputError(
            f"{name} cannot be read as roads. Unpack a GIS layer first, or convert OpenStreetMap XML to .osm.pbf, "
            "for example with  osmium cat."
        )
    with tempfile.TemporaryDirectory() as scratch:
        try:
            frame, crs_link = read_layer(file, name, source, Unpacker(file, name, Path(scratch)))
        except InputError as error:
            raise InputError(str(error).replace(", or as CSV", ", or use an .osm.pbf file")) from None
        except Exception as error:
            # Every driver has its own exceptions for a damaged file.
            raise unreadable(name, error) from None
    if not hasattr(frame, "crs"):
        raise InputError(f"{name} has no lines. Roads need a line layer, or an .osm.pbf file.")
    crs = None if crs_link else frame.crs and frame.crs.to_wkt()
    # GeoJSON always claims degrees, even when it holds metres.
    if crs and parse_crs(crs).is_geographic and (np.abs(frame.total_bounds) > 360).any():
        crs = None
    known, layer = {str(column).casefold(): column for column in frame}, pd.DataFrame(index=frame.index)
    for ours in COLUMNS:
        theirs = source.columns.get(ours, ours)
        if theirs.casefold() in known:
            layer[ours] = frame[known[theirs.casefold()]]
        elif ours in source.columns:
            raise InputError(f'{name} has no column "{theirs}". {suggestion(theirs, map(str, frame))}')
    return layer, frame.geometry.to_numpy(), crs or source.crs or WGS84
