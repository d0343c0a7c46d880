"""Reads the roads of `.osm.pbf` files.

All nodes are read before any way, so the order of a file does not matter, and neighbouring extracts join up.
"""

import shutil
import tempfile
from array import array
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import osmium

from tradearea import limits
from tradearea.errors import InputError, counted, listing
from tradearea.spatial.roads import profile
from tradearea.spatial.roads.ways import ROAD, SMALLER_AREA, Ways, require_few_enough

_NOWHERE = 2**31 - 1
# An extract that is cut at its border lacks a few nodes. One that lacks more than this share is broken.
_MOST_MISSING = 0.5
_EVERY = 20_000
_AGAIN = "Download or export it again."


def is_pbf(file: Path) -> bool:
    with file.open("rb") as stream:
        return b"OSMHeader" in stream.read(32) or file.suffix.lower() == ".pbf"


def read_osm(files: Mapping[str, Path], speeds: Mapping[str, float], progress: Callable[[str], None]) -> Ways:
    """`files` are by their names in messages, and `speeds` are the user's own by class, in km/h."""
    size = sum(file.stat().st_size for file in files.values())
    limits.require(size, limits.ROAD_BYTES, f"bytes of roads in {listing(files)}", SMALLER_AREA)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        reader = _Reader(files, Path(folder), progress)
        barriers, gates, signals = reader.read_nodes()
        roads, ids, sizes, nodes, points = reader.read_ways(speeds)
        if not len(roads):
            raise InputError(
                f"There is no road that a car can use in {listing(files)}. If the download was cut short, or the "
                "file was filtered, get one that has the ways tagged highway."
            )
        reader.place_unpublished(nodes, points)
    way, is_known = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes), points[:, 1] != _NOWHERE
    warnings = []
    if not is_known.all():
        broken = np.unique(way[~is_known])
        message = (
            f"{listing(files)}: {counted(len(broken), 'road')} of {len(roads):,} name "
            f"{counted(len(np.unique(nodes[~is_known])), 'node')} that the file lacks (way {listing(ids[broken], 3)})."
        )
        remedy = "Make the extract with complete ways, as  osmium extract  does by default."
        if (~is_known).mean() > _MOST_MISSING:
            raise InputError(f"{message} {remedy}")
        warnings.append(f"{message} Those stretches are left out, which can lengthen trips. {remedy}")
        # A ferry's duration is that of the whole way.
        roads["seconds"][broken] = 0
    # A way is cut at a missing node, and never joined across it.
    piece = np.cumsum(np.r_[True, (way[1:] != way[:-1]) | ~is_known[1:] | ~is_known[:-1]], dtype=np.int32) - 1
    sizes = np.bincount(piece)
    kept, first = (sizes > 1)[piece], (np.cumsum(sizes) - sizes)[sizes > 1]
    return Ways(
        roads[way[first]], sizes[sizes > 1], nodes[kept], points[kept], barriers, gates, signals, warnings
    )


class _Reader:
    def __init__(self, files: Mapping[str, Path], folder: Path, progress: Callable[[str], None]) -> None:
        self._progress, self._links = progress, {}
        for number, (label, file) in enumerate(files.items()):
            _require_whole(file, label)
            # osmium needs a name in UTF-8, and hands one that looks like an address to curl.
            self._links[label] = link = folder / f"{number}.osm.pbf"
            try:
                link.symlink_to(file.resolve())
            except OSError:
                shutil.copyfile(file, link)
        # Most nodes are of buildings. Their places are kept on disk.
        index = folder / "nodes"
        self._index = osmium.index.create_map(
            "sparse_mem_array" if "," in str(index) else f"sparse_file_array,{index}"
        )
        self._locations = osmium.NodeLocationsForWays(self._index)
        self._locations.ignore_errors()

    def _each(self, entity: Any, what: str, *filters: Any) -> Iterator[Any]:
        for label, link in self._links.items():
            self._progress(f"reading the {what} of {label}")
            try:
                processor = osmium.FileProcessor(str(link), entity)
                if processor.header.has_multiple_object_versions:
                    raise InputError(f"{label} is a history file. Use an extract of the roads at one time.")
                for each in filters:
                    processor.with_filter(each)
                for count, item in enumerate(processor, 1):
                    if count % _EVERY == 0:
                        self._progress(f"reading the {what} of {label}: {count:,}")
                    yield item
            except RuntimeError as error:
                raise InputError(f"{label} is damaged: {str(error).rstrip('.')}. {_AGAIN}") from None

    def read_nodes(self) -> list[np.ndarray]:
        """Notes where every node is. Returns the barriers, gates and signals."""
        found: dict[str, list[int]] = {"closed": [], "no_through": [], "signal": []}
        tagged = osmium.filter.KeyFilter("barrier", "highway")
        for node in self._each(osmium.osm.NODE, "nodes", self._locations, tagged):
            if node.tags.get("highway") == "traffic_signals":
                found["signal"].append(node.id)
            if (passage := profile.passage(node.tags)) != "open":
                found[passage].append(node.id)
        return [np.array(each, np.int64) for each in found.values()]

    def read_ways(self, speeds: Mapping[str, float]) -> tuple[np.ndarray, ...]:
        records: list[tuple] = []

        @cache
        def kind_of(tags: tuple[tuple[str, str], ...]) -> int | None:
            if (record := profile.road(dict(tags), speeds)) is None:
                return None
            records.append(record)
            return len(records) - 1

        kinds, ids, sizes, nodes, points = array("q"), array("q"), array("q"), array("q"), array("i")
        tagged, keys = osmium.filter.KeyFilter("highway", "route"), frozenset(profile.WAY_KEYS)
        for way in self._each(osmium.osm.WAY, "roads", tagged, self._locations):
            kind = kind_of(tuple((key, value) for key, value in way.tags if key in keys))
            if kind is None or len(way.nodes) < 2:
                continue
            for node in way.nodes:
                location = node.location
                nodes.append(node.ref)
                points.extend((location.x, location.y) if location.valid() else (_NOWHERE, _NOWHERE))
            kinds.append(kind)
            ids.append(way.id)
            sizes.append(len(way.nodes))
            require_few_enough(len(nodes))
        # Extracts that overlap have the same ways. The first of each is kept.
        is_first = np.zeros(len(ids), bool)
        is_first[np.unique(ids, return_index=True)[1]] = True
        kept = np.repeat(is_first, sizes)
        return (
            np.array(records, ROAD)[np.asarray(kinds)[is_first]],
            *(np.asarray(each)[is_first] for each in (ids, sizes)),
            np.asarray(nodes)[kept],
            np.asarray(points).reshape(-1, 2)[kept],
        )

    def place_unpublished(self, nodes: np.ndarray, points: np.ndarray) -> None:
        """Editors give negative ids to new nodes, as of a planned bridge, and osmium's index drops those."""
        if len(rows := np.flatnonzero(nodes < 0)):
            places = {
                node.id: (node.location.x, node.location.y)
                for node in self._each(osmium.osm.NODE, "new nodes")
                if node.id < 0 and node.location.valid()
            }
            points[rows] = [places.get(node, (_NOWHERE, _NOWHERE)) for node in nodes[rows].tolist()]


def _require_whole(file: Path, label: str) -> None:
    """osmium takes a cut inside the length of a block for the end of the file, so the blocks are walked here."""
    size, at = file.stat().st_size, 0
    with file.open("rb") as stream:
        if b"OSMHeader" not in stream.read(32):
            raise InputError(f"{label} is not an OpenStreetMap PBF file, whatever its name says. {_AGAIN}")
        while at < size:
            stream.seek(at)
            length = int.from_bytes(stream.read(4), "big")
            at += 4 + length + _block_size(stream.read(min(length, 1 << 16)))
    if at > size:
        raise InputError(f"{label} is cut off or damaged: it ends in the middle of a block. {_AGAIN}")


def _block_size(header: bytes) -> int:
    """Field 3 of a block's header, which is a protocol buffer."""
    stream = iter(header)

    def number() -> int:
        value = 0
        for place, byte in enumerate(stream):
            value |= (byte & 0x7F) << 7 * place
            if byte < 0x80:
                break
        return value

    while key := number():
        value = number()
        if key == 3 << 3:
            return value
        for _ in range(min(value, len(header)) if key & 7 == 2 else 0):
            next(stream, None)
    return 0
