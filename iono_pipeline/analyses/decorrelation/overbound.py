"""The lowest line r = b + m d that no distance bin's sigma lies above."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from iono_pipeline.analyses.core.claims import Claim, Quantity, Reference
from iono_pipeline.analyses.core.containment import bound_name
from iono_pipeline.analyses.decorrelation.fit import (
    PUBLISHED_INTERCEPT_M,
    PUBLISHED_SLOPE_M_PER_1000KM,
    SIGMA_COLUMNS,
    SIGMAS,
)
from iono_pipeline.columns import Array

OVERBOUND_COLUMNS = ["overbound_intercept_m", "overbound_slope_m_per_1000km", "overbound_to_km"]
_SOURCE = "a quiet day in WAAS, Hansen et al."
_TOPIC = "spatial decorrelation"
QUANTITIES = (
    Quantity(
        "decorrelation_overbound_intercept",
        "m",
        title="Decorrelation overbound: intercept of its line",
        topic=_TOPIC,
        headline=True,
    ),
    Quantity(
        "decorrelation_overbound_slope",
        "mm/km",
        title="Decorrelation overbound: slope of its line",
        topic=_TOPIC,
        headline=True,
    ),
)


def covering_line(distance_km: Array, sigma_m: Array, middle_km: float) -> tuple[float, float]:
    """The intercept in m and slope in m per 1000 km, neither negative, that cover every point and are lowest at
    `middle_km`. Both are rounded up to four decimals."""
    covered = np.column_stack([np.ones(len(distance_km)), distance_km / 1e3])
    solution = linprog([1, middle_km / 1e3], A_ub=-covered, b_ub=-sigma_m, bounds=(0, None))
    intercept_m, slope = np.ceil(np.round(solution.x * 1e4, 4)) / 1e4
    return float(intercept_m) + 0.0, float(slope) + 0.0


def sigmas_to_cover_m(table: pd.DataFrame) -> pd.Series:
    """For each bin, the largest of its Gaussian overbound and its supported equivalent sigmas.

    It is NaN where the pairs are too few for even the 68% bound.
    """
    supported = [[bound_name(percent) not in text.split() for percent in SIGMAS] for text in table["unsupported"]]
    equivalent_m = table[SIGMA_COLUMNS].where(np.array(supported, bool).reshape(-1, len(SIGMAS))).max(axis=1)
    return np.fmax(equivalent_m, table["overbound_sigma_m"]).where(equivalent_m.notna())


def overbounding_lines(table: pd.DataFrame, max_distance_km: float) -> pd.DataFrame:
    """A row for each kind of pairs that has two bins or more. A bin is covered from its near edge on."""
    table = table.assign(sigma_m=sigmas_to_cover_m(table))
    table = table[(table["distance_to_km"] <= max_distance_km) & table["sigma_m"].notna()]
    rows = []
    for pairs, bins in table.groupby("pairs", sort=False):
        if len(bins) > 1:
            from_km, to_km = bins["distance_from_km"].to_numpy(float), float(bins["distance_to_km"].max())
            rows.append((pairs, *covering_line(from_km, bins["sigma_m"].to_numpy(), from_km.mean()), to_km))
    return pd.DataFrame(rows, columns=["pairs", *OVERBOUND_COLUMNS]).astype(dict.fromkeys(OVERBOUND_COLUMNS, float))


def overbound_claims(fit: pd.Series, tallies: Mapping[str, int]) -> list[Claim]:
    """The line's intercept and slope, from a row of the table `decorrelation-fit`. 1 m per 1000 km is 1 mm/km."""
    intercept_m, slope, to_km = (float(fit[name]) for name in OVERBOUND_COLUMNS)
    if np.isnan(intercept_m):
        note = "a line needs two distance bins with pairs of pierce points"
    else:
        note = (
            f"a sigma of {intercept_m:g} m plus {slope:g} mm/km overbounds the differences of vertical delay "
            f"up to {to_km:g} km apart; quote both together"
        )
    if poor := tallies.get("samples_with_poor_level", 0):
        note += f"; it leaves out {poor / (poor + tallies['samples_used']):.0%} of the samples for their poor level"
    origin = f"pierce points up to {to_km:,g} km apart"
    caveats: tuple[str, ...] = ()
    if intercept_m > PUBLISHED_INTERCEPT_M or slope > PUBLISHED_SLOPE_M_PER_1000KM:
        caveats = ("the published decorrelation is a quiet day's over the US; storms and other regions differ",)
    figures = ((intercept_m, PUBLISHED_INTERCEPT_M), (slope, PUBLISHED_SLOPE_M_PER_1000KM))
    claims = []
    for quantity, (value, published) in zip(QUANTITIES, figures, strict=True):
        claim = Claim(
            quantity.name, quantity.unit, value, reference=Reference(published, _SOURCE, observed=True), note=note
        )
        claims.append(replace(claim, origin=origin, caveats=caveats))
    return claims
