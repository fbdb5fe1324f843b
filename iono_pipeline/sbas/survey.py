"""What every estimator is given, and what it gives back."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from iono_pipeline.columns import Array, Columns, runs, starts
from iono_pipeline.sbas.coverage import coverage_of
from iono_pipeline.sbas.mask import ABSENT
from iono_pipeline.sbas.nearby import Search, count_nearby, find_nearest
from iono_pipeline.sbas.neighbourhoods import Neighbourhoods, Spread, batches
from iono_pipeline.sbas.planes import Planes, fit_planes
from iono_pipeline.sbas.settings import GroundSettings
from iono_pipeline.sbas.soundings import Soundings

NO_FOLD = -1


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

    For a hold-out test the stations are dealt into `folds` groups, and each target does without the fold `withheld`.
    All folds are in one survey, since most of an epoch's work is the same for them. Estimators need monitored targets.
    """

    soundings: Soundings
    time_s: Array
    direction: Array
    shell_radius_km: float
    settings: GroundSettings
    folds: int = 1
    withheld: Array | None = None
    # The harmonic fit of all soundings at each time so far, which serves both the estimate and the gradients.
    harmonic_states: dict[float, Array] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.time_s)

    def take(self, targets: Array | slice) -> "Survey":
        withheld = self.search.withheld[targets]
        return replace(self, time_s=self.time_s[targets], direction=self.direction[targets], withheld=withheld)

    @cached_property
    def search(self) -> Search:
        sounded_s = self.soundings.time_s
        return Search(
            pierce_point=np.ascontiguousarray(self.soundings.direction),
            fold=self.soundings.station % self.folds,
            direction=np.ascontiguousarray(self.direction),
            first_row=sounded_s.searchsorted(self.time_s),
            end_row=sounded_s.searchsorted(self.time_s, "right"),
            withheld=np.full(len(self), NO_FOLD) if self.withheld is None else self.withheld,
            moved=starts(self.time_s, *self.direction.T),
        )

    @property
    def radius_cosine(self) -> float:
        """Soundings whose angle from a target has a smaller cosine are out of its range."""
        return float(np.cos(self.settings.radius_km / self.shell_radius_km))

    def coverage(self) -> Array:
        """The `Coverage` of each target."""
        settings, counts = self.settings, np.empty((len(self), 3), np.int32)
        reach_cosine = np.cos(settings.reach_km / self.shell_radius_km)
        enough = settings.least_points, settings.least_stations
        count_nearby(self.search, self.soundings.station, self.radius_cosine, reach_cosine, enough, counts)
        points, stations, in_reach = counts.T
        return coverage_of(points, stations, in_reach > 0, settings)

    def epochs(self) -> Iterator[tuple[slice, slice]]:
        """The targets of each time, and the soundings of that time."""
        for targets in runs(starts(self.time_s)):
            yield targets, self.soundings.rows_at(self.time_s[targets.start])

    def by_fold(self, targets: slice) -> Iterator[tuple[int, Array]]:
        """Each fold that any of the `targets` does without, and the places among them of those that do."""
        withheld = self.search.withheld[targets]
        for fold in np.unique(withheld).tolist():
            yield fold, np.flatnonzero(withheld == fold)

    def neighbourhoods(self) -> Iterator[Neighbourhoods]:
        """The neighbourhoods of all targets in order, a batch at a time."""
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
        nearest = np.full((len(self), self.settings.most_points), ABSENT, np.int32)
        find_nearest(self.search, self.radius_cosine, nearest)
        return nearest
