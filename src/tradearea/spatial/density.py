"""Population density around each tract."""

import numpy as np
import pandas as pd

from tradearea.spatial.sphere import total_within

RADIUS_MILES = 5.0


def density(tracts: pd.DataFrame) -> np.ndarray:
    """People in the tracts within five miles, the tract's own included, per square mile of that circle."""
    people = total_within(tracts, tracts, tracts["population"].to_numpy(float), RADIUS_MILES, "mi")
    return people / (np.pi * RADIUS_MILES**2)
