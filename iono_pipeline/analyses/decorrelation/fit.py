"""Equivalent sigmas, and the affine law r = b + m d that is fitted to them."""

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.containment import bound_name

# The published divisors, which round the Gaussian ones.
SIGMAS = {68: 1.0, 95: 2.0, 99: 2.57, 99.9: 3.29}
PUBLISHED_INTERCEPT_M, PUBLISHED_SLOPE_M_PER_1000KM = 0.5, 0.5
SIGMA_COLUMNS = [bound_name(percent, "sigma_m") for percent in SIGMAS]
_FIT_COLUMNS = [
    *("pairs", "intercept_m", "slope_m_per_1000km", "supported_km", "fitted_from_km", "fitted_to_km"),
    *("residual_m", "tail_ratio"),
]


def with_sigmas(table: pd.DataFrame) -> pd.DataFrame:
    """The table with the Gaussian sigma that each bound implies.

    `tail_ratio` is the 99.9% sigma over the 68% one: 1 for a Gaussian, and more for heavier tails.
    """
    sigmas = {
        name: np.round(table[bound_name(percent)] / multiple, 6)
        for name, (percent, multiple) in zip(SIGMA_COLUMNS, SIGMAS.items(), strict=True)
    }
    core_m = sigmas[SIGMA_COLUMNS[0]]
    return table.assign(**sigmas, tail_ratio=np.round(sigmas[SIGMA_COLUMNS[-1]] / core_m.where(core_m > 0), 3))


def affine_fit(table: pd.DataFrame, max_distance_km: float) -> pd.DataFrame:
    """Least squares on the supported sigmas at the bins' centres. With under two bins there is no line."""
    rows = []
    for pairs, its_bins in table.groupby("pairs", sort=False):
        supported = np.array([[bound_name(p) not in text.split() for p in SIGMAS] for text in its_bins["unsupported"]])
        from_km, to_km = its_bins["distance_from_km"].to_numpy(float), its_bins["distance_to_km"].to_numpy(float)
        row = {"pairs": pairs, "supported_km": _unbroken_reach_km(from_km[supported[:, -1]], to_km[supported[:, -1]])}
        bins, percent = np.nonzero(supported & (to_km <= max_distance_km)[:, None])
        if len(set(bins)) > 1:
            centre_km, sigma_m = (from_km + to_km)[bins] / 2, its_bins[SIGMA_COLUMNS].to_numpy()[bins, percent]
            slope, intercept_m = np.polyfit(centre_km / 1e3, sigma_m, 1)
            row |= {
                "intercept_m": intercept_m,
                "slope_m_per_1000km": slope,
                "fitted_from_km": from_km[bins.min()],
                "fitted_to_km": to_km[bins.max()],
                "residual_m": np.std(sigma_m - intercept_m - slope * centre_km / 1e3),
                "tail_ratio": its_bins["tail_ratio"].iloc[bins[percent == len(SIGMAS) - 1]].median(),
            }
        rows.append(row)
    return pd.DataFrame(rows, columns=_FIT_COLUMNS).round(4)


def _unbroken_reach_km(from_km: np.ndarray, to_km: np.ndarray) -> float:
    """The far end of the longest run of adjoining bins."""
    run = np.cumsum(np.append(0, ~np.isclose(from_km[1:], to_km[:-1])))
    return float(to_km[run == np.bincount(run).argmax()].max()) if len(from_km) else 0.0
