"""The ground side from end to end: coverage, estimates, detector, GIVE and message."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.sbas.cells import choose_corners
from iono_pipeline.sbas.coverage import Coverage, grid_coverage
from iono_pipeline.sbas.detector import detect
from iono_pipeline.sbas.estimators import ESTIMATORS
from iono_pipeline.sbas.mask import ABSENT, Mask
from iono_pipeline.sbas.message import GIVE_SIGMAS, GIVE_VARIANCE_M2, LARGEST_GIVE, Broadcast
from iono_pipeline.sbas.residuals import residual_give
from iono_pipeline.sbas.settings import GroundSettings
from iono_pipeline.sbas.soundings import Soundings
from iono_pipeline.sbas.survey import Survey
from iono_pipeline.sbas.threats import ThreatModel
from iono_pipeline.sbas.user import Corrections, correct


@dataclass(frozen=True, eq=False)
class Grids:
    """A broadcast for each estimator, and by epoch and grid point what they share."""

    broadcasts: Mapping[str, Broadcast]
    coverage: Array
    irregularity: Array


@dataclass(frozen=True, eq=False)
class Ground:
    """Soundings between the epochs serve only the residual-based GIVE."""

    settings: GroundSettings
    shell_radius_km: float
    threats: ThreatModel | None = None

    def mask(self, soundings: Soundings) -> Mask:
        """Every grid point that they could ever monitor."""
        return Mask.around(self._at_epochs(soundings).direction, self.settings.reach_km / self.shell_radius_km)

    def coverage(self, soundings: Soundings, mask: Mask, epochs_s: Array) -> Array:
        return grid_coverage(soundings, mask, epochs_s, self.shell_radius_km, self.settings)

    def survey(self, soundings: Soundings, mask: Mask, epochs_s: Array, wanted: Array) -> Survey:
        """Its targets are where `wanted` is true, by epoch and grid point."""
        epoch, point = np.nonzero(wanted)
        own = self._at_epochs(soundings)
        return Survey(own, epochs_s[epoch], mask.direction[point], self.shell_radius_km, self.settings)

    def grids(
        self,
        soundings: Soundings,
        mask: Mask,
        epochs_s: Array,
        estimators: Collection[str],
        users: Soundings | None = None,
    ) -> Grids:
        """Given `users`, it may leave unmonitored the grid points that none of them would take."""
        settings, by_residuals = self.settings, self.settings.give != "covariance"
        time_s = np.union1d(epochs_s, epochs_s - settings.epoch_s) if by_residuals else epochs_s
        coverage, asked = self.coverage(soundings, mask, time_s), time_s.searchsorted(epochs_s)
        wanted = coverage == Coverage.MONITORED
        if users is not None and not by_residuals:
            wanted = _taken(mask, wanted, time_s.searchsorted(users.time_s), users)
        survey = self.survey(soundings, mask, time_s, wanted)
        detection = detect(survey.planes, settings)
        threat_m2 = on_grid(wanted, self.threats.variance_m2(survey.spread) if self.threats else 0.0)[asked]
        irregularity = on_grid(wanted, detection.irregularity)[asked]
        tripped_m2 = GIVE_VARIANCE_M2[LARGEST_GIVE] if settings.on_trip == "largest_give" else np.inf
        broadcasts = {}
        for name in estimators:
            estimate = ESTIMATORS[name](survey)
            delay_m = on_grid(wanted, estimate.delay_m)
            variance_m2 = on_grid(wanted, detection.give_variance_m2(estimate.variance_m2))
            if by_residuals:
                own_m2 = self._residual_variance_m2(Broadcast.quantised(time_s, mask, delay_m, variance_m2), soundings)
                # A threat is what the covariance bound left uncovered, so it must be added to no less.
                variance_m2 = np.maximum(own_m2, variance_m2) if self.threats else own_m2
            variance_m2 = variance_m2[asked] + threat_m2
            variance_m2 = np.where(irregularity > 1, np.maximum(variance_m2, tripped_m2), variance_m2)
            broadcasts[name] = Broadcast.quantised(epochs_s, mask, delay_m[asked], variance_m2)
        return Grids(broadcasts, coverage[asked], irregularity)

    def hold_out(
        self, soundings: Soundings, tested: Array, estimators: Collection[str], folds: int
    ) -> dict[str, Corrections]:
        """For the `tested` rows, which lie on epochs, the corrections from grids that never saw their station.

        Stations are dealt into `folds` groups, and each group is withheld in turn.
        """
        users, mask = soundings.take(tested), self.mask(soundings)
        parts: dict[str, list[Corrections]] = {name: [] for name in estimators}
        for fold in np.unique(users.station % folds):
            own, others = users.take(users.station % folds == fold), soundings.take(soundings.station % folds != fold)
            epochs_s, epoch = np.unique(own.time_s, return_inverse=True)
            for name, broadcast in self.grids(others, mask, epochs_s, estimators, own).broadcasts.items():
                parts[name].append(correct(broadcast, epoch, own.latitude_deg, own.longitude_deg))
        back = np.argsort(np.argsort(users.station % folds, kind="stable"))
        return {name: Corrections.concatenate(own).take(back) for name, own in parts.items()}

    def _at_epochs(self, soundings: Soundings) -> Soundings:
        on_epoch = soundings.time_s % self.settings.epoch_s == 0
        return soundings if on_epoch.all() else soundings.take(on_epoch)

    def _residual_variance_m2(self, broadcast: Broadcast, soundings: Soundings) -> Array:
        """Each row from the row before, which must be the epoch before."""
        found = residual_give(broadcast, soundings, self.settings.epoch_s)
        give_m = found.give_m + found.bias_m * (self.settings.give == "residual_bias")
        return np.roll(give_m / GIVE_SIGMAS, 1, axis=0) ** 2


def on_grid(wanted: Array, values: Array | float) -> Array:
    """The values of a survey's targets by epoch and grid point, with NaN elsewhere."""
    grid = np.full(wanted.shape, np.nan)
    grid[wanted] = values
    return grid


def _taken(mask: Mask, monitored: Array, epoch: Array, users: Soundings) -> Array:
    point = choose_corners(mask, monitored, epoch, users.latitude_deg, users.longitude_deg).point
    row, corner = np.nonzero(point != ABSENT)
    taken = np.zeros_like(monitored)
    taken[epoch[row], point[row, corner]] = True
    return taken
