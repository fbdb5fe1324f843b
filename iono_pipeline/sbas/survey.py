"""What every estimator is given, and what it gives back."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iono_pipeline.columns import Array, Columns, runs, starts
from iono_pipeline.sbas.coverage import great_circles_km
from iono_pipeline.sbas.mask import ABSENT
from iono_pipeline.sbas.neighbourhoods import Neighbourhoods, Spread, batches, nearest_points
from iono_pipeline.sbas.planes import Planes, fit_planes
from iono_pipeline.sbas.settings import GroundSettings
from iono_pipeline.sbas.soundings import Soundings


@dataclass(frozen=True, eq=False)
class Estimate(Columns):
    """The vertical delay at each target, and the variance of its error for a user there if the model holds."""

    delay_m: Array
    variance_m2: Array

    @classmethod
    def blank(cls, count: int) -> "Estimate":
        return cls(np.full(count, np.nan), np.full(count, np.nan))


@dataclass(frozen=True, eq=False)
class Survey:
    """Soundings, and the targets where delay is wanted: unit vectors `direction` at the sorted times `time_s`.

    The targets must be monitored.
    """

    soundings: Soundings
    time_s: Array
    direction: Array
    shell_radius_km: float
    settings: GroundSettings

    def __len__(self) -> int:
        return len(self.time_s)

    def epochs(self) -> Iterator[tuple[slice, slice]]:
        """The targets of each time, and the soundings of that time."""
        return ((targets, self.soundings.rows_at(self.time_s[targets.start])) for targets in runs(starts(self.time_s)))

    def distances_km(self, targets: slice, rows: slice) -> Array:
        return great_circles_km(self.direction[targets], self.soundings.direction[rows], self.shell_radius_km)

    def neighbourhoods(self) -> Iterator[Neighbourhoods]:
        """Of all targets in order, a batch at a time."""
        for batch in batches(len(self)):
            yield Neighbourhoods.gather(
                self.soundings, self._nearest[batch], self.direction[batch], self.shell_radius_km
            )

    @cached_property
    def planes(self) -> Planes:
        """The detector needs them, whatever the estimator."""
        return Planes.concatenate([fit_planes(near, self.settings) for near in self.neighbourhoods()])

    @cached_property
    def spread(self) -> Spread:
        return Spread.concatenate([near.spread(self.shell_radius_km) for near in self.neighbourhoods()])

    @cached_property
    def _nearest(self) -> Array:
        nearest = np.empty((len(self), self.settings.most_points), np.int32)
        for targets, rows in self.epochs():
            columns = nearest_points(self.distances_km(targets, rows), self.settings)
            nearest[targets] = np.where(columns == ABSENT, ABSENT, columns + rows.start)
        return nearest
