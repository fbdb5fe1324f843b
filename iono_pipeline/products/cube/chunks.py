"""A station-day's samples, spread over the cube's chunks."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.products.cube.layout import CHUNK_EPOCHS, Place
from iono_pipeline.products.cube.survey import PERIOD_MS, StationDay, time_of_day_ms
from iono_pipeline.products.cube.variables import Variable
from iono_pipeline.store.schema import truth_arrays
from iono_pipeline.store.units import Units


@dataclass(frozen=True, eq=False)
class PlacedSamples:
    """A station-day's `columns`, and for each sample its `chunk` along time and its `epoch` and `column` in that."""

    columns: dict[str, Array]
    chunk: Array
    epoch: Array
    column: Array
    satellites: int

    @classmethod
    def read(cls, units: Units, station_day: StationDay, place: Place, names: Collection[str]) -> "PlacedSamples":
        columns = truth_arrays(units.read(station_day.truth, ("time", "satellite", *names)))
        period, phase_ms = np.divmod(time_of_day_ms(columns["time"], station_day.day), PERIOD_MS)
        epoch_of_day = period * len(place.phases_ms) + np.searchsorted(place.phases_ms, phase_ms)
        chunk, epoch = np.divmod(epoch_of_day, CHUNK_EPOCHS)
        column = np.searchsorted(place.satellites, columns["satellite"])
        return cls(columns, place.first_chunk + chunk, epoch, column, len(place.satellites))

    def values(self, variable: Variable, chunk: int) -> Array:
        """One chunk of a variable, packed."""
        rows = np.flatnonzero(self.chunk == chunk)
        values = empty_chunk(variable, self.satellites)
        values[0, self.epoch[rows], self.column[rows]] = variable.packed(self.columns[variable.name][rows])
        return values


def empty_chunk(variable: Variable, satellites: int) -> Array:
    return np.full((1, CHUNK_EPOCHS, satellites), variable.fill, variable.dtype)
