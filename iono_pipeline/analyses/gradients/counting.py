"""The histograms and the worst events of one method's gradients."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from iono_pipeline.analyses.counting import Counting
from iono_pipeline.analyses.events import SLOT_S
from iono_pipeline.analyses.gradients.tracks import STATION_PAIR, Tracks
from iono_pipeline.analyses.partial import Leaders, Partial
from iono_pipeline.analyses.shape import Block
from iono_pipeline.analyses.strata import Cells
from iono_pipeline.columns import Array, Columns
from iono_pipeline.stats.cells import largest_by_cell

SLANT, LEAST = "station_pair_slant", "station_pair_least"
DOUBT_SIGMAS = 3
_CANDIDATES = 100


@dataclass(frozen=True, eq=False)
class _Measured(Columns):
    first: Array
    second: Array
    distance_km: Array
    vertical_mm_km: Array
    sigma_mm_km: Array


def count_gradients(block: Block, tracks: Tracks, method: str) -> Partial:
    """A gradient lies in the strata of its first sample, and in those of both its stations."""
    parts, tallies = [], Counter[str]()
    for row_at in tracks.satellites():
        found = tracks.gradients(row_at, method)
        counted = np.isfinite(found.vertical_mm_km) & ~found.too_uncertain & tracks.anchored
        parts.append(_Measured(**{name: getattr(found, name)[counted] for name in _Measured.__dataclass_fields__}))
        for reason in ("too_close", "too_uncertain"):
            tallies[f"{method}s_{reason}"] += int((getattr(found, reason) & tracks.anchored).sum())
    if not sum(map(len, parts)):
        return Partial(tallies=tallies)
    measured = _Measured.concatenate(parts)
    measured = measured.take(np.lexsort((measured.second, measured.first)))
    values = {method: measured.vertical_mm_km}
    if method == STATION_PAIR:
        slant_m, baseline_km = tracks.samples.slant_delay_m, tracks.baseline_km(measured.first, measured.second)
        values[SLANT] = 1e3 * (slant_m[measured.second] - slant_m[measured.first]) / np.maximum(baseline_km, 0.01)
        values[LEAST] = np.maximum(np.abs(measured.vertical_mm_km) - DOUBT_SIGMAS * measured.sigma_mm_km, 0)

    def counted_in(rows: Array, cells: Cells) -> Partial:
        counting = Counting(
            cells, lambda row: tracks.found.describe_pair(measured.first[rows[row]], measured.second[rows[row]])
        )
        for name, own in values.items():
            counting.add(name, 0, own[rows])
        return counting.partial()

    partial = tracks.found.by_stratum(block, counted_in, measured.first, measured.second)
    return replace(partial, tallies=tallies, leaders={"worst": _leaders(tracks, method, measured)})


def _leaders(tracks: Tracks, method: str, measured: _Measured) -> Leaders:
    samples, station = tracks.samples, tracks.found.station
    slot = (samples.time_s[measured.first] // SLOT_S).astype(np.int64)
    pair = station[measured.first] * len(tracks.places) + station[measured.second]
    cell, cells = pd.factorize(
        (pair * 1000 + samples.satellite[measured.first]) * (np.ptp(slot) + 1) + slot - slot.min()
    )
    size, where = largest_by_cell(cell, measured.vertical_mm_km, len(cells), -1.0)
    best = where[size >= np.sort(size)[-_CANDIDATES:][0]]
    own, other = (tracks.found.origins(rows[best]) for rows in (measured.first, measured.second))
    columns = {
        "method": method,
        "gradient_mm_km": np.abs(measured.vertical_mm_km[best]),
        "time_s": samples.time_s[measured.first[best]],
        **own,
        "other_station": other["station"],
        "other_source": other["source"],
        "sigma_mm_km": measured.sigma_mm_km[best],
        "distance_km": measured.distance_km[best],
        "elevation_deg": samples.elevation_deg[measured.first[best]],
        "slot": slot[best],
    }
    distinct = ["station", "other_station", "satellite", "slot"]
    return Leaders(pd.DataFrame(columns), "gradient_mm_km", _CANDIDATES, ["method"], distinct)
