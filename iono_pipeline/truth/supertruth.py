"""The product of the truth stage, and the input of every analysis."""

from dataclasses import dataclass

from iono_pipeline.columns import Array, Columns
from iono_pipeline.gnss.sampling import Grid


@dataclass(frozen=True, eq=False)
class Supertruth(Columns):
    """One station's delays, sorted by satellite and time. Imported delays may lack geometry, which is then NaN.

    An arc keeps its number and its level across midnight. `source` numbers the file that a sample came from.
    """

    time_s: Array
    satellite: Array
    arc: Array
    elevation_deg: Array
    azimuth_deg: Array
    ipp_lat_deg: Array
    ipp_lon_deg: Array
    slant_delay_m: Array
    vertical_delay_m: Array
    sigma_m: Array
    votes: Array
    bias_sigma_m: Array
    code_delay_m: Array
    divergence_m: Array
    source: Array


@dataclass(frozen=True, eq=False)
class StationTruth:
    """`sources` spells out `samples.source`."""

    station: str
    grid: Grid
    samples: Supertruth
    sources: tuple[str, ...]
