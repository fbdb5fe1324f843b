"""The samples that spatial analyses may compare: simultaneous, located, and with a known level."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from pydantic import Field

from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.core.strata import STATION, Cells, Strata
from iono_pipeline.columns import Array
from iono_pipeline.gnss.sampling import Epochs, is_multiple
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import iso_time
from iono_pipeline.section import Section
from iono_pipeline.truth.supertruth import StationTruth, Supertruth

SPATIAL_COLUMNS = (
    *("time", "satellite", "elevation_deg", "azimuth_deg", "ipp_lat_deg", "ipp_lon_deg"),
    *("vertical_delay_m", "sigma_m", "bias_sigma_m", "source"),
)
PAIR_ORIGIN = ("max_time", "max_first", "max_second")


class SpatialSettings(Section):
    epoch_s: int = Field(
        30,
        ge=1,
        le=3600,
        title="Time between comparisons",
        description="Delays at different places are compared at the multiples of this interval, in seconds. A "
        "shorter one catches briefer features, and takes more time.",
    )
    max_sigma_m: float = Field(
        0.5,
        gt=0,
        title="Limit of a sample's uncertainty",
        description="A sample whose slant delay is more uncertain than this, in metres and apart from its bias, is "
        "left out of this analysis and counted.",
    )
    max_bias_sigma_m: float = Field(
        10,
        gt=0,
        title="Limit of a bias's uncertainty",
        description="A sample whose receiver and satellite bias is more uncertain than this, in metres, is left out "
        "of this analysis and counted.",
    )


def pair_end(described: pd.Series) -> pd.DataFrame:
    """The station, satellite and source in a column such as `max_first`."""
    return described.str.extract(r"(?s)(?P<station>.*?) (?P<satellite>[A-Z]\d\d) (?![A-Z]\d\d )(?P<source>.*)")


@dataclass(frozen=True, eq=False)
class SpatialSamples:
    """Sorted by time, station and satellite. `station` numbers `stations`. `day_s` is a time of the block's day."""

    samples: Supertruth
    station: Array
    stations: Sequence[StationTruth]
    tallies: dict[str, int]
    strata: Strata
    day_s: float

    @cached_property
    def cells(self) -> Cells:
        return self.strata.cells(self.samples, self.day_s)

    def describe(self, row: int) -> str:
        station = self.stations[self.station[row]]
        file = station.sources[self.samples.source[row]]
        return f"{station.station} {SATELLITE_NAMES[self.samples.satellite[row]]} {file}"

    def describe_pair(self, first: int, second: int) -> str:
        """The origin of a maximum, in the parts of PAIR_ORIGIN."""
        return "\t".join([iso_time(self.samples.time_s[first]), self.describe(first), self.describe(second)])

    def by_stratum(self, count: Callable[[Array, Cells], Partial], *ends: Array) -> Partial:
        """Count items that each have a row of the samples in each of `ends`, by `count(items, their cells)`.

        An item lies in the strata of its first sample, and in those of all its stations.
        """
        partial = count(np.arange(len(ends[0])), self._cells_of(ends[0]))
        if not self.strata.by_station:
            return partial
        stations = np.column_stack([self.station[end] for end in ends])
        # An item between two samples of one station counts there once.
        items, end = np.nonzero((stations != stations[:, :1]) | (np.arange(len(ends)) == 0))
        names = [STATION + station.station for station in self.stations]
        by_station = count(items, Cells.apart(stations[items, end], names))
        return replace(partial, strata={**partial.strata, **by_station.strata})

    def _cells_of(self, rows: Array) -> Cells:
        if 4 * len(rows) < len(self.samples):  # too few to be worth sorting all samples
            return self.strata.cells(self.samples.take(rows), self.day_s)
        return self.cells.take(rows)

    def origins(self, rows: Array) -> dict[str, list[str]]:
        """The station, satellite and source of each row."""
        stations = [self.stations[index] for index in self.station[rows]]
        return {
            "station": [station.station for station in stations],
            "satellite": list(SATELLITE_NAMES[self.samples.satellite[rows]]),
            "source": [
                station.sources[index] for station, index in zip(stations, self.samples.source[rows], strict=True)
            ],
        }


def unusable(samples: Supertruth, settings: SpatialSettings) -> dict[str, Array]:
    """The samples that fail each test, under the name of its tally."""
    return {
        "samples_without_geometry": np.isnan(samples.ipp_lat_deg + samples.ipp_lon_deg + samples.vertical_delay_m),
        "samples_with_poor_level": samples.sigma_m > settings.max_sigma_m,
        "samples_with_poor_bias": samples.bias_sigma_m > settings.max_bias_sigma_m,
    }


def spatial_samples(block: Block, settings: SpatialSettings, margin_s: float = 0) -> SpatialSamples:
    """The usable samples at the epochs of a block and its margins."""
    return usable_samples(block, settings, settings.epoch_s, margin_s)


def usable_samples(block: Block, limits: SpatialSettings, epoch_s: int | None, margin_s: float = 0) -> SpatialSamples:
    """Those within the `limits`, at multiples of `epoch_s` or, without one, whenever they were taken."""
    stations = sorted(block.stations, key=lambda station: station.station)
    tables, tallies = [station.samples for station in stations], Counter[str]()
    rows: list[Array | slice] = []
    for samples in tables:
        wanted = (samples.time_s >= block.start_s - margin_s) & (samples.time_s < block.end_s + margin_s)
        if epoch_s:
            wanted &= is_multiple(samples.time_s, epoch_s)
        for reason, failing in unusable(samples, limits).items():
            tallies[reason] += int(np.count_nonzero(wanted & failing))
            wanted &= ~failing
        rows.append(slice(None) if wanted.all() else np.flatnonzero(wanted))
    times_s = [table.time_s[kept] for table, kept in zip(tables, rows, strict=True)]
    order = _in_order_of_time(np.concatenate(times_s))
    number = np.repeat(np.arange(len(stations)), [len(time_s) for time_s in times_s])[order]
    usable = Supertruth.interleave(tables, rows, order)
    return SpatialSamples(
        usable, number, stations, {**tallies, "samples_used": len(order)}, block.strata, block.start_s
    )


def _in_order_of_time(time_s: Array) -> Array:
    """A stable sort. That of small integers is several times faster."""
    epochs = Epochs.of(time_s)
    return np.argsort(epochs.number.astype(np.min_scalar_type(len(epochs))), kind="stable")
