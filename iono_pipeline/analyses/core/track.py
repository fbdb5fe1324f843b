"""The supertruth of one station and satellite around a moment."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.truth.supertruth import StationTruth


@dataclass(frozen=True, eq=False)
class Track:
    """`truth` holds only the samples of `satellite` that are near the moment `time_s`."""

    satellite: str
    time_s: float
    truth: StationTruth

    @property
    def row(self) -> int:
        """The index of the sample nearest to the moment."""
        return int(np.abs(self.truth.samples.time_s - self.time_s).argmin())
