"""The largest differences of each distance bin, as distinct events."""

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.events import SLOT_S, distinct_events
from iono_pipeline.analyses.core.partial import Leaders
from iono_pipeline.analyses.core.spatial import SpatialSamples
from iono_pipeline.analyses.decorrelation.pairs import PairCounts
from iono_pipeline.columns import Array

# One event can lead in many slots, so a partial keeps more than are listed.
_CANDIDATES, _LISTED = 20, 5
_ENDS = ("first", "second")


def slot_leaders(found: SpatialSamples, from_km: Array, counted: PairCounts) -> Leaders:
    """The largest differences at each distance, at most one from each half hour."""
    by_look = counted.maximum
    slot, distance = np.nonzero(by_look.max(axis=1) >= 0)
    look = by_look.argmax(axis=1)[slot, distance]
    rows = counted.worst_rows[slot, look, distance]
    time_s = found.samples.time_s[rows[:, 0]]
    columns = {"distance_from_km": from_km[distance], "difference_m": by_look[slot, look, distance], "time_s": time_s}
    for end, its_rows in zip(_ENDS, rows.T, strict=True):
        columns |= {f"{end}_{name}": values for name, values in found.origins(its_rows).items()}
    table = pd.DataFrame(columns | {"slot": time_s // SLOT_S})
    return Leaders.merge([Leaders(table, "difference_m", _CANDIDATES, ["distance_from_km"], ["slot"])])


def distinct_pairs(leaders: Leaders) -> pd.DataFrame:
    """Pairs that share a track are one event."""
    rows = distinct_events(leaders, [[f"{end}_station", f"{end}_satellite"] for end in _ENDS], _LISTED)
    ends = [f"{end}_{name}" for end in _ENDS for name in ("station", "satellite", "source")]
    return rows[["distance_from_km", "rank", "difference_m", "time", *ends]].round(6)
