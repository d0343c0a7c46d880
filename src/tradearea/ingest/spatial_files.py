"""Reads a spatial file as a table of points."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from tradearea.errors import InputError, listing, suggestion
from tradearea.ingest.offline import LINKED_NAME, open_offline
from tradearea.ingest.sheet import Sheet, from_frame
from tradearea.ingest.unpacking import Unpacker
from tradearea.spatial.projection import WGS84, centroids, parse_crs
from tradearea.study.sources import Source


def read_layer(file: Path, label: str, source: Source, unpacker: Unpacker) -> tuple[Any, str | None]:
    """A data frame, with geometries if the layer has any, and the address of a linked coordinate system."""
    import geopandas

    # Not the study's scratch folder, whose path pyogrio may misread.
    with tempfile.TemporaryDirectory() as folder:
        dataset, crs_link = open_offline(file, label, Path(folder), unpacker)
        # A format that does not name its layer takes the name of the file.
        layers = {
            file.stem if name == LINKED_NAME else name: name
            for name in geopandas.list_layers(dataset).dropna()["name"]
        }
        first = next(iter(layers), "")
        if source.sheet is not None and source.sheet not in layers:
            raise InputError(f'{label} has no layer "{source.sheet}". {suggestion(source.sheet, layers)}')
        if len(layers) > 1 and source.sheet is None:
            raise InputError(
                f'{label} has the layers {listing(layers)}. Set  sheet = "{first}"  under its input.'
            )
        return geopandas.read_file(dataset, layer=layers.get(source.sheet or first)), crs_link


def read_spatial(file: Path, label: str, source: Source, unpacker: Unpacker) -> Sheet:
    import geopandas

    frame, crs_link = read_layer(file, label, source, unpacker)
    if not isinstance(frame, geopandas.GeoDataFrame):
        return from_frame(frame, label)
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    crs = None if crs_link else frame.crs and frame.crs.to_wkt()
    sheet = with_centroids(attributes, frame.geometry.to_numpy(), crs, label, source)
    if crs_link and source.crs is None:
        sheet.notes.append(
            f'{label} gives its coordinate system as a link, "{crs_link[:100]}", and links are never followed. '
            'Its coordinates were read as WGS 84 degrees. If that is right, set  crs = "EPSG:4326"  under its '
            "input; if not, set the right code."
        )
    return sheet


def with_centroids(
    frame: pd.DataFrame, shapes: np.ndarray, crs: str | None, label: str, source: Source
) -> Sheet:
    # GeoJSON always claims degrees, even when it holds metres.
    if crs and parse_crs(crs).is_geographic and (np.abs(shapely.bounds(shapes)) > 360).any():
        crs = None
    xs, ys = centroids(shapes, parse_crs(crs or source.crs or WGS84).is_geographic)
    points = [
        None if np.isnan(y) else f"POINT ({x!r} {y!r})" for x, y in zip(xs.tolist(), ys.tolist(), strict=True)
    ]
    sheet = from_frame(frame.assign(geometry=pd.Series(points, index=frame.index, dtype="str")), label)
    sheet.crs, sheet.shapes = crs, shapes
    return sheet
