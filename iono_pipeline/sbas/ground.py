"""The ground side from end to end: coverage, estimates, detector, GIVE and message."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.sampling import is_multiple
from iono_pipeline.sbas.coverage import Coverage
from iono_pipeline.sbas.detector import detect
from iono_pipeline.sbas.estimators import ESTIMATORS
from iono_pipeline.sbas.mask import Mask
from iono_pipeline.sbas.message import GIVE_SIGMAS, GIVE_VARIANCE_M2, LARGEST_GIVE, NOT_MONITORED, Broadcast, quantise
from iono_pipeline.sbas.residuals import residual_give
from iono_pipeline.sbas.settings import GroundSettings
from iono_pipeline.sbas.soundings import Soundings
from iono_pipeline.sbas.storm import Watch
from iono_pipeline.sbas.survey import NO_FOLD, Survey
from iono_pipeline.sbas.threats import ThreatModel


@dataclass(frozen=True, eq=False)
class Grids:
    """A broadcast for each estimator, and by epoch and grid point what they share. `disturbed` is by epoch."""

    broadcasts: Mapping[str, Broadcast]
    coverage: Array
    irregularity: Array
    disturbed: Array
    harmonic_states: dict[float, Array]  # as in `Survey`


@dataclass(frozen=True, eq=False)
class _Places:
    """Where each target of a survey lies in arrays of this `shape`, by fold, epoch and grid point."""

    fold: Array
    epoch: Array
    point: Array
    shape: tuple[int, ...]

    def filled(self, values: Array, elsewhere: float = np.nan) -> Array:
        grids = np.full(self.shape, elsewhere, values.dtype)
        grids[self.fold, self.epoch, self.point] = values
        return grids

    def picked(self, grids: Array) -> Array:
        return grids[self.fold, self.epoch, self.point]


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

    def coverage(self, soundings: Soundings, mask: Mask, epochs_s: Array) -> Array:
        """The `Coverage` by epoch and grid point."""
        everywhere = np.ones((len(epochs_s), len(mask)), bool)
        return self.survey(soundings, mask, epochs_s, everywhere).coverage().reshape(everywhere.shape)

    def survey(self, soundings: Soundings, mask: Mask, epochs_s: Array, wanted: Array) -> Survey:
        """A survey whose targets are where `wanted` is true, by epoch and grid point."""
        epoch, point = np.nonzero(wanted)
        at_epochs = self._at_epochs(soundings)
        return Survey(at_epochs, epochs_s[epoch], mask.direction[point], self.shell_radius_km, self.settings)

    def grids(self, soundings: Soundings, mask: Mask, epochs_s: Array, estimators: Collection[str]) -> Grids:
        """The grids of the whole network."""
        return self._grids(
            soundings, mask, epochs_s, estimators, [NO_FOLD], np.ones((1, len(epochs_s), len(mask)), bool)
        )

    def grids_without_each_fold(
        self, soundings: Soundings, mask: Mask, epochs_s: Array, estimators: Collection[str], asked: Array
    ) -> Grids:
        """The grids without the first fold of stations, then those without the second, and so on.

        `asked` marks the points that users need, by fold, epoch and grid point. The others may be left unmonitored.
        A withheld station raises no storm alarm.
        """
        return self._grids(soundings, mask, epochs_s, estimators, range(len(asked)), asked)

    def _grids(
        self,
        soundings: Soundings,
        mask: Mask,
        epochs_s: Array,
        estimators: Collection[str],
        withheld: Sequence[int],
        asked: Array,
    ) -> Grids:
        settings, time_s, folds = self.settings, epochs_s, len(withheld)
        if settings.give != "covariance":  # residuals need the whole grid of the epoch before
            time_s = np.union1d(epochs_s, epochs_s - settings.epoch_s)
            asked = np.ones((folds, len(time_s), len(mask)), bool)
        epoch, point, fold = np.nonzero(np.moveaxis(asked, 0, -1))
        candidates = Survey(
            self._at_epochs(soundings),
            time_s[epoch],
            mask.direction[point],
            self.shell_radius_km,
            settings,
            folds,
            np.array(withheld)[fold],
        )
        coverage = np.full(asked.shape, Coverage.OUT_OF_REACH, np.uint8)
        coverage[fold, epoch, point] = candidates.coverage()
        monitored = np.flatnonzero(coverage[fold, epoch, point] == Coverage.MONITORED)
        survey = candidates.take(monitored)
        places = _Places(fold[monitored], epoch[monitored], point[monitored], asked.shape)

        station_fold = np.arange(self.watch.alarm.shape[1]) % folds
        disturbed = np.array([self.watch.keeping(station_fold != out).disturbed(time_s, settings) for out in withheld])
        added_m2: Array | float = settings.temporal_m2
        if self.threats:
            added_m2 += self.threats.variance_m2(survey.spread, disturbed[places.fold, places.epoch])

        detection, sent = detect(survey.planes, settings), time_s.searchsorted(epochs_s)

        def rows(by_fold: Array) -> Array:
            """The epochs that are sent, fold after fold."""
            return by_fold.take(sent, axis=1).reshape(folds * len(sent), *by_fold.shape[2:])

        broadcasts = {}
        for name in estimators:
            estimate = ESTIMATORS[name](survey)
            variance_m2 = detection.give_variance_m2(estimate.variance_m2)
            if settings.give != "covariance":
                grids = zip(withheld, places.filled(estimate.delay_m), places.filled(variance_m2), strict=True)
                residual_m2 = [
                    self._residual_variance_m2(
                        Broadcast.quantised(time_s, mask, *grid), soundings.take(soundings.station % folds != out)
                    )
                    for out, *grid in grids
                ]
                # A threat is what the covariance bound left uncovered, so it must be added to no less.
                least_m2 = variance_m2 if self.threats else 0
                variance_m2 = np.maximum(places.picked(np.array(residual_m2)), least_m2)
            delay_m, indicator, untripped = self._message(estimate.delay_m, variance_m2 + added_m2, detection.tripped)
            broadcasts[name] = Broadcast(
                np.tile(epochs_s, folds),
                mask,
                rows(places.filled(delay_m)),
                rows(places.filled(indicator, NOT_MONITORED)),
                rows(places.filled(untripped, LARGEST_GIVE - 1)),
            )
        irregularity = rows(places.filled(detection.irregularity))
        return Grids(broadcasts, rows(coverage), irregularity, rows(disturbed), survey.harmonic_states)

    def _message(self, delay_m: Array, variance_m2: Array, tripped: Array) -> tuple[Array, Array, Array]:
        """The delays and GIVE indicators that are sent, and the indicators without a trip."""
        tripped_m2 = GIVE_VARIANCE_M2[LARGEST_GIVE] if self.settings.on_trip == "largest_give" else np.inf
        sent_m2 = np.where(tripped, np.maximum(variance_m2, tripped_m2), variance_m2)
        untripped = np.searchsorted(GIVE_VARIANCE_M2[: LARGEST_GIVE - 1], variance_m2).astype(np.uint8)
        return *quantise(delay_m, sent_m2), untripped

    def _at_epochs(self, soundings: Soundings) -> Soundings:
        on_epoch = is_multiple(soundings.time_s, self.settings.epoch_s)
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
