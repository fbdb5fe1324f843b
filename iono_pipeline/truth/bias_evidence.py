"""The little of a receiver-day that the estimation of biases needs."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns, starts
from iono_pipeline.gnss.geometry import Geodetic, Look, obliquity, pierce_points, unit_vectors
from iono_pipeline.gnss.signals import LIGHT_M_S, delay_scale, frequency_hz, system_of
from iono_pipeline.truth.receiver import ReceiverDay
from iono_pipeline.truth.settings import BiasSettings

EVIDENCE_COLUMNS = (
    *("time_s", "satellite", "arc", "signals", "source"),
    *("elevation_deg", "azimuth_deg", "slant_delay_m", "level_sigma_m"),
)
_WORST_LEVEL_M = 2.0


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
    """Samples at the times of the maps. `direction` is the unit vector of the pierce point."""

    time_s: Array
    track: Array
    slant_delay_m: Array
    level_sigma_m: Array
    obliquity: Array
    direction: Array


@dataclass(frozen=True, eq=False)
class BiasEvidence:
    """`samples.track` numbers `tracks`."""

    position_m: Array
    tracks: tuple[Track, ...]
    samples: MapSamples


def tracks_of(receiver: ReceiverDay) -> tuple[tuple[Track, ...], Array]:
    """The receiver's tracks, and the number of each sample's track."""
    arcs = receiver.arcs
    firsts = np.flatnonzero(starts(arcs.arc))
    instruments = [receiver.instruments[source] if receiver.instruments else 0 for source in arcs.source[firsts]]
    keys = list(zip(arcs.satellite[firsts].tolist(), arcs.signals[firsts].tolist(), instruments, strict=True))
    number = {key: index for index, key in enumerate(sorted(set(keys)))}
    tracks = tuple(
        Track(s, receiver.signal_names[signals], receiver.channels.get(s), own) for s, signals, own in number
    )
    return tracks, np.repeat([number[key] for key in keys], np.diff(firsts, append=len(arcs)))


def gather_evidence(receiver: ReceiverDay, settings: BiasSettings) -> BiasEvidence:
    """The first sample of each satellite within a minute after each map's time."""
    tracks, track = tracks_of(receiver)
    arcs = receiver.arcs
    wanted = (arcs.elevation_deg >= settings.elevation_mask_deg) & (arcs.level_sigma_m <= _WORST_LEVEL_M)
    map_s = np.floor(arcs.time_s / settings.map_interval_s) * settings.map_interval_s
    rows = np.flatnonzero(wanted & (arcs.time_s - map_s < max(60, receiver.grid.interval_s)))
    map_s = map_s[rows]
    first = starts(arcs.satellite[rows], map_s)
    rows, arcs = rows[first], arcs.take(rows[first])
    site = Geodetic.from_ecef(receiver.position.ecef_m)
    points = pierce_points(site, Look(arcs.elevation_deg, arcs.azimuth_deg), settings.shell_height_km)
    samples = MapSamples(
        map_s[first],
        track[rows],
        arcs.slant_delay_m,
        arcs.level_sigma_m,
        obliquity(arcs.elevation_deg, settings.shell_height_km),
        unit_vectors(points.latitude_deg, points.longitude_deg),
    )
    return BiasEvidence(receiver.position.ecef_m, tracks, samples)
