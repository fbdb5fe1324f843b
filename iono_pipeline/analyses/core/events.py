"""Telling distinct events apart among the largest values of pairs of tracks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from iono_pipeline.analyses.core.partial import Leaders
from iono_pipeline.gnss.time import iso_time

SLOT_S = 1800


def distinct_events(leaders: Leaders, identities: Sequence[Sequence[str]], keep: int) -> pd.DataFrame:
    """The largest distinct events among the `leaders`.

    They are the largest of their `slot`. One is no event of its own if a larger one in that slot or the next on
    either side has the same values in any of the sets of columns that are `identities`.
    """
    rows, distinct, seen = leaders.ranked(), [], set[tuple[object, ...]]()
    for row in rows.to_dict("records"):
        names = [tuple(row[column] for column in (*leaders.group, *identity)) for identity in identities]
        distinct.append(seen.isdisjoint((row["slot"], *name) for name in names))
        seen.update((row["slot"] + step, *name) for name in names for step in (-1, 0, 1))
    rows = replace(leaders, rows=rows[np.array(distinct, bool)], keep=keep).ranked()
    return rows.assign(time=np.array([iso_time(time_s) for time_s in rows["time_s"]], object))
