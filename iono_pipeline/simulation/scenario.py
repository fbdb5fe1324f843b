"""A whole simulation: its options, and the files that it writes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from isal import igzip

from iono_pipeline.columns import Array
from iono_pipeline.errors import UsageError
from iono_pipeline.gnss import kepler
from iono_pipeline.gnss.broadcast import Ephemerides
from iono_pipeline.gnss.geometry import Geodetic, look_angles, obliquity, pierce_points, signal_range_m, troposphere_m
from iono_pipeline.gnss.sampling import day_of
from iono_pipeline.gnss.signals import LIGHT_M_S, SATELLITE_NAMES
from iono_pipeline.gnss.time import DAY_S, GPS_EPOCH, to_datetime, to_datetime64
from iono_pipeline.simulation.constellation import SATELLITES, make_ephemerides
from iono_pipeline.simulation.ionosphere import Ionosphere
from iono_pipeline.simulation.receiver import ERRORS, Markov, Signals, observe
from iono_pipeline.simulation.rinex import navigation_text, observation_text
from iono_pipeline.simulation.sites import Site

RINEX_FOLDER, TRUE_DELAYS = "rinex", "true-delays.parquet"
_MASK_DEG, _SHELL_KM, _ANTENNA_SPACING_M = 4.0, 350.0, 15.0
_SATELLITE_CLOCK = Markov(0.15, 3600)


@dataclass(frozen=True)
class Scenario:
    """With two or more receivers at a site, the first site's last one is faulty unless `faulty` is false."""

    sites: Sequence[Site]
    start: datetime = datetime(2003, 10, 29, 19)
    hours: float = 3
    interval_s: int = 5
    receivers: int = 3
    errors: str = "realistic"
    storm: float = 1.0
    faulty: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        if self.errors not in ERRORS:
            raise UsageError(f"unknown errors '{self.errors}'; choose from {', '.join(ERRORS)}")
        if not (1981 <= self.start.year <= 2078 and self.hours * 3600 >= 2 * self.interval_s):
            raise UsageError("a simulation starts between 1981 and 2078, and lasts two intervals or more")

    @property
    def faulty_receiver(self) -> str | None:
        return f"{self.sites[0].id}{self.receivers}" if self.faulty and self.receivers > 1 else None

    @property
    def epochs_s(self) -> Array:
        first = -(-(self.start - GPS_EPOCH).total_seconds() // self.interval_s)
        return (first + np.arange(round(self.hours * 3600 / self.interval_s))) * self.interval_s

    @property
    def ionosphere(self) -> Ionosphere:
        """The storm peaks over the middle of the network, in the middle of the span."""
        centre = Geodetic.from_ecef(np.median([site.place.ecef_m() for site in self.sites], axis=0) + 1e-3)
        return Ionosphere(centre, float(np.mean(self.epochs_s)), self.storm)


def simulate(scenario: Scenario, folder: Path, advance: Callable[[], None] = lambda: None) -> None:
    """Write daily RINEX files and the true delays. `advance` is called after each site."""
    epochs_s, rng = scenario.epochs_s, np.random.default_rng(scenario.seed)
    days = np.unique(day_of(epochs_s)).tolist()
    ephemerides = make_ephemerides(days[0], days[-1], rng)
    clock_noise_m = np.array(
        [_SATELLITE_CLOCK.draw(len(epochs_s), scenario.interval_s, rng) for _ in range(SATELLITES)]
    )
    rinex = folder / RINEX_FOLDER
    rinex.mkdir(parents=True, exist_ok=True)

    def write(name: str, day: int, ending: str, text: bytes) -> None:
        path = rinex / f"{name}00SIM_R_{to_datetime(day * DAY_S):%Y%j}0000_01D_{ending}.rnx.gz"
        path.write_bytes(igzip.compress(text, 1, mtime=0))

    for day in days:
        write(
            "BRDC", day, "GN", navigation_text(ephemerides.take(np.abs(ephemerides.time_s / DAY_S - day - 0.5) <= 0.5))
        )
    sky, writer = _Sky(ephemerides, epochs_s, clock_noise_m), None
    for number, site in enumerate(scenario.sites):
        signals, states, truth = sky.seen_from(site, scenario.ionosphere)
        writer = writer or pyarrow.parquet.ParquetWriter(folder / TRUE_DELAYS, truth.schema, compression="zstd")
        writer.write_table(truth)
        for receiver in range(scenario.receivers):
            name, antenna_m = (
                f"{site.id}{receiver + 1}",
                site.place.ecef_m() + receiver * _ANTENNA_SPACING_M * site.place.axes()[0],
            )
            own = Signals(**signals.arrays() | {"path_m": signals.path_m + signal_range_m(antenna_m, states)})
            own_rng = np.random.default_rng([scenario.seed, number, receiver])
            table = observe(
                own, scenario.interval_s, ERRORS[scenario.errors], name == scenario.faulty_receiver, own_rng
            )
            for day in np.unique(day_of(table.time_s)).tolist():
                text = observation_text(table.take(day_of(table.time_s) == day), name, antenna_m, scenario.interval_s)
                write(name, day, f"{_rate_code(scenario.interval_s)}_GO", text)
        advance()
    if writer:
        writer.close()


def _rate_code(interval_s: int) -> str:
    return f"{interval_s:02d}S" if interval_s < 100 else f"{interval_s // 60:02d}M"


class _Sky:
    """The satellites at every epoch, shared by all sites."""

    def __init__(self, ephemerides: Ephemerides, epochs_s: Array, clock_noise_m: Array) -> None:
        self._records = ephemerides.vetted()
        self._epoch, self._satellite = (
            np.tile(np.arange(len(epochs_s)), SATELLITES),
            np.repeat(np.arange(1, SATELLITES + 1), len(epochs_s)),
        )
        self._time_s, self._clock_noise_m = epochs_s[self._epoch], clock_noise_m.ravel()
        self._record = self._records.nearest(self._satellite, self._time_s)
        self._states = self._records.states(self._record, self._time_s)
        self._velocity_m_s = (self._states - self._records.states(self._record, self._time_s - 0.125))[:, :3] / 0.125

    def seen_from(self, site: Site, ionosphere: Ionosphere) -> tuple[Signals, Array, pa.Table]:
        """The signals, with the range still to add; the positions at transmission; and the true delays."""
        site_m = site.place.ecef_m()
        rows = np.flatnonzero(look_angles(site_m, self._states[:, :3]).elevation_deg > _MASK_DEG)
        states, velocity, time_s = self._states[rows], self._velocity_m_s[rows], self._time_s[rows]
        sent_m = states[:, :3]
        for _ in range(2):
            range_m = signal_range_m(site_m, sent_m)
            sent_m = states[:, :3] - velocity * (range_m / LIGHT_M_S)[:, None]
        look = look_angles(site_m, sent_m)
        slant_m = ionosphere.slant_delay_m(site.place, look, time_s)
        signals = Signals(
            time_s,
            self._epoch[rows],
            self._satellite[rows].astype(np.int16),
            look.elevation_deg,
            # The air is a little wetter than the model that the slip test uses.
            1.04 * troposphere_m(look.elevation_deg, site.place.height_m) - states[:, 3] + self._clock_noise_m[rows],
            np.einsum("ij,ij->i", sent_m - site_m, velocity) / range_m,
            slant_m,
            LIGHT_M_S * self._records.parameters[self._record[rows], kepler.GROUP_DELAY],
        )
        points = pierce_points(site.place, look, _SHELL_KM)
        truth = {
            "time": to_datetime64(time_s),
            "station": pa.repeat(f"{site.id}1", len(rows)),
            "satellite": SATELLITE_NAMES[signals.satellite],
            "elevation_deg": look.elevation_deg,
            "azimuth_deg": look.azimuth_deg,
            "ipp_lat_deg": points.latitude_deg,
            "ipp_lon_deg": points.longitude_deg,
            "slant_delay_m": slant_m,
            "vertical_delay_m": slant_m / obliquity(look.elevation_deg, _SHELL_KM),
            "simulated": np.ones(len(rows), bool),
        }
        return signals, sent_m, pa.table(truth)
