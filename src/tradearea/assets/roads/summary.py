"""The road network, and what uses it."""

from collections.abc import Iterator

from tradearea.errors import counted
from tradearea.report.source import Part, Source
from tradearea.report.summary import Summary, Table, Text
from tradearea.report.wording import exact, in_words

_TRIPS = """
select model, count(*) as n, median(minutes) as minutes, 60 * sum(road_distance) / nullif(sum(minutes), 0) as speed,
    median(minutes) filter (is_nearest) as nearest
from (select *, row_number() over (partition by model, tract_id order by minutes) = 1 as is_nearest from drive_times)
group by model order by model
"""


def summaries(source: Source) -> Iterator[Summary]:
    if not source.has("road_network"):
        return
    study, row = source.study, source.row("from road_network")
    timed = [name for name in study.models if study.in_minutes(name)]
    others = [name for name in study.models if name not in timed]
    said = Text(
        f"The network has {row['road_length']:,.0f} {study.distance_unit} of road and "
        f"{counted(row['n_junctions'], 'junction')}. ",
        timed and f"Distances are drive times in minutes, with no congestion, in {in_words(timed)}. ",
        others and f"The roads play no part in {in_words(others)}. ",
        others and not timed and 'For drive times, set  distances = "drive_time"  under [choice_sets]. ',
        row["from_osm"] and "The roads are \N{COPYRIGHT SIGN} OpenStreetMap contributors (ODbL).",
    )
    details: list[Text | Table] = []
    if source.has("drive_times"):
        columns = {
            "Model": "{model}",
            "Drives": "{n:,}",
            "Median minutes": "{minutes:.1f}",
            "To the nearest store": "{nearest:.1f}",
            f"Mean speed, {'mph' if study.distance_unit == 'mi' else 'km/h'}": "{speed:.0f}",
        }
        details.append(Table(source.rows(_TRIPS), columns))
    for name, wanted in study.isochrones.items():
        n = source.value("select count(distinct store_id) from isochrones where name = ?", name)
        times = in_words([exact(each) for each in sorted(set(wanted.minutes))])
        details.append(Text(f"The table isochrones has {name}: {counted(n, 'store')} at {times} minutes."))
    yield Summary("Roads", Part.SOURCES, [said], details)
