"""Joining arcs across midnight, so that no change of level or bias there can count as ionosphere.

Each day is processed with margins, so both days see the step into the first sample after midnight. Where both
keep it, the two parts become one arc, at the weighted mean of their two levels.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import Geodetic, Look, obliquity, pierce_points
from iono_pipeline.gnss.sampling import day_of
from iono_pipeline.truth.levelling import carrier_noise_m
from iono_pipeline.truth.station import Voted
from iono_pipeline.truth.supertruth import Supertruth

# Arc numbers are unique at a station, and short enough for a spreadsheet to keep every digit.
_ARCS_A_DAY = 1_000_000


class Crossing(NamedTuple):
    """The first sample after a midnight, in an arc that also has one before it."""

    satellite: int
    time_s: float
    arc: int
    slant_delay_m: float
    level_sigma_m: float
    bias_sigma_m: float


class Join(NamedTuple):
    """What a day's `arc` becomes as part of a longer one."""

    arc: int
    joined_arc: int
    shift_m: float
    level_sigma_m: float
    bias_sigma_m: float


def crossings(samples: Voted) -> list[Crossing]:
    rows = 1 + np.flatnonzero((np.diff(day_of(samples.time_s)) != 0) & (np.diff(samples.arc) == 0))
    columns = (getattr(samples, name)[rows].tolist() for name in Crossing._fields)
    return [Crossing(*values) for values in zip(*columns, strict=True)]


def join_arcs(by_day: Mapping[int, Sequence[Crossing]]) -> dict[int, list[Join]]:
    """The joins of each of a station's days. A geostationary satellite's arc may run through many."""
    # Each link of a chain is a day, its part of the arc, and what puts that part on the first one's level.
    chains: dict[tuple[int, int], list[tuple[int, Crossing, float]]] = {}
    for day in sorted(by_day):
        next_day = {(crossing.satellite, crossing.time_s): crossing for crossing in by_day.get(day + 1, ())}
        for leaving in by_day[day]:
            if entering := next_day.get((leaving.satellite, leaving.time_s)):
                chain = chains.pop((day, leaving.arc), [(day, leaving, 0.0)])
                shift_m = chain[-1][2] + leaving.slant_delay_m - entering.slant_delay_m
                chains[day + 1, entering.arc] = [*chain, (day + 1, entering, shift_m)]
    joins: dict[int, list[Join]] = {day: [] for day in by_day}
    for chain in chains.values():  # plain Python, as a large run has a million chains of two
        total = level = bias = mean_m = 0.0
        for _, part, shift_m in chain:
            weight = 1 / (part.level_sigma_m**2 + part.bias_sigma_m**2)
            total, mean_m = total + weight, mean_m + weight * shift_m
            level, bias = level + (weight * part.level_sigma_m) ** 2, bias + weight * part.bias_sigma_m
        number = chain[0][0] * _ARCS_A_DAY + chain[0][1].arc
        for day, part, shift_m in chain:
            joins[day].append(Join(part.arc, number, shift_m - mean_m / total, level**0.5 / total, bias / total))
    return joins


def finish_station(
    samples: Voted, day: int, joins: Sequence[Join], position_m: Array, shell_height_km: float
) -> Supertruth:
    """The day's samples and its margins, at the level that they share with the neighbouring days."""
    arc, shift_m = day * _ARCS_A_DAY + samples.arc.astype(np.int64), np.zeros(len(samples))
    level_sigma_m, bias_sigma_m = samples.level_sigma_m.copy(), samples.bias_sigma_m.copy()
    for join in joins:
        rows = samples.arc == join.arc
        arc[rows], shift_m[rows] = join.joined_arc, join.shift_m
        level_sigma_m[rows], bias_sigma_m[rows] = join.level_sigma_m, join.bias_sigma_m
    look = Look(samples.elevation_deg, samples.azimuth_deg)
    points = pierce_points(Geodetic.from_ecef(position_m), look, shell_height_km)
    slant_m = samples.slant_delay_m + shift_m
    return Supertruth(
        samples.time_s,
        samples.satellite,
        arc,
        look.elevation_deg,
        look.azimuth_deg,
        points.latitude_deg,
        points.longitude_deg,
        slant_m,
        slant_m / obliquity(look.elevation_deg, shell_height_km),
        np.hypot(level_sigma_m, carrier_noise_m(look.elevation_deg)),
        samples.votes,
        bias_sigma_m,
        samples.code_delay_m + shift_m,
        samples.divergence_m + shift_m,
        samples.source,
        samples.step_votes,
        samples.step_basis,
        samples.third_step_m,
        samples.range_jump_m,
    )
