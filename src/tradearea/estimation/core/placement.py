"""Refuses stores and tracts that are not on the same map."""

import pandas as pd

from tradearea.estimation.core.rows import first_row, point_to
from tradearea.spatial.overlap import misplaced


def placement_fault(stores: pd.DataFrame, tracts: pd.DataFrame) -> str | None:
    sides = [("store", stores, "tract", tracts), ("tract", tracts, "store", stores)]
    # When two whole files disagree either could be at fault. The one nearer a pole is the likelier.
    if tracts["lat"].abs().median() > max(60.0, stores["lat"].abs().median()):
        sides.reverse()
    for noun, places, other_noun, others in sides:
        if (found := misplaced(places, others)) is None:
            continue
        faulty, slip = found
        lat, lon = first_row(places, noun, faulty)[["lat", "lon"]]
        opening = f"{point_to(places, noun, faulty)}: far from every {other_noun}, as at {lat:g}, {lon:g}. "
        if slip == "swapped":
            return opening + (
                "Latitude and longitude look swapped. Correct those rows or, if it is the whole file, set  "
                f'columns = {{ lat = "lon", lon = "lat" }}  under [inputs.{noun}s].'
            )
        if slip == "sign":
            return opening + "The longitude seems to have the wrong sign: west of Greenwich is negative."
        return (
            opening + "Check that both files cover one area, their crs, and that lat and lon are not swapped."
        )
    return None
