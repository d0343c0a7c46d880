"""Each set of trade areas, on a map and store by store."""

from typing import Any

import shapely

from tradearea.assets.planning.summary import MOST_STORES, trade_areas
from tradearea.report.geography import columns
from tradearea.report.source import Part, Row, Section, Source

_STORES = f"""
select a.*, r.lat, r.lon, p.geometry
from trade_area_stores as a join store_results as r using (model, store_id)
left join (select trade_area, store_id, geometry from trade_area_polygons) as p using (trade_area, store_id)
where trade_area = ? order by a.revenue desc, store_id limit {MOST_STORES}
"""
_ON_MAP = "store_id chain lat lon n_tracts population reach market_share"


def _read(source: Source) -> dict[str, Any]:
    return {"areas": [_areas(source, name) for name in source.study.trade_areas]}


def _areas(source: Source, name: str) -> Row:
    stores = source.frame(_STORES, name)
    return source.row("from trade_areas where trade_area = ?", name) | {
        "summary": trade_areas(source, name),
        "map": {
            "stores": columns(stores[_ON_MAP.split()], population=0, reach=1, market_share=3),
            "rings": [_rings(text) if isinstance(text, str) else [] for text in stores["geometry"]],
        },
    }


def _rings(text: str) -> list[dict[str, list[float]]]:
    rings = shapely.get_rings(shapely.get_parts(shapely.from_wkt(text)))
    corners = (shapely.get_coordinates(ring)[1:].round(4) for ring in rings)
    return [{"lon": each[:, 0].tolist(), "lat": each[:, 1].tolist()} for each in corners]


SECTION = Section("trade_areas", "Trade areas", ("trade_areas", "store_results"), _read, Part.ANSWER)
