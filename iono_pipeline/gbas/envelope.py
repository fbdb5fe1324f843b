"""Published figures of GBAS threat models."""

from collections.abc import Sequence

import numpy as np

from iono_pipeline.columns import Array

# An envelope is a line through points of elevation in degrees and slant gradient in mm/km, level beyond its ends.
CONUS = ((15.0, 375.0), (65.0, 425.0))
CONUS_SOURCE = "CONUS threat model, Datta-Barua et al. 2010"
BRAZIL_MM_KM, BRAZIL_SPEEDS_M_S, BRAZIL_WIDTHS_KM = 850.7, (40.0, 250.0), (20.0, 450.0)
BRAZIL_SOURCE = "largest verified in Brazil, Yoon et al. 2017"
SIGMA_VIG_MM_KM, SIGMA_VIG_SOURCE = 4.0, "nominal in CONUS, Lee et al. 2007"


def envelope_mm_km(points: Sequence[Sequence[float]], elevation_deg: Array) -> Array:
    """The slant gradient that an envelope allows at each elevation."""
    return np.interp(elevation_deg, *np.array(points).T)
