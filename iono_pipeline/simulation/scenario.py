"""A whole simulation: its options, and the files that it writes."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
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
from iono_pipeline.simulation.clock import FASTEST_S, RESTART_OFFSETS_S, SLOWEST_S, TagClock
from iono_pipeline.simulation.code_biases import CROSS_CORRELATOR, dcb_text, draw_p1_c1_ns, p1_p2_ns, with_ca_code
from iono_pipeline.simulation.constellation import SATELLITES, make_ephemerides
from iono_pipeline.simulation.faults import Fault, Recording, add_hard_slips, lose_lock, restart, write_faults
from iono_pipeline.simulation.ionosphere import Ionosphere
from iono_pipeline.simulation.receiver import ERRORS, Markov, Signals, observe
from iono_pipeline.simulation.rinex import RECEIVER_TYPE, navigation_text, observation_text
from iono_pipeline.simulation.sites import Site

RINEX_FOLDER, TRUE_DELAYS = "rinex", "true-delays.parquet"
BIAS_FOLDER, TRUE_FAULTS = "biases", "true-faults.parquet"
_MASK_DEG, _SHELL_KM, _ANTENNA_SPACING_M = 4.0, 350.0, 15.0
_SATELLITE_CLOCK = Markov(0.15, 3600)
_LEAST_RUN_S = 300  # between restarts, on average
_LIMITS = {
    "front_height_m": (-100, 100),
    "front_width_km": (1, 5000),
    "front_speed_m_s": (0, 3000),
    "front_heading_deg": (0, 360),
    "lock_loss_mm_s": (0.1, 10_000),
    "lock_loss_s": (0, 3600),
    "hard_slips_per_hour": (0, 60),
    "clock_drift_ppm": (-100, 100),
    "clock_offset_ms": (1000 * SLOWEST_S, 1000 * FASTEST_S),
    "restarts": (0, 10_000),
}


@dataclass(frozen=True)
class Scenario:
    """With two or more receivers at a site, the first site's last one is faulty unless `faulty` is false.

    Lock losses, hard slips, the clock options and cross-correlation apply to the `affected` receivers, such as "AAA2",
    or to all if none is named. docs/simulator.md describes each option.
    """

    sites: Sequence[Site]
    start: datetime = datetime(2003, 10, 29, 19)
    hours: float = 3
    interval_s: int = 5
    receivers: int = 3
    errors: str = "realistic"
    storm: float = 1.0
    faulty: bool = True
    seed: int = 0
    _: KW_ONLY
    front_height_m: float = Ionosphere.front_m
    front_width_km: float = Ionosphere.front_width_km
    front_speed_m_s: float = Ionosphere.front_speed_m_s
    front_heading_deg: float = Ionosphere.front_heading_deg
    third_carrier: bool = False
    ca_code: bool = False
    affected: Sequence[str] = ()
    lock_loss_mm_s: float | None = None
    lock_loss_s: float = 60
    lose_all_carriers: bool = False
    hard_slips_per_hour: float = 0
    clock_drift_ppm: float = 0
    clock_offset_ms: float = 0
    restarts: int = 0
    cross_correlating: bool = False

    def __post_init__(self) -> None:
        if self.errors not in ERRORS:
            raise UsageError(f"unknown errors '{self.errors}'; choose from {', '.join(ERRORS)}")
        if not (1981 <= self.start.year <= 2078 and self.hours * 3600 >= 2 * self.interval_s):
            raise UsageError("a simulation starts between 1981 and 2078, and lasts two intervals or more")
        for name, (lowest, highest) in _LIMITS.items():
            value = getattr(self, name)
            if value is not None and not lowest <= value <= highest:
                raise UsageError(f"{name.replace('_', '-')} is {value:g}, and must be from {lowest:g} to {highest:g}")
        if self.lose_all_carriers and self.lock_loss_mm_s is None:
            raise UsageError("lose-all-carriers needs lock-loss-mm-s, the rate at which they are lost")
        names = [f"{site.id}{number + 1}" for site in self.sites for number in range(self.receivers)]
        for name in self.affected:
            if name not in names:
                raise UsageError(f"there is no receiver '{name}' to be affected; choose from {', '.join(names)}")
        self._check_clock()

    def _check_clock(self) -> None:
        span_s = self.hours * 3600
        if self.restarts and span_s / (self.restarts + 1) < max(_LEAST_RUN_S, 4 * self.interval_s):
            raise UsageError(f"{self.restarts} restarts leave under five minutes or four epochs between them")
        offsets_s = np.append(RESTART_OFFSETS_S if self.restarts else [], self.clock_offset_ms / 1000)
        drifted_s = offsets_s + 1e-6 * self.clock_drift_ppm * span_s
        if drifted_s.min() < SLOWEST_S or drifted_s.max() > FASTEST_S:
            raise UsageError(
                f"the clock would drift to over {-SLOWEST_S:g} s slow or {FASTEST_S:g} s fast, which RINEX cannot hold"
            )

    def affects(self, receiver: str) -> bool:
        return not self.affected or receiver in self.affected

    @property
    def lists_faults(self) -> bool:
        return bool(self.lock_loss_mm_s or self.hard_slips_per_hour or self.restarts)

    @property
    def publishes_biases(self) -> bool:
        return self.ca_code or self.cross_correlating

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
        return Ionosphere(
            centre,
            float(np.mean(self.epochs_s)),
            self.storm,
            front_m=self.front_height_m,
            front_width_km=self.front_width_km,
            front_speed_m_s=self.front_speed_m_s,
            front_heading_deg=self.front_heading_deg,
        )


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
    p1_c1_ns = draw_p1_c1_ns(rng)
    if scenario.publishes_biases:
        _write_biases(folder / BIAS_FOLDER, days, {"P1-C1": p1_c1_ns, "P1-P2": p1_p2_ns(ephemerides)})
    faults: dict[str, Sequence[Fault]] = {}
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
            recording, clock = _record(scenario, name, own, own_rng)
            table, faults[name] = recording.table, recording.faults
            cross_correlating = scenario.cross_correlating and scenario.affects(name)
            if cross_correlating or scenario.ca_code:
                table = with_ca_code(table, p1_c1_ns, cross_correlating)
            receiver_type = CROSS_CORRELATOR if cross_correlating else RECEIVER_TYPE
            for day in np.unique(day_of(table.time_s)).tolist():
                logged = clock.stamp(table.take(day_of(table.time_s) == day))
                text = observation_text(logged, name, antenna_m, scenario.interval_s, receiver_type)
                write(name, day, f"{_rate_code(scenario.interval_s)}_GO", text)
        advance()
    if writer:
        writer.close()
    if scenario.lists_faults:
        write_faults(folder / TRUE_FAULTS, faults)


def _record(scenario: Scenario, name: str, signals: Signals, rng: np.random.Generator) -> tuple[Recording, TagClock]:
    """One receiver's measurements with their faults, and the clock that is to stamp them."""
    errors, faulty = ERRORS[scenario.errors], name == scenario.faulty_receiver
    recording = observe(signals, scenario.interval_s, errors, faulty, scenario.third_carrier, rng)
    # Each option has random numbers of its own, so that it leaves the noise and the everyday slips as they were.
    clock_rng, lock_rng, slip_rng = rng.spawn(3)
    if not scenario.affects(name):
        return recording, TagClock.draw(scenario.epochs_s, 0, 0, 0, clock_rng)
    offset_s, drift = scenario.clock_offset_ms / 1e3, scenario.clock_drift_ppm / 1e6
    clock = TagClock.draw(scenario.epochs_s, offset_s, drift, scenario.restarts, clock_rng)
    restart(recording, clock.restarts_s, clock_rng)
    if scenario.lock_loss_mm_s:
        lose_lock(recording, scenario.lock_loss_mm_s / 1e3, scenario.lock_loss_s, scenario.lose_all_carriers, lock_rng)
    if scenario.hard_slips_per_hour:
        add_hard_slips(recording, scenario.hard_slips_per_hour, scenario.interval_s, slip_rng)
    return recording, clock


def _write_biases(folder: Path, days: Sequence[int], by_signals: dict[str, Array]) -> None:
    folder.mkdir(exist_ok=True)
    for month in {to_datetime(day * DAY_S).date().replace(day=1) for day in days}:
        for signals, bias_ns in by_signals.items():
            (folder / f"{signals.replace('-', '')}{month:%y%m}.DCB").write_bytes(dcb_text(signals, bias_ns, month))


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
