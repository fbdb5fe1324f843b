"""The product of the truth stage, and the input of every analysis."""

from dataclasses import dataclass, field

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.gnss.sampling import Grid
from iono_pipeline.truth.settings import VotingSettings

_UNKNOWN_STEP: dict[str, np.uint8 | float] = {
    "step_votes": np.uint8(0),
    "step_basis": np.uint8(0),
    "third_step_m": np.nan,
    "range_jump_m": np.nan,
}


def _not_given() -> Array:
    return np.empty(0)


@dataclass(frozen=True, eq=False)
class Supertruth(Columns):
    """One station's delays, sorted by satellite and time. Imported delays may lack geometry, which is then NaN.

    An arc keeps its number and its level across midnight. `source` numbers the file that a sample came from.
    The last four columns are witnesses of the step from the sample before; `store.schema` describes each. They
    may be left out.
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
    step_votes: Array = field(default_factory=_not_given)
    step_basis: Array = field(default_factory=_not_given)
    third_step_m: Array = field(default_factory=_not_given)
    range_jump_m: Array = field(default_factory=_not_given)

    def __post_init__(self) -> None:
        for name, unknown in _UNKNOWN_STEP.items():
            if len(getattr(self, name)) < len(self):
                object.__setattr__(self, name, np.broadcast_to(unknown, len(self)))


@dataclass(frozen=True, eq=False)
class StationTruth:
    """`sources` spells out `samples.source`. `step_tolerance_m` is that of the vote that made them."""

    station: str
    grid: Grid
    samples: Supertruth
    sources: tuple[str, ...]
    step_tolerance_m: float = VotingSettings().step_tolerance_m
