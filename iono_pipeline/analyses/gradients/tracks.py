"""A block's samples laid out by station, satellite and epoch, with what every gradient method needs of each."""

import math
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.spatial import KDTree

from iono_pipeline.analyses.core.participation import spatial_reason
from iono_pipeline.analyses.core.positions import station_direction
from iono_pipeline.analyses.core.shape import Block
from iono_pipeline.analyses.core.spatial import spatial_samples, unusable
from iono_pipeline.analyses.gradients.midnight import MIDNIGHT_MARGIN_S, crosses_midnight
from iono_pipeline.analyses.gradients.settings import GradientSettings
from iono_pipeline.columns import Array, starts
from iono_pipeline.gbas.calibration import HOUR_S
from iono_pipeline.gbas.sky_slope import sky_slopes
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, obliquity, unit_vectors
from iono_pipeline.sbas.soundings import local_axes

# A sample's window reaches two hours from it, and steps at the window's edge look a little further.
WINDOW_MARGIN_S = 2 * HOUR_S + 600


def block_margin_s(margin_s: float) -> float:
    """What a block must hold for `Tracks` with this margin. Beyond that margin, only the numbers of arcs are read."""
    return margin_s + MIDNIGHT_MARGIN_S - WINDOW_MARGIN_S


class Tracks:
    """`found` includes the margins, and `anchored` marks the epochs of the block itself.

    `row_at[station, track, epoch]` is a row of `samples`, or -1; a track is one of the satellites that are present.
    `epoch`, `hour`, `track`, `points` and `obliquity` have an entry for each row, and `places` one for each station.
    """

    def __init__(self, block: Block, settings: GradientSettings, margin_s: float) -> None:
        self.settings, self.shell_radius_km = settings, block.shell_radius_km
        self._block = block
        self._no_limits = settings.model_copy(update={"max_sigma_m": np.inf, "max_bias_sigma_m": np.inf})
        self.found = spatial_samples(block, self._no_limits, margin_s)
        samples = self.samples = self.found.samples
        first_s, last_s = samples.time_s[[0, -1]] if len(samples) else (0.0, 0.0)
        self.time_s = np.arange(first_s, last_s + 1, settings.epoch_s)
        self.anchored = (self.time_s >= block.start_s) & (self.time_s < block.end_s)
        self.epoch = np.rint((samples.time_s - first_s) / settings.epoch_s).astype(np.int64)
        self.hour = (samples.time_s // HOUR_S - first_s // HOUR_S).astype(np.int64)
        self.hours = int(last_s // HOUR_S - first_s // HOUR_S) + 1
        present = np.bincount(samples.satellite, minlength=1) > 0
        self.track = (np.cumsum(present) - 1)[samples.satellite]
        self.row_at = np.full((len(self.found.stations), present.sum(), len(self.time_s)), -1, np.int32)
        self.row_at[self.found.station, self.track, self.epoch] = np.arange(len(samples))
        self.points = unit_vectors(samples.ipp_lat_deg, samples.ipp_lon_deg)
        self.places = np.array(
            [station_direction(truth.samples, block.shell_radius_km) for truth in self.found.stations]
        )
        self.obliquity = obliquity(samples.elevation_deg, block.shell_radius_km - EARTH_RADIUS_KM)

    def is_anchored(self, rows: Array) -> Array:
        return self.anchored[self.epoch[rows]]

    def tallies(self) -> dict[str, int]:
        """Of the block's own samples. A station that cannot be located is in no pair."""
        anchored, block, epoch_s = self.anchored[self.epoch], self._block, self.settings.epoch_s
        times_s = (station.samples.time_s for station in block.stations)
        offered = sum(
            ((time_s >= block.start_s) & (time_s < block.end_s) & (time_s % epoch_s == 0)).sum() for time_s in times_s
        )
        return {
            "samples_used": int(anchored.sum()),
            "samples_without_geometry": int(offered - anchored.sum()),
            "samples_of_unplaced_stations": int((np.isnan(self.places[self.found.station, 0]) & anchored).sum()),
        }

    def participation(self) -> dict[str, str]:
        """Why each station was left out, which is never for its levels."""
        return {
            truth.station: spatial_reason(truth.samples, self._block, self._no_limits) for truth in self._block.stations
        }

    @cached_property
    def pairs(self) -> Array:
        return self.pairs_within(self.settings.max_baseline_km)

    def pairs_within(self, distance_km: float) -> Array:
        """Rows of two stations, the lower number first."""
        located = np.flatnonzero(np.isfinite(self.places[:, 0]))
        pairs = located[KDTree(self.places[located]).query_pairs(distance_km / EARTH_RADIUS_KM, output_type="ndarray")]
        return pairs[np.lexsort(pairs.T[::-1])]

    def baseline_km(self, station: Array | int, other: Array | int) -> Array:
        """Along the ground. Rounding keeps the noise of the positions out of the results."""
        return np.round(EARTH_RADIUS_KM * np.linalg.norm(self.places[station] - self.places[other], axis=-1), 2)

    def apart_km(self, first: Array, second: Array) -> Array:
        """The Earth-fixed vector from each first row's pierce point to the second's."""
        return self.shell_radius_km * (self.points.take(second, axis=0) - self.points.take(first, axis=0))

    @cached_property
    def following(self) -> Array:
        """The row of the next sample of the same station and satellite, in whichever arc, or -1."""
        rows = self.row_at[self.row_at >= 0]
        following = np.full(len(rows), -1)
        following[rows[:-1]] = np.where(starts(self.found.station[rows], self.track[rows])[1:], -1, rows[1:])
        return following

    @cached_property
    def arc_goes_on(self) -> Array:
        return (self.following >= 0) & (self.samples.arc[self.following] == self.samples.arc)

    @cached_property
    def crosses_midnight(self) -> Array:
        """Whether each row's arc does, which is worked out only for stations that have a partner."""
        crosses, samples = np.zeros(len(self.samples), bool), self.samples
        for station in np.unique(self.pairs):
            rows = self.row_at[station][self.row_at[station] >= 0]
            whole = self.found.stations[station].samples
            crosses[rows] = crosses_midnight(whole, samples.time_s[rows], samples.arc[rows], self.settings.epoch_s)
        return crosses

    @cached_property
    def rate_mm_s(self) -> Array:
        """Of the vertical delay, up to the next sample of the arc; NaN at its last."""
        samples, following = self.samples, self.following
        span_s = np.where(self.arc_goes_on, samples.time_s[following] - samples.time_s, np.nan)
        return 1e3 * (samples.vertical_delay_m[following] - samples.vertical_delay_m) / span_s

    @cached_property
    def a_step_later(self) -> Array:
        """The row `step_s` later in the same arc, or -1."""
        epoch = self.epoch + math.ceil(self.settings.step_s / self.settings.epoch_s)
        later = self.row_at[self.found.station, self.track, np.minimum(epoch, len(self.time_s) - 1)]
        return np.where((epoch < len(self.time_s)) & (self.samples.arc[later] == self.samples.arc), later, -1)

    @cached_property
    def nearest(self) -> Array:
        """For each station, the nearest one that it is paired with, or -1."""
        ends = np.vstack([self.pairs, self.pairs[:, ::-1]])
        ends = ends[np.lexsort((ends[:, 1], self.baseline_km(*ends.T), ends[:, 0]))]
        nearest, first = np.full(len(self.places), -1), starts(ends[:, 0])
        nearest[ends[first, 0]] = ends[first, 1]
        return nearest

    @cached_property
    def _disturbed_hours(self) -> Array:
        steep = np.flatnonzero(np.abs(self.rate_mm_s) >= self.settings.front_rate_mm_s)
        hours = np.zeros((*self.row_at.shape[:2], self.hours), bool)
        hours[self.found.station[steep], self.track[steep], self.hour[steep]] = True
        return maximum_filter1d(hours, 3, axis=2, mode="constant")

    @cached_property
    def disturbed(self) -> Array:
        """Whether the station saw a steep rate on the row's satellite in the row's hour, or in one beside it."""
        return self._disturbed_hours[self.found.station, self.track, self.hour]

    @cached_property
    def disturbed_nearby(self) -> Array:
        """The same of its nearest partner."""
        partner = self.nearest[self.found.station]
        return (partner >= 0) & self._disturbed_hours[partner, self.track, self.hour]

    @cached_property
    def sky_slope_m_km(self) -> Array:
        """For each station and epoch, the slope of its whole sky as an Earth-fixed vector."""
        samples, station = self.samples, self.found.station
        failing = np.logical_or.reduce(list(unusable(samples, self.settings).values()))
        rows = np.flatnonzero(~failing & np.isin(station, self.pairs))
        axes = np.nan_to_num(np.stack(local_axes(self.places), axis=1))
        place_km = self.shell_radius_km * np.einsum("ijk,ik->ij", axes[station[rows]], self.points[rows])
        slopes = sky_slopes(
            station[rows] * len(self.time_s) + self.epoch[rows],
            len(axes) * len(self.time_s),
            place_km,
            samples.vertical_delay_m[rows],
            samples.sigma_m[rows] / self.obliquity[rows],
        )
        return slopes.reshape(len(axes), -1, 2) @ axes
