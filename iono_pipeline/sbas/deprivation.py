"""Data deprivation: refit each grid point without some pierce points, and see how wrong it is about them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.sbas.cells import choose_corners
from iono_pipeline.sbas.coverage import Coverage, great_circles_km, judge_coverage
from iono_pipeline.sbas.detector import detect
from iono_pipeline.sbas.ground import Ground
from iono_pipeline.sbas.mask import ABSENT, Mask
from iono_pipeline.sbas.message import INTEGRITY_SIGMAS
from iono_pipeline.sbas.neighbourhoods import Neighbourhoods, batches, nearest_points
from iono_pipeline.sbas.planes import Planes, fit_planes
from iono_pipeline.sbas.settings import GroundSettings
from iono_pipeline.sbas.soundings import Soundings

LocalFit = Callable[[Neighbourhoods, GroundSettings], Planes]


@dataclass(frozen=True, eq=False)
class Cases(Columns):
    """Each is a grid point of a scene, and which of the scene's soundings are withheld from it."""

    point: Array
    withheld: Array


@dataclass(frozen=True, eq=False)
class Threats(Columns):
    """For each case that was monitored with a quiet detector, the withheld sounding that it got most wrong.

    `variance_m2` is (error/5.33)^2 less the variances of the GIVE and of the sounding itself, so it is a threat
    where it is positive. The GIVE's temporal term is not taken off, since it is kept for the grid's ageing.
    """

    point: Array
    sounding: Array
    error_m: Array
    variance_m2: Array
    radius_km: Array
    offset: Array


@dataclass(frozen=True, eq=False)
class Outcome:
    not_monitored: int
    tripped: int
    threats: Threats


class Scene:
    """One epoch. Matrices have a row for each of the monitored `points` and a column for each sounding.

    A grid point `serves` the soundings whose users would interpolate from it.
    """

    def __init__(self, ground: Ground, soundings: Soundings, mask: Mask) -> None:
        self.settings, self.soundings, self._radius_km = ground.settings, soundings, ground.shell_radius_km
        distance_km = great_circles_km(mask.direction, soundings.direction, self._radius_km)
        monitored = judge_coverage(distance_km, soundings.station, self.settings) == Coverage.MONITORED
        epoch = np.zeros(len(soundings), int)
        corner = choose_corners(mask, monitored[None], epoch, soundings.latitude_deg, soundings.longitude_deg).point
        serves = np.zeros(distance_km.shape, bool)
        serves[corner[corner != ABSENT], np.nonzero(corner != ABSENT)[0]] = True
        kept = np.unique(corner[corner != ABSENT])
        self.points, self.distance_km, self.serves = mask.take(kept), distance_km[kept], serves[kept]

    @cached_property
    def around(self) -> Neighbourhoods:
        """Every sounding as each grid point sees it."""
        rows = np.broadcast_to(np.arange(len(self.soundings)), self.distance_km.shape)
        return Neighbourhoods.gather(self.soundings, rows, self.points.direction, self._radius_km)

    def remaining_km(self, cases: Cases) -> Array:
        return np.where(cases.withheld, np.inf, self.distance_km[cases.point])

    def neighbourhoods(self, point: Array, rows: Array) -> Neighbourhoods:
        present, around, place = rows != ABSENT, self.around, (point[:, None], rows)
        measured = around.east_km, around.north_km, around.delay_m, around.variance_m2
        return Neighbourhoods(present, *(present * values[place] for values in measured))

    def trials(self, cases: Cases, fit: LocalFit) -> Iterator[Outcome]:
        """The outcomes of the cases that withhold a sounding which their grid point serves.

        The others threaten nobody.
        """
        cases = cases.take(np.flatnonzero((cases.withheld & self.serves[cases.point]).any(axis=1)))
        return (self._outcome(cases.take(batch), fit) for batch in batches(len(cases)))

    def _outcome(self, cases: Cases, fit: LocalFit) -> Outcome:
        distance_km = self.remaining_km(cases)
        monitored = judge_coverage(distance_km, self.soundings.station, self.settings) == Coverage.MONITORED
        near = self.neighbourhoods(cases.point[monitored], nearest_points(distance_km[monitored], self.settings))
        detection = detect(fit_planes(near, self.settings), self.settings)
        quiet = ~detection.tripped
        cases, near = cases.take(np.flatnonzero(monitored)[quiet]), near.take(quiet)
        planes, spread = fit(near, self.settings), near.spread(self._radius_km)
        east_km, north_km = self.around.east_km[cases.point], self.around.north_km[cases.point]
        errors_m = planes.residuals_m(east_km, north_km, self.soundings.delay_m)
        needed_m2 = (errors_m / INTEGRITY_SIGMAS) ** 2 - self.soundings.sigma_m**2
        worst = np.where(cases.withheld & self.serves[cases.point], needed_m2, -np.inf).argmax(axis=1)
        each = np.arange(len(cases))
        error_m = errors_m[each, worst]
        variance_m2 = needed_m2[each, worst] - detection.take(quiet).give_variance_m2(planes.variance_m2)
        threats = Threats(cases.point, worst, error_m, variance_m2, spread.radius_km, spread.offset)
        return Outcome(int((~monitored).sum()), int((~quiet).sum()), threats)
