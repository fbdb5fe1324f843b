"""How often the printed 95% intervals hold the truth, on simulated values whose true bounds and limits are known.

Run it alone with `python -m benchmarks.validation.coverage`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from scipy.optimize import brentq

from benchmarks.reporting import print_table
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.rates.limits import Exposure, limit_table
from iono_pipeline.analyses.rates.peaks import independent_peaks
from iono_pipeline.columns import Array
from iono_pipeline.gnss.time import DAY_S, iso_day
from iono_pipeline.products.partials import event_blocks
from iono_pipeline.stats.histogram import Histograms, bin_edges
from iono_pipeline.stats.resampling import bound_intervals

PERCENTS = (68, 95, 99, 99.9)
_SAMPLES_PER_STATION_DAY, _EDGES = 20_000, bin_edges(2000)
_SATELLITES, _SLOTS_PER_HOUR, _SLOT_S = 8, 6, 600
_STATION_SIGMA, _HOUR_SIGMA = 0.2, 0.3  # of the logarithm of intensity
_SCORES = np.linspace(-7, 7, 141)
_SCORE_WEIGHTS = stats.norm.pdf(_SCORES) / stats.norm.pdf(_SCORES).sum()

# The law of an absolute value at an intensity of one.
TAILS = {
    "Gaussian": stats.halfnorm(),
    "exponential": stats.expon(),
    "lognormal": stats.lognorm(0.7),
    "power 4": stats.lomax(4, scale=3),
}


@dataclass(frozen=True)
class Climate:
    """The intensity of a spell of days is lognormal with `sigma`, and `storm_factor` times that in a share of them."""

    sigma: float
    storm_share: float = 0.0
    storm_factor: float = 1.0

    def draw(self, rng: np.random.Generator, spells: int) -> Array:
        stormy = rng.random(spells) < self.storm_share
        return rng.lognormal(0, self.sigma, spells) * np.where(stormy, self.storm_factor, 1)


@dataclass(frozen=True)
class Network:
    """All `stations` share the intensity of each of the `spells`, which lasts `days` and begins `every` so many."""

    stations: int
    spells: int
    days: int = 1
    every: int = 10

    def description(self) -> dict[str, object]:
        adjoining = ", adjoining" if self.every == self.days else ""
        return {"stations": self.stations, "spells": f"{self.spells}{adjoining}", "days in each": self.days}

    def day_numbers(self) -> Array:
        return (self.every * np.arange(self.spells)[:, None] + np.arange(self.days)).ravel()


def _value_exceeded(
    share: float, beyond: Callable[[Array], Array], centres: Sequence[float], weights: Sequence[float], sigma: float
) -> float:
    """The true value that a `share` exceeds, where intensity is lognormal about each of several `centres`."""
    intensities = np.outer(centres, np.exp(sigma * _SCORES))
    return brentq(lambda value: np.asarray(weights) @ beyond(value / intensities) @ _SCORE_WEIGHTS / share - 1, 0, 1e6)


def _true_value(share: float, beyond: Callable[[Array], Array], climate: Climate, own_sigma: float) -> float:
    centres, weights = (1, climate.storm_factor), (1 - climate.storm_share, climate.storm_share)
    return _value_exceeded(share, beyond, centres, weights, float(np.hypot(climate.sigma, own_sigma)))


def _histogram(counts: Array) -> Partial:
    largest = np.array([[_EDGES[np.flatnonzero(counts)[-1] + 1] * (1 - 1e-6)]])
    return Partial(Histograms.from_grid(["a"], np.ones(1), counts[None, None], largest, np.array([[""]], object)))


def bound_trials(network: Network, climate: Climate, tail: str, trials: int, seed: int) -> pd.DataFrame:
    """For each trial and percent, the ends of the interval over the true bound. They are NaN where it is blank."""
    rng, law, rows = np.random.default_rng(seed), TAILS[tail], []
    true = np.array([_true_value(1 - percent / 100, law.sf, climate, _STATION_SIGMA) for percent in PERCENTS])
    for _ in range(trials):
        days = {}
        intensities = np.repeat(climate.draw(rng, network.spells), network.days)
        for day, intensity in zip(network.day_numbers(), intensities, strict=True):
            scales = intensity * rng.lognormal(0, _STATION_SIGMA, (network.stations, 1))
            expected = -np.diff(law.sf(_EDGES / scales).sum(axis=0)) * _SAMPLES_PER_STATION_DAY
            days[iso_day(int(day))] = _histogram(rng.poisson(expected * rng.uniform(0.8, 1)))
        blocks = event_blocks(days, days.__getitem__)
        found = bound_intervals(Histograms.merge(blocks), blocks, PERCENTS)
        rows += zip(PERCENTS, found.low[0] / true, found.high[0] / true, strict=True)
    return pd.DataFrame(rows, columns=["percent", "low", "high"])


def _slot_rates(rng: np.random.Generator, network: Network, intensities: Array, tail: str) -> Array:
    """The largest rate by hour, slot and track. Tracks share each hour's intensity and much of each slot's luck."""
    hourly = np.repeat(intensities, 24 * network.days)
    hourly = hourly * rng.lognormal(0, _HOUR_SIGMA, len(hourly))
    shape = len(hourly), _SLOTS_PER_HOUR
    by_network, by_satellite = rng.normal(size=(*shape, 1, 1)), rng.normal(size=(*shape, 1, _SATELLITES))
    by_track = rng.normal(size=(*shape, network.stations, _SATELLITES))
    scores = 0.5 * by_network + 0.7 * by_satellite + np.sqrt(1 - 0.5**2 - 0.7**2) * by_track
    rates = np.interp(scores, _SCORES, TAILS[tail].isf(stats.norm.sf(_SCORES)))
    return hourly[:, None, None] * rates.reshape(*shape, -1)


def limit_trials(network: Network, climate: Climate, tail: str, trials: int, seed: int) -> pd.DataFrame:
    """For each trial and risk: the limit and the ends of its interval, whether it is quoted, and two true limits.

    `true` is that of days as intense as the sampled ones, and `true_of_climate` that of all days.
    """
    rng, law, tables, days = np.random.default_rng(seed), TAILS[tail], [], network.day_numbers()

    def beyond(values: Array) -> Array:
        return 1 - law.cdf(values) ** _SLOTS_PER_HOUR

    of_climate: dict[float, float] = {}
    for _ in range(trials):
        intensities = climate.draw(rng, network.spells)
        rates = _slot_rates(rng, network, intensities, tail)
        time_s = (days[:, None] * DAY_S + np.arange(0, DAY_S, _SLOT_S)).ravel() + rng.uniform(
            0, _SLOT_S, 144 * len(days)
        )
        candidates = pd.DataFrame({"rate_mm_s": rates.max(axis=2).ravel(), "time_s": time_s, "is_lower_limit": False})
        tracked = pd.DataFrame({"day": days, "total_s": DAY_S * rates.shape[2]})
        exposure = Exposure(tracked, pd.DataFrame({"to_mm_s": rates.max(axis=1).ravel(), "count": 1}))
        table = limit_table(independent_peaks(candidates), exposure).dropna(subset="limit_mm_s")
        risks, equal = table["risk_per_track_hour"], [1 / network.spells] * network.spells
        of_climate |= {risk: _true_value(risk, beyond, climate, _HOUR_SIGMA) for risk in set(risks) - set(of_climate)}
        true = [_value_exceeded(risk, beyond, list(intensities), equal, _HOUR_SIGMA) for risk in risks]
        tables.append(table.assign(true=true, true_of_climate=risks.map(of_climate)))
    return pd.concat(tables, ignore_index=True)


def percent_covered(low: pd.Series, high: pd.Series, true: pd.Series | float) -> float:
    """Of the intervals that are not blank."""
    return float(100 * ((low <= true) & (true <= high))[low.notna()].mean())


def _bound_row(network: Network, climate: str, tail: str, trials: int, seed: int) -> dict[str, object]:
    row: dict[str, object] = network.description() | {"climate": climate, "tail": tail}
    for percent, found in bound_trials(network, CLIMATES[climate], tail, trials, seed).groupby("percent"):
        covered = percent_covered(found["low"], found["high"], 1)
        row[f"{percent:g}%"] = "blank" if np.isnan(covered) else f"{covered:.0f} ({found['high'].median():.1f})"
    return row


def _limit_row(network: Network, climate: str, tail: str, trials: int, seed: int) -> dict[str, object]:
    found = limit_trials(network, CLIMATES[climate], tail, trials, seed)
    quoted = found[found["quoted"]]
    low, high = quoted["limit_low_mm_s"], quoted["limit_high_mm_s"]
    by_risk = [
        percent_covered(rows["limit_low_mm_s"], rows["limit_high_mm_s"], rows["true"])
        for _, rows in found.groupby("risk_per_track_hour")
    ]
    return {
        **network.description(),
        "climate": climate,
        "tail": tail,
        "quoted, %": round(100 * len(quoted) / trials),
        "covered, %": round(percent_covered(low, high, quoted["true"])),
        "worst risk, %": round(min(by_risk)),
        "climate covered, %": round(percent_covered(low, high, quoted["true_of_climate"])),
        "limit / true": round(float((quoted["limit_mm_s"] / quoted["true"]).median()), 2),
        "upper end / true": round(float((high / quoted["true"]).median()), 1),
    }


CLIMATES = {
    "steady": Climate(0.1),
    "varied": Climate(0.7),
    "storms": Climate(0.3, 0.15, 4),
    "rare storms": Climate(0.3, 0.04, 6),
}
_BOUND_CASES = [
    (Network(12, 1), "varied", "Gaussian"),
    (Network(1, 12), "steady", "Gaussian"),
    (Network(1, 12), "varied", "Gaussian"),
    (Network(1, 12), "storms", "power 4"),
    (Network(1, 12), "rare storms", "exponential"),
    (Network(6, 12, days=2), "varied", "lognormal"),
    (Network(6, 12, days=2), "storms", "Gaussian"),
    (Network(3, 9, days=7, every=7), "varied", "exponential"),
    (Network(1, 110), "varied", "power 4"),
    (Network(2, 110), "rare storms", "Gaussian"),
]
_LIMIT_CASES = [
    (Network(1, 1), "steady", "Gaussian"),
    (Network(1, 1), "varied", "power 4"),
    (Network(12, 1), "varied", "exponential"),
    (Network(30, 1, days=3), "storms", "Gaussian"),
    (Network(30, 1, days=3), "storms", "power 4"),
    (Network(1, 12), "steady", "lognormal"),
    (Network(1, 12), "varied", "Gaussian"),
    (Network(1, 12), "rare storms", "power 4"),
    (Network(6, 6, days=2), "storms", "exponential"),
    (Network(4, 30), "varied", "lognormal"),
    (Network(1, 16), "storms", "Gaussian"),
    (Network(3, 12), "rare storms", "exponential"),
]


def print_results(trials: int = 200, seed: int = 5000) -> None:
    rows = [_bound_row(*case, trials, seed + index) for index, case in enumerate(_BOUND_CASES)]
    print_table("Intervals of bounds that hold the truth, % (median upper end over the truth); simulated", rows)
    rows = [_limit_row(*case, trials, seed + index) for index, case in enumerate(_LIMIT_CASES)]
    print_table("Intervals of rate limits; simulated", rows)


if __name__ == "__main__":
    print_results()
