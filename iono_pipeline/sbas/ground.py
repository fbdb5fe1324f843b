"""The ground side from end to end: coverage, estimates, detector, GIVE and message."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.sbas.coverage import Coverage, grid_coverage
from iono_pipeline.sbas.detector import detect
from iono_pipeline.sbas.estimators import ESTIMATORS
from iono_pipeline.sbas.mask import Mask
from iono_pipeline.sbas.message import GIVE_SIGMAS, GIVE_VARIANCE_M2, LARGEST_GIVE, Broadcast
from iono_pipeline.sbas.residuals import residual_give
from iono_pipeline.sbas.settings import GroundSettings
from iono_pipeline.sbas.soundings import Soundings
from iono_pipeline.sbas.storm import Watch
from iono_pipeline.sbas.survey import Survey
from iono_pipeline.sbas.threats import ThreatModel


@dataclass(frozen=True, eq=False)
class Grids:
    """A broadcast for each estimator, and by epoch and grid point what they share. `disturbed` is by epoch."""

    broadcasts: Mapping[str, Broadcast]
    coverage: Array
    irregularity: Array
    disturbed: Array


@dataclass(frozen=True, eq=False)
class Ground:
    """Soundings between the epochs serve only the residual-based GIVE."""

    settings: GroundSettings
    shell_radius_km: float
    watch: Watch
    threats: ThreatModel | None = None

    def mask(self, soundings: Soundings) -> Mask:
        """Every grid point that they could ever monitor, and those in between."""
        reach_rad = self.settings.reach_km / self.shell_radius_km
        return Mask.around(self._at_epochs(soundings).direction, reach_rad).filled()

    def coverage(self, soundings: Soundings, mask: Mask, epochs_s: Array, asked: Array | None = None) -> Array:
        return grid_coverage(soundings, mask, epochs_s, self.shell_radius_km, self.settings, asked)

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
        asked: Array | None = None,
    ) -> Grids:
        """Given the points that users have `asked` for at each epoch, it may leave the others unmonitored."""
        settings, by_residuals = self.settings, self.settings.give != "covariance"
        time_s = np.union1d(epochs_s, epochs_s - settings.epoch_s) if by_residuals else epochs_s
        coverage = self.coverage(soundings, mask, time_s, None if by_residuals else asked)
        wanted, sent = coverage == Coverage.MONITORED, time_s.searchsorted(epochs_s)
        survey = self.survey(soundings, mask, time_s, wanted)
        detection, disturbed = detect(survey.planes, settings), self.watch.disturbed(time_s, settings)
        threat_m2 = self.threats.variance_m2(survey.spread, disturbed[np.nonzero(wanted)[0]]) if self.threats else 0.0
        added_m2 = on_grid(wanted, threat_m2 + settings.temporal_m2)[sent]
        irregularity = on_grid(wanted, detection.irregularity)[sent]
        broadcasts = {}
        for name in estimators:
            estimate = ESTIMATORS[name](survey)
            delay_m = on_grid(wanted, estimate.delay_m)
            variance_m2 = on_grid(wanted, detection.give_variance_m2(estimate.variance_m2))
            if by_residuals:
                own_m2 = self._residual_variance_m2(Broadcast.quantised(time_s, mask, delay_m, variance_m2), soundings)
                # A threat is what the covariance bound left uncovered, so it must be added to no less.
                variance_m2 = np.maximum(own_m2, variance_m2) if self.threats else own_m2
            variance_m2 = variance_m2[sent] + added_m2
            broadcasts[name] = self._message(epochs_s, mask, delay_m[sent], variance_m2, irregularity > 1)
        return Grids(broadcasts, coverage[sent], irregularity, disturbed[sent])

    def _message(self, epochs_s: Array, mask: Mask, delay_m: Array, variance_m2: Array, tripped: Array) -> Broadcast:
        tripped_m2 = GIVE_VARIANCE_M2[LARGEST_GIVE] if self.settings.on_trip == "largest_give" else np.inf
        sent_m2 = np.where(tripped, np.maximum(variance_m2, tripped_m2), variance_m2)
        untripped = np.searchsorted(GIVE_VARIANCE_M2[: LARGEST_GIVE - 1], variance_m2).astype(np.uint8)
        return replace(Broadcast.quantised(epochs_s, mask, delay_m, sent_m2), untripped_indicator=untripped)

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
