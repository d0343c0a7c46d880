"""Polygons and lines in the compact form that the page's script reads with `unpack`."""

from typing import Any

import numpy as np
import shapely

# About ten metres, in degrees.
FINEST = 1e-4


def packed(shapes: np.ndarray, step: float = FINEST) -> dict[str, Any]:
    """Each shape is a list of paths: its rings or lines. A path is lon, lat, lon, lat... as whole numbers of `step`
    degrees from the corner before, which for a path's first corner is the last of the path before."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    is_line = shapely.get_dimensions(parts) == 1
    paths, owner = np.concatenate([rings, parts[is_line]]), np.r_[owner[part], owner[is_line]]
    order = np.argsort(owner, kind="stable")
    corners, path = shapely.get_coordinates(paths[order], return_index=True)
    moves = np.diff(np.round(corners / step).astype(int), axis=0, prepend=[[0, 0]]).ravel().tolist()
    ends = (2 * np.cumsum(np.bincount(path, minlength=len(paths)))).tolist()
    found: list[list[list[int]]] = [[] for _ in shapes]
    for shape, start, end in zip(owner[order], [0, *ends], ends, strict=False):
        found[shape].append(moves[start:end])
    return {"step": step, "shapes": found}


def simplified(shapes: np.ndarray, most: int) -> dict[str, Any]:
    """The shapes, packed with at most `most` corners. Those that are too small to show by then are left out."""
    tolerance = FINEST
    while True:
        shapes = shapely.simplify(shapes, tolerance, preserve_topology=False)
        shapes = shapes[shapely.length(shapes) > 2 * tolerance]
        excess = shapely.get_num_coordinates(shapes).sum() / most
        if excess <= 1:
            return packed(shapes, max(FINEST, round(tolerance / 4, 4)))
        tolerance *= min(4, max(1.3, excess))
