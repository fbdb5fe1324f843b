"""What a receiver makes of the true signals: clocks, biases, noise, slips, outages and faults."""

from dataclasses import dataclass

import numpy as np

from iono_pipeline.columns import Array, Columns
from iono_pipeline.gnss.observations import LOST_LOCK, Observations
from iono_pipeline.gnss.signals import L1_HZ, L2_HZ, LIGHT_M_S, frequency_hz
from iono_pipeline.simulation.faults import Fault, Recording

_GAMMA = (L1_HZ / L2_HZ) ** 2
_SLIP_PAIRS = np.array([(1, 0), (0, 1), (1, 1), (4, 3), (5, 4), (9, 7), (3, 4), (7, 9), (60, 77), (1000, -700)])
_SLIP_EVERY_S, _OUTAGE_EVERY_S = 6 * 3600, 12 * 3600


@dataclass(frozen=True)
class Markov:
    """A first-order Markov error in the measured slant delay."""

    sigma_m: float
    time_s: float

    def draw(self, count: int, interval_s: float, rng: np.random.Generator) -> Array:
        from scipy.signal import lfilter  # it takes most of a second to import, and only a simulation needs it

        memory = np.exp(-interval_s / self.time_s)
        shocks = self.sigma_m * np.sqrt(1 - memory**2) * rng.standard_normal(count)
        return lfilter([1], [1, -memory], shocks, zi=[memory * self.sigma_m * rng.standard_normal()])[0]


@dataclass(frozen=True)
class Errors:
    """Noise and multipath are in the code. The inter-frequency bias wanders in code and carrier alike."""

    receiver: Markov
    inter_frequency: Markov
    multipath: Markov
    grows_at_low_elevation: bool
    carrier_m: float


ERRORS = {
    "realistic": Errors(Markov(0.15, 30), Markov(0.01, 3600), Markov(0.2, 300), True, 0.001),
    "storms-paper": Errors(Markov(0.1, 30), Markov(0.1, 3600), Markov(1.0, 300), False, 0.001),
    "none": Errors(Markov(0, 30), Markov(0, 3600), Markov(0, 300), False, 0.0),
}


@dataclass(frozen=True, eq=False)
class Signals(Columns):
    """The truth at one antenna, sorted by satellite and time. `path_m` is range, satellite clock and troposphere."""

    time_s: Array
    epoch: Array
    satellite: Array
    elevation_deg: Array
    path_m: Array
    path_rate_m_s: Array
    slant_delay_m: Array
    group_delay_m: Array

    @property
    def slant_rate_m_s(self) -> Array:
        """The rate of the slant delay over the step into each row; 0 where a pass begins."""
        follows = 1 + np.flatnonzero((np.diff(self.satellite) == 0) & (np.diff(self.epoch) == 1))
        rate_m_s = np.zeros(len(self))
        rate_m_s[follows] = np.diff(self.slant_delay_m)[follows - 1] / np.diff(self.time_s)[follows - 1]
        return rate_m_s


def observe(
    signals: Signals, interval_s: float, errors: Errors, faulty: bool, third_carrier: bool, rng: np.random.Generator
) -> Recording:
    """P1, L1, P2 and L2, then L5's code and carrier if they are wanted, with everyday slips and outages."""
    count, epochs = len(signals), int(signals.epoch.max()) + 1
    # The clock drifts, and steps back by a millisecond whenever it is half of one out.
    clock_s = (rng.uniform(0, 1e-3) + rng.uniform(-1e-7, 1e-7) * interval_s * np.arange(epochs)) % 1e-3 - 5e-4
    clock_s = (clock_s + np.cumsum(rng.normal(0, 1e-10, epochs)))[signals.epoch]
    path_m = signals.path_m + (LIGHT_M_S - signals.path_rate_m_s) * clock_s
    delay_m = signals.slant_delay_m + errors.inter_frequency.draw(epochs, interval_s, rng)[signals.epoch]
    if faulty:  # it looks like ionosphere to every test on one receiver, so only the vote can catch it
        delay_m = delay_m + Markov(4.0, 1800).draw(count, interval_s, rng)
    bias_m = signals.group_delay_m + rng.uniform(-6, 6)
    low = 1 / np.sin(np.radians(signals.elevation_deg + 5)) if errors.grows_at_low_elevation else 1.0

    def measure(hertz: float) -> tuple[Array, Array]:
        """Code in metres, and carrier in cycles without an ambiguity."""
        scale = (L1_HZ / hertz) ** 2
        code_error_m = sum(error.draw(count, interval_s, rng) for error in (errors.receiver, errors.multipath))
        code_m = path_m + scale * (delay_m + bias_m) + low * code_error_m * (_GAMMA - 1) / np.sqrt(2)
        carrier_m = path_m - scale * delay_m + errors.carrier_m * np.sqrt(low) * rng.standard_normal(count)
        return code_m, carrier_m * hertz / LIGHT_M_S

    codes = ("C1W", "L1C", "C2W", "L2W", "C5Q", "L5Q")[: 6 if third_carrier else 4]
    values = np.empty((count, len(codes)))
    slips = rng.random(count) < interval_s / _SLIP_EVERY_S
    jumps = np.zeros((count, 2), int)
    jumps[slips] = _SLIP_PAIRS[rng.integers(len(_SLIP_PAIRS), size=slips.sum())] * rng.choice([-1, 1], (slips.sum(), 1))
    cycles = np.cumsum(jumps, axis=0) + rng.integers(-1000, 1000, (100, 2))[signals.satellite]
    for band, hertz in enumerate((L1_HZ, L2_HZ)):
        values[:, 2 * band], carrier = measure(hertz)
        values[:, 2 * band + 1] = carrier + cycles[:, band]
    flagged = slips & (rng.random(count) < 0.5)
    flags = np.zeros(values.shape, np.uint8)
    flags[flagged, 1:4:2] = LOST_LOCK

    running = np.ones(epochs, bool)
    for start in np.flatnonzero(rng.random(epochs) < interval_s / _OUTAGE_EVERY_S):
        running[start : start + 1 + int(rng.uniform(60, 600) / interval_s)] = False
    if third_carrier:  # drawn last, so that L1 and L2 are the same with and without it
        code_m, carrier = measure(frequency_hz("G", "5"))
        values[:, 4] = code_m + rng.uniform(-3, 3)
        values[:, 5] = carrier + rng.integers(-1000, 1000, 100)[signals.satellite]

    recording = Recording(Observations(signals.time_s, signals.satellite, codes, values, flags), signals.slant_rate_m_s)
    for row in np.flatnonzero(slips & running[signals.epoch]):
        satellite, time_s = int(signals.satellite[row]), float(signals.time_s[row])
        recording.faults.append(Fault("slip", satellite, time_s, time_s, bool(flagged[row]), *jumps[row].tolist()))
    recording.keep(running[signals.epoch])
    return recording
