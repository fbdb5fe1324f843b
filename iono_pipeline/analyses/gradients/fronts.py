"""The motion of a front that three or more stations saw, and its gradient once that motion is allowed for."""

import math
from collections import Counter
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from iono_pipeline.analyses.gradients.crossings import Crossing, find_crossings
from iono_pipeline.analyses.gradients.tracks import Tracks
from iono_pipeline.gbas.front import fit_motion, timing_sigma_s
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM
from iono_pipeline.sbas.soundings import local_axes

MEASURED = "fronts_measured"
TOO_FEW, NO_SPEED = "crossings_seen_by_under_three_stations", "crossings_that_fix_no_speed"
_LEAST_SWEEP_M_S = 20  # a pierce point that keeps pace with the front says nothing of its steepness
# The height of a front is not known, and a pierce point's speed grows with it.
_HEIGHT_SIGMA_SHARE = 0.3
_CURVATURE_SHARE = 0.05  # of the speed, for a front that is not quite straight or steady
_UNRESOLVED_SHARE = 0.4  # of the peak rate that is lost when a front passes within one epoch


@dataclass(frozen=True)
class Front:
    """One row of the table `fronts`. `others_rate_mm_s` is the steepest rate that another station saw of it."""

    time_s: float
    station: str
    satellite: str
    source: str
    rate_mm_s: float
    stations: int
    speed_m_s: float
    speed_sigma_m_s: float
    heading_deg: float
    gradient_mm_km: float
    apparent_mm_km: float
    width_km: float
    residual_s: float
    elevation_deg: float
    slant_gradient_mm_km: float
    slant_sigma_mm_km: float
    is_lower_limit: bool
    others_rate_mm_s: float
    seen_by: str


FRONT_COLUMNS = {field.name: object if field.type is str else field.type for field in fields(Front)}


def find_fronts(tracks: Tracks, from_s: float, to_s: float) -> tuple[pd.DataFrame, Counter[str]]:
    """The fronts in a span of time, and the outcome of each crossing in the block itself."""
    fronts, tallies = [], Counter[str]()
    tallies["samples_without_a_rate_for_fronts"] = int((~tracks.arc_goes_on & tracks.anchored[tracks.epoch]).sum())
    for crossing in find_crossings(tracks, from_s, to_s):
        front, outcome = None, TOO_FEW
        if len(crossing.stations) >= 3:
            front = _measure(tracks, crossing)
            outcome = MEASURED if front else NO_SPEED
        if front:
            fronts.append(front)
        if tracks.anchored[crossing.epoch]:
            tallies[outcome] += 1
    return pd.DataFrame(fronts, columns=list(FRONT_COLUMNS)).astype(FRONT_COLUMNS).round(3), tallies


def _step_s(tracks: Tracks, crossing: Crossing) -> float:
    """The time over which its steepest rate was taken, which is longer than an epoch at a slow station."""
    return max(tracks.settings.epoch_s, tracks.found.stations[crossing.stations[0]].grid.interval_s)


def _measure(tracks: Tracks, crossing: Crossing) -> Front | None:
    """None if the crossing times fix no speed."""
    step_s, samples, row = _step_s(tracks, crossing), tracks.samples, crossing.before[0]
    axes = tracks.shell_radius_km * np.array(local_axes(tracks.points[row]))
    start_km, end_km = tracks.points[crossing.before] @ axes.T, tracks.points[crossing.after] @ axes.T
    velocity_m_s = (
        1e3 * (end_km - start_km) / (samples.time_s[crossing.after] - samples.time_s[crossing.before])[:, None]
    )
    where_km = start_km + velocity_m_s * (crossing.time_s - samples.time_s[crossing.before])[:, None] / 1e3
    timing_s = float(np.sqrt(np.mean(timing_sigma_s(crossing.correlation[1:], crossing.steep_s, step_s) ** 2)))
    motion = fit_motion(where_km[:, 0], where_km[:, 1], crossing.time_s, timing_s)
    if motion is None:
        return None
    sweeps_m_s = np.array([motion.relative_speed_m_s(*velocity) for velocity in velocity_m_s])
    sweep_m_s = abs(sweeps_m_s[0]) if abs(sweeps_m_s[0]) >= _LEAST_SWEEP_M_S else np.nan
    doubts_m_s = _HEIGHT_SIGMA_SHARE * (motion.speed_m_s - sweeps_m_s[0]), _CURVATURE_SHARE * motion.speed_m_s
    steepest_mm_s = crossing.rate_mm_s[0]
    # The lags belong to all the crossings, between which the pierce points change their pace.
    slant_rate_mm_s = steepest_mm_s * tracks.obliquity[row] * abs(sweeps_m_s.mean()) / sweep_m_s
    slant_mm_km, slant_sigma_mm_km = _slant_gradient_mm_km(tracks, crossing, slant_rate_mm_s, timing_s)
    origin = tracks.found.origins(np.array([row]))
    return Front(
        time_s=samples.time_s[row],
        station=origin["station"][0],
        satellite=origin["satellite"][0],
        source=origin["source"][0],
        rate_mm_s=steepest_mm_s,
        stations=len(crossing.stations),
        speed_m_s=motion.speed_m_s,
        speed_sigma_m_s=math.hypot(motion.speed_sigma_m_s, *doubts_m_s),
        heading_deg=motion.heading_deg,
        gradient_mm_km=1e3 * steepest_mm_s / sweep_m_s,
        apparent_mm_km=1e3 * steepest_mm_s / max(float(np.linalg.norm(velocity_m_s[0])), 1e-3),
        width_km=crossing.steep_s * sweep_m_s / 1e3,
        residual_s=motion.residual_s,
        elevation_deg=samples.elevation_deg[row],
        slant_gradient_mm_km=slant_mm_km,
        slant_sigma_mm_km=slant_sigma_mm_km,
        is_lower_limit=crossing.is_cut or crossing.steep_s <= 2 * step_s,
        others_rate_mm_s=crossing.rate_mm_s[1:].max(),
        seen_by=" ".join(tracks.found.stations[station].station for station in crossing.stations),
    )


def _slant_gradient_mm_km(tracks: Tracks, crossing: Crossing, rate_mm_s: float, timing_s: float) -> tuple[float, float]:
    """The slant gradient along the ground, and its sigma: the slant rate over the speed from station to station.

    That holds at whatever height the front lies.
    """
    places = tracks.places[crossing.stations]
    ground_km = EARTH_RADIUS_KM * places @ np.array(local_axes(places[0])).T
    shadow = fit_motion(ground_km[:, 0], ground_km[:, 1], crossing.time_s, timing_s)
    if shadow is None:
        return np.nan, np.nan
    shares = (
        shadow.speed_sigma_m_s / shadow.speed_m_s,
        crossing.rate_mm_s.std() / crossing.rate_mm_s[0],
        _UNRESOLVED_SHARE * _step_s(tracks, crossing) / crossing.steep_s,
        _CURVATURE_SHARE,
    )
    gradient_mm_km = 1e3 * rate_mm_s / shadow.speed_m_s
    return gradient_mm_km, gradient_mm_km * math.hypot(*shares)
