"""A block as the grid science sees it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from iono_pipeline.analyses.grid.settings import GridSettings
from iono_pipeline.analyses.positions import station_direction
from iono_pipeline.analyses.shape import Block
from iono_pipeline.analyses.spatial import SpatialSamples, spatial_samples
from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, obliquity, unit_vectors
from iono_pipeline.gnss.time import DAY_S, iso_day, iso_time
from iono_pipeline.sbas.ground import Ground
from iono_pipeline.sbas.soundings import Soundings, coordinates_deg
from iono_pipeline.sbas.threats import OFFSETS, ThreatModel

ORIGIN = ("time", "station", "satellite", "source")


@dataclass(frozen=True, eq=False)
class Network:
    """`found` and `soundings` have the same rows, and begin in the margin. `counted` marks those on the block's epochs.

    `built_the_table` says that this day helped to build the threat table, and so cannot judge it.
    """

    found: SpatialSamples
    soundings: Soundings
    ground: Ground
    counted: Array
    built_the_table: bool
    tallies: dict[str, int]

    @classmethod
    def of(cls, block: Block, settings: GridSettings, margin_s: float = 0) -> "Network":
        sampling = settings.model_copy(update={"epoch_s": settings.interval_s})
        found = spatial_samples(replace(block, start_s=block.start_s - margin_s), sampling)
        time_s, tallies = found.samples.time_s, spatial_samples(block, settings).tallies
        counted = (time_s >= block.start_s) & (time_s % settings.epoch_s == 0)
        if settings.own_decorrelation:
            fitted = _fitted_model(block.borrowed["decorrelation"])
            settings = settings.model_copy(update=fitted)
            tallies |= {"epoch_samples_under_the_fixed_model": 0 if fitted else int(counted.sum())}
        table, threats, built = block.borrowed.get("threats"), None, False
        if table is not None:
            threats = ThreatModel(table["sigma_m"].to_numpy(float).reshape(-1, OFFSETS))
            built = iso_day(int(block.start_s // DAY_S)) in table.attrs["days"]
        ground = Ground(settings, block.shell_radius_km, threats)
        return cls(found, _soundings(found, block.shell_radius_km), ground, counted, built, tallies)

    @property
    def epochs_s(self) -> Array:
        return np.unique(self.soundings.time_s[self.counted])

    @property
    def shell_height_km(self) -> float:
        return float(self.ground.shell_radius_km - EARTH_RADIUS_KM)

    @property
    def station_count(self) -> int:
        """Without those that have no sample at all, as after an exclusion."""
        return sum(len(one.samples) > 0 for one in self.found.stations)

    @property
    def station_names(self) -> Array:
        return np.array([one.station for one in self.found.stations], object)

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
        named = (values[0] for values in self.found.origins(np.array([row])).values())
        return "\t".join([iso_time(self.soundings.time_s[row]), *named])


def _fitted_model(fit: pd.DataFrame) -> dict[str, float]:
    usable = fit[(fit["pairs"] == "all") & (fit["intercept_m"].astype(float) > 0)]
    if not len(usable):
        return {}
    return {name: max(float(usable[name].iloc[0]), 0.0) for name in ("intercept_m", "slope_m_per_1000km")}


def _soundings(found: SpatialSamples, shell_radius_km: float) -> Soundings:
    """What an imported table lacks of its sigmas counts as zero."""
    samples = found.samples
    sites = np.reshape([station_direction(one.samples, shell_radius_km) for one in found.stations], (-1, 3))
    sites = unit_vectors(*np.round(coordinates_deg(sites), 2))  # so as not to depend on which samples are at hand
    slant_sigma_m = np.hypot(np.nan_to_num(samples.sigma_m), np.nan_to_num(samples.bias_sigma_m))
    return Soundings(
        samples.time_s,
        found.station,
        samples.satellite,
        samples.ipp_lat_deg,
        samples.ipp_lon_deg,
        unit_vectors(samples.ipp_lat_deg, samples.ipp_lon_deg),
        sites[found.station],
        samples.elevation_deg,
        samples.azimuth_deg,
        samples.vertical_delay_m,
        slant_sigma_m / obliquity(np.nan_to_num(samples.elevation_deg, nan=90), shell_radius_km - EARTH_RADIUS_KM),
    )
