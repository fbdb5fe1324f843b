"""A block as the grid science sees it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from iono_pipeline.analyses.core.epochs import at_epochs
from iono_pipeline.analyses.core.positions import station_direction
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.core.spatial import SpatialSamples, spatial_samples
from iono_pipeline.analyses.grid.borrowed import (
    fitted_decorrelation,
    lacks_quiet_trials,
    largest_hold_rate_mm_s,
    threat_model,
)
from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, obliquity, unit_vectors
from iono_pipeline.gnss.sampling import is_multiple
from iono_pipeline.gnss.signals import SATELLITE_NAMES
from iono_pipeline.gnss.time import DAY_S, iso_day, iso_time
from iono_pipeline.sbas.ground import Ground
from iono_pipeline.sbas.soundings import Soundings, coordinates_deg
from iono_pipeline.sbas.storm import Tracks, Watch
from iono_pipeline.truth.supertruth import Supertruth

ORIGIN = ("time", "station", "satellite", "source")
_FIXED_MODEL = "epoch_samples_under_the_fixed_model"


@dataclass(frozen=True, eq=False)
class Network:
    """`found` and `soundings` have the same rows, and begin in the margin. `counted` marks those on the block's epochs.

    A day cannot judge the threat table if it `built_the_table`, or is of the `same_storm_as_the_table`.
    `fallbacks` names the tallies of what was to be borrowed and could not be.
    """

    found: SpatialSamples
    ground: Ground
    counted: Array
    tallies: dict[str, int]
    fallbacks: list[str]
    built_the_table: bool = False
    same_storm_as_the_table: bool = False
    lacks_quiet_table: bool = False

    @classmethod
    def of(cls, block: Block, settings: GridSettings, margin_s: float = 0) -> "Network":
        block = replace(block, stations=[at_epochs(station, settings.interval_s)[0] for station in block.stations])
        sampling = settings.model_copy(update={"epoch_s": settings.interval_s})
        found = spatial_samples(replace(block, start_s=block.start_s - margin_s), sampling)
        time_s, tallies = found.samples.time_s, spatial_samples(block, settings).tallies
        counted = (time_s >= block.start_s) & is_multiple(time_s, settings.epoch_s)
        fallbacks = []
        if settings.own_decorrelation:
            fitted = fitted_decorrelation(block.borrowed["decorrelation"])
            settings = settings.model_copy(update=fitted)
            tallies[_FIXED_MODEL] = 0 if fitted else int(counted.sum())
            if not fitted:
                fallbacks.append(_FIXED_MODEL)
        if settings.own_rates:
            rate_mm_s = largest_hold_rate_mm_s(block.borrowed["bounds"], settings.oldest_s)
            settings = settings.model_copy(update={"temporal_mm_s": rate_mm_s})
        table = block.borrowed.get("threats")
        watch = Watch.of(_tracks(block, settings.epoch_s), len(block.stations), settings)
        ground = Ground(settings, block.shell_radius_km, watch, None if table is None else threat_model(table))
        network = cls(found, ground, counted, tallies, fallbacks)
        if table is None:
            return network
        day = iso_day(int(block.start_s // DAY_S))
        return replace(
            network,
            built_the_table=day in table.attrs["days"],
            same_storm_as_the_table=day in table.attrs.get("storm_days", ()),
            lacks_quiet_table=lacks_quiet_trials(table),
        )

    @cached_property
    def soundings(self) -> Soundings:
        samples, station = self.found.samples, self.found.station
        return Soundings(
            samples.time_s,
            station,
            samples.satellite,
            samples.ipp_lat_deg,
            samples.ipp_lon_deg,
            unit_vectors(samples.ipp_lat_deg, samples.ipp_lon_deg),
            self._places[station],
            samples.elevation_deg,
            samples.azimuth_deg,
            samples.vertical_delay_m,
            _vertical_sigma_m(samples, self.ground.shell_radius_km),
        )

    @cached_property
    def _places(self) -> Array:
        """The unit vector to each station, or NaN. It is rounded, so as not to depend on which samples are at hand."""
        places = [station_direction(station.samples, self.ground.shell_radius_km) for station in self.found.stations]
        return unit_vectors(*np.round(coordinates_deg(np.reshape(places, (-1, 3))), 2))

    @property
    def has_sight_line(self) -> Array:
        """Whether each sample's elevation and the place of its station are known."""
        return np.isfinite(self.found.samples.elevation_deg + self._places[:, 0][self.found.station])

    @property
    def epochs_s(self) -> Array:
        return np.unique(self.soundings.time_s[self.counted])

    @property
    def shell_height_km(self) -> float:
        return float(self.ground.shell_radius_km - EARTH_RADIUS_KM)

    @property
    def station_count(self) -> int:
        """The number of stations, without those that have no sample at all, as after an exclusion."""
        return sum(len(station.samples) > 0 for station in self.found.stations)

    @property
    def station_names(self) -> Array:
        return np.array([station.station for station in self.found.stations], object)

    def sites(self) -> tuple[Array, Array]:
        """The numbers of the stations whose place is known, and the unit vectors to them."""
        located = self.soundings.take(self.soundings.has_sight_line)
        stations, first = np.unique(located.station, return_index=True)
        return stations, located.site[first]

    def choose(self, failing: Mapping[str, Array | bool]) -> tuple[Array, dict[str, int]]:
        """The counted rows that fail for no reason, and the tallies with those left out."""
        chosen, tallies = self.counted.copy(), Counter(self.tallies)
        for reason, rows in failing.items():
            tallies[reason] = int(np.count_nonzero(chosen & rows))
            tallies["samples_used"] -= tallies[reason]
            chosen &= np.logical_not(rows)
        return chosen, dict(tallies)

    def describe(self, row: int) -> str:
        """The parts of ORIGIN, between tabs."""
        samples, station = self.found.samples, self.found.stations[self.found.station[row]]
        satellite, source = SATELLITE_NAMES[samples.satellite[row]], station.sources[samples.source[row]]
        return "\t".join([iso_time(samples.time_s[row]), station.station, satellite, source])


def _tracks(block: Block, epoch_s: int) -> Tracks:
    """Every vertical delay at an epoch, margin included. A storm breaks arcs, so poor levels must not hide it."""
    stations = sorted(block.stations, key=lambda station: station.station)
    samples = Supertruth.concatenate([station.samples for station in stations])
    station = np.repeat(np.arange(len(stations)), [len(station.samples) for station in stations])
    sigma_m = _vertical_sigma_m(samples, block.shell_radius_km)
    tracks = Tracks(station, samples.satellite, samples.time_s, samples.arc, samples.vertical_delay_m, sigma_m)
    return tracks.take(is_multiple(samples.time_s, epoch_s) & np.isfinite(samples.vertical_delay_m))


def _vertical_sigma_m(samples: Supertruth, shell_radius_km: float) -> Array:
    """What an imported table lacks of its sigmas counts as zero."""
    slant_sigma_m = np.hypot(np.nan_to_num(samples.sigma_m), np.nan_to_num(samples.bias_sigma_m))
    return slant_sigma_m / obliquity(np.nan_to_num(samples.elevation_deg, nan=90), shell_radius_km - EARTH_RADIUS_KM)
