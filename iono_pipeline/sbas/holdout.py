"""Grids made without each group of stations, and the corrections that those stations get from them as users."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.gnss.sampling import Epochs
from iono_pipeline.sbas.cells import choose_cells, choose_corners
from iono_pipeline.sbas.ground import Ground
from iono_pipeline.sbas.message import Broadcast
from iono_pipeline.sbas.settings import GroundSettings
from iono_pipeline.sbas.soundings import Soundings
from iono_pipeline.sbas.user import Corrections, interpolate


@dataclass(frozen=True, eq=False)
class Users(Columns):
    """When and where withheld stations want a correction."""

    time_s: Array
    station: Array
    latitude_deg: Array
    longitude_deg: Array


@dataclass(frozen=True, eq=False)
class Schedule:
    """Stations are dealt into `folds` groups. The grids of all groups share one array, group after group."""

    epochs_s: Array
    folds: int
    settings: GroundSettings

    @classmethod
    def covering(cls, start_s: float, end_s: float, folds: int, settings: GroundSettings) -> "Schedule":
        """The schedule for users from `start_s` to `end_s`."""
        first_s, last_s = settings.last_broadcast_s(np.array([start_s, end_s]))
        return cls(np.arange(first_s, last_s + 1, settings.epoch_s), folds, settings)

    def rows(self, users: Users | Soundings) -> Array:
        """For each user, the row of the grid that was last broadcast without its station."""
        epochs = Epochs.of(users.time_s)
        broadcast = self.epochs_s.searchsorted(self.settings.last_broadcast_s(epochs.time_s))
        return users.station % self.folds * len(self.epochs_s) + broadcast[epochs.number]


@dataclass(frozen=True, eq=False)
class HoldOut:
    """The rows of each estimator's broadcast, and of the storm state `disturbed`, follow the `schedule`."""

    schedule: Schedule
    broadcasts: Mapping[str, Broadcast]
    disturbed: Array

    @classmethod
    def of(
        cls,
        ground: Ground,
        soundings: Soundings,
        schedule: Schedule,
        users: Iterable[Users],
        estimators: Collection[str],
    ) -> "HoldOut":
        """The grids without each fold.

        Only the grid points that the `users` will ask for are fitted. A withheld station raises no storm alarm.
        """
        mask, folds = ground.mask(soundings), schedule.folds
        asked = np.zeros((folds * len(schedule.epochs_s), len(mask) + 1), bool)  # ABSENT marks the added column
        for batch in users:
            point = choose_cells(mask, batch.latitude_deg, batch.longitude_deg).point
            asked[schedule.rows(batch)[:, None], point] = True
        by_fold = asked[:, :-1].reshape(folds, len(schedule.epochs_s), len(mask))
        grids = ground.grids_without_each_fold(soundings, mask, schedule.epochs_s, estimators, by_fold)
        return cls(schedule, grids.broadcasts, grids.disturbed)

    def correct(self, users: Users | Soundings) -> dict[str, Corrections]:
        """Each estimator's corrections for users that were among those announced."""
        rows, corrections = self.schedule.rows(users), {}
        monitored, corners = np.empty(0), None
        for name, broadcast in self.broadcasts.items():
            # Estimators differ in what is monitored only under the residual-based GIVE.
            if corners is None or not np.array_equal(monitored, broadcast.monitored):
                monitored = broadcast.monitored
                corners = choose_corners(broadcast.mask, monitored, rows, users.latitude_deg, users.longitude_deg)
            corrections[name] = interpolate(broadcast, rows, corners)
        return corrections
