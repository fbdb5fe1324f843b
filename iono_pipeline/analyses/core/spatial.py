"""The samples that spatial analyses may compare: simultaneous, located, and with a known level."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from pydantic import Field

from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.core.strata import STATION, Cells, Strata
from iono_pipeline.columns import Array, runs, starts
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
    epoch_s: int = Field(30, ge=1, le=3600, description="Samples are compared at multiples of this.")
    max_sigma_m: float = Field(0.5, gt=0, description="Samples with a greater sigma_m are left out.")
    max_bias_sigma_m: float = Field(10, gt=0, description="So are those whose bias could not be estimated to this.")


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
        every = np.arange(len(ends[0]))
        partial, stations = count(every, self.cells.take(ends[0])), {}
        if self.strata.by_station and len(every):
            keys = np.sort(np.concatenate([self.station[end] * len(every) + every for end in ends]))
            station, item = np.divmod(keys[starts(keys)], len(every))  # many times faster than np.unique
            for run in runs(starts(station)):
                name = STATION + self.stations[station[run.start]].station
                stations[name] = count(item[run], Cells.single(run.stop - run.start))
        return replace(partial, strata={**partial.strata, **stations})

    def origins(self, rows: Array) -> dict[str, list[str]]:
        """The station, satellite and source of each row."""
        stations = [self.stations[index] for index in self.station[rows]]
        return {
            "station": [one.station for one in stations],
            "satellite": list(SATELLITE_NAMES[self.samples.satellite[rows]]),
            "source": [one.sources[index] for one, index in zip(stations, self.samples.source[rows], strict=True)],
        }


def unusable(samples: Supertruth, settings: SpatialSettings) -> dict[str, Array]:
    """The samples that fail each test, under the name of its tally."""
    return {
        "samples_without_geometry": np.isnan(samples.ipp_lat_deg + samples.ipp_lon_deg + samples.vertical_delay_m),
        "samples_with_poor_level": samples.sigma_m > settings.max_sigma_m,
        "samples_with_poor_bias": samples.bias_sigma_m > settings.max_bias_sigma_m,
    }


def spatial_samples(block: Block, settings: SpatialSettings, margin_s: float = 0) -> SpatialSamples:
    stations = sorted(block.stations, key=lambda station: station.station)
    samples = Supertruth.concatenate([station.samples for station in stations])
    station = np.repeat(np.arange(len(stations)), [len(one.samples) for one in stations])
    wanted = (samples.time_s >= block.start_s - margin_s) & (samples.time_s < block.end_s + margin_s)
    wanted &= samples.time_s % settings.epoch_s == 0
    tallies = {}
    for reason, failing in unusable(samples, settings).items():
        tallies[reason] = int(np.count_nonzero(wanted & failing))
        wanted &= ~failing
    rows = np.flatnonzero(wanted)
    rows = rows[np.argsort(samples.time_s[rows], kind="stable")]
    tallies["samples_used"] = len(rows)
    return SpatialSamples(samples.take(rows), station[rows], stations, tallies, block.strata, block.start_s)
