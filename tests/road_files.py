"""Small road files, with places given in kilometres east and north of a point on the equator."""

import numpy as np
import osmium
import pandas as pd

DEGREES_PER_KM = 180 / np.pi / 6371.0088


def degrees(east, north):
    return 10 + east * DEGREES_PER_KM, north * DEGREES_PER_KM


def write_pbf(file, nodes, ways, node_tags=None, ways_first=False):
    """`nodes` are places by id, and each way is its nodes and its tags."""
    items = [
        osmium.osm.mutable.Node(id=n, location=degrees(*at), tags=(node_tags or {}).get(n, {}))
        for n, at in nodes.items()
    ]
    roads = [
        osmium.osm.mutable.Way(id=1000 * abs(refs[0]) + abs(refs[-1]) + 10**6 * n, nodes=refs, tags=tags)
        for n, (refs, tags) in enumerate(ways)
    ]
    with osmium.SimpleWriter(str(file), overwrite=True) as writer:
        for item in [*roads, *items[::-1]] if ways_first else [*items, *roads]:
            writer.add(item)
    return file


def places(noun, *points):
    lon, lat = degrees(*np.array(points, float).T)
    return pd.DataFrame({f"{noun}_id": [f"{noun[0]}{n}" for n in range(len(points))], "lat": lat, "lon": lon})
