"""The little of a receiver-day that the estimation of biases needs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.gnss.geometry import Geodetic, Look, obliquity, pierce_points, unit_vectors
from iono_pipeline.gnss.sampling import on_day
from iono_pipeline.gnss.signals import LIGHT_M_S, delay_scale, frequency_hz, system_of
from iono_pipeline.gnss.time import DAY_S
from iono_pipeline.truth.plasmasphere import plasmasphere_path
from iono_pipeline.truth.receiver import Arcs, ReceiverDay
from iono_pipeline.truth.settings import BiasSettings

EVIDENCE_COLUMNS = (
    *("time_s", "satellite", "arc", "signals", "source"),
    *("elevation_deg", "azimuth_deg", "slant_delay_m", "level_sigma_m"),
)
_WORST_LEVEL_M = 2.0
# What the slant delay of a low satellite may change by between a sample and the nearest map.
_BETWEEN_MAPS_M = 1.0


@dataclass(frozen=True)
class Track:
    """A satellite on one pair of codes. `metres_per_ns` is the delay that a nanosecond of bias takes away."""

    satellite: int
    signals: str
    channel: int | None
    instrument: int = 0

    @property
    def metres_per_ns(self) -> float:
        system = system_of(self.satellite)
        first_hz, second_hz = (frequency_hz(system, code[1], self.channel or 0) for code in self.signals.split("-"))
        return float(delay_scale(first_hz, second_hz)) * LIGHT_M_S * 1e-9


@dataclass(frozen=True, eq=False)
class MapSamples(Columns):
    """Samples at the times of the maps. `direction` is the unit vector of the pierce point.

    `plasmasphere` is to the plasmasphere's delay what `obliquity` is to the shell's.
    """

    time_s: Array
    track: Array
    satellite: Array
    slant_delay_m: Array
    level_sigma_m: Array
    obliquity: Array
    direction: Array
    plasmasphere: Array


@dataclass(frozen=True, eq=False)
class BiasEvidence:
    """`samples.track` numbers `tracks`. `counts` gives each track's samples of the day itself, at the full rate."""

    position_m: Array
    tracks: tuple[Track, ...]
    samples: MapSamples
    counts: Array


def tracks_of(receiver: ReceiverDay) -> tuple[tuple[Track, ...], Array]:
    """The receiver's tracks, and the number of each sample's track."""
    arcs = receiver.arcs
    firsts = np.flatnonzero(starts(arcs.arc))
    instruments = [receiver.instruments[source] if receiver.instruments else 0 for source in arcs.source[firsts]]
    keys = list(zip(arcs.satellite[firsts].tolist(), arcs.signals[firsts].tolist(), instruments, strict=True))
    number = {key: index for index, key in enumerate(sorted(set(keys)))}
    tracks = tuple(
        Track(satellite, receiver.signal_names[signals], receiver.channels.get(satellite), instrument)
        for satellite, signals, instrument in number
    )
    return tracks, np.repeat([number[key] for key in keys], np.diff(firsts, append=len(arcs)))


def gather_evidence(receiver: ReceiverDay, day: int, settings: BiasSettings) -> BiasEvidence:
    """The first sample of each satellite within a minute after each map's time, and a few for rarely used codes."""
    tracks, track = tracks_of(receiver)
    arcs, interval_s = receiver.arcs, settings.map_interval_s
    levelled = arcs.level_sigma_m <= _WORST_LEVEL_M
    map_s = np.floor(arcs.time_s / interval_s) * interval_s
    on_time = arcs.time_s - map_s < max(60, receiver.grid.interval_s)
    regular = np.flatnonzero(levelled & on_time & (arcs.elevation_deg >= settings.elevation_mask_deg))
    regular = regular[starts(arcs.satellite[regular], map_s[regular])]
    extra = _for_unseen_codes(tracks, track, regular, arcs)

    rows = np.concatenate([regular, extra])
    site, look = Geodetic.from_ecef(receiver.position.ecef_m), Look(arcs.elevation_deg[rows], arcs.azimuth_deg[rows])
    points = pierce_points(site, look, settings.shell_height_km)
    samples = MapSamples(
        np.concatenate([map_s[regular], np.round(arcs.time_s[extra] / interval_s) * interval_s]),
        track[rows],
        arcs.satellite[rows],
        arcs.slant_delay_m[rows],
        np.concatenate([arcs.level_sigma_m[regular], np.hypot(arcs.level_sigma_m[extra], _BETWEEN_MAPS_M)]),
        obliquity(look.elevation_deg, settings.shell_height_km),
        unit_vectors(points.latitude_deg, points.longitude_deg),
        plasmasphere_path(site, look, day * DAY_S),
    )
    counts = np.bincount(track[on_day(arcs.time_s, day)], minlength=len(tracks))
    return BiasEvidence(receiver.position.ecef_m, tracks, samples, counts)


def _for_unseen_codes(tracks: Sequence[Track], track: Array, regular: Array, arcs: Arcs) -> Array:
    """For each track whose pair of codes has no row in `regular`, the row at the top of its best levelled arc.

    A receiver falls back on other codes for minutes, near the horizon. Without a sample their bias would be unknown.
    """
    pairs = [(system_of(track.satellite), track.signals, track.instrument) for track in tracks]
    seen = {pairs[number] for number in np.unique(track[regular])}
    unseen = np.array([pair not in seen for pair in pairs], bool)
    rows = np.flatnonzero(unseen[track])
    rows = rows[np.lexsort((-arcs.elevation_deg[rows], arcs.level_sigma_m[rows], track[rows]))]
    return rows[starts(track[rows])]
