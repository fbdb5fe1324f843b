"""What every analysis is: settings, a scope, a map to a partial, and a finish from the merged partial."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import pandas as pd
import xarray as xr

from iono_pipeline.section import Section
from iono_pipeline.stats.histogram import Histograms
from iono_pipeline.truth.supertruth import StationTruth


class Scope(Enum):
    STATION_DAY = "station-day"
    NETWORK_BLOCK = "network-block"


@dataclass(frozen=True, eq=False)
class Block:
    """What one map sees. It counts what is anchored from `start_s` to before `end_s`; the rest is margin."""

    start_s: float
    end_s: float
    stations: Sequence[StationTruth]
    shell_radius_km: float


@dataclass(frozen=True, eq=False)
class Partial:
    """Histograms, and tallies of what was used and left out. Merging is associative and commutative."""

    histograms: Histograms
    tallies: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def merge(cls, partials: Sequence["Partial"]) -> "Partial":
        tallies: Counter[str] = Counter()
        for partial in partials:
            tallies.update(partial.tallies)
        return cls(Histograms.merge([partial.histograms for partial in partials]), dict(sorted(tallies.items())))


@dataclass(frozen=True, eq=False)
class Analysis:
    """Raise `version` whenever `map` or `finish` would give another result, so that stored ones are redone.

    `map`, `finish` and `margin_s` take an instance of `settings`. `needs` is the reason given when no sample counts.
    Only `columns` of the truth are read, and only samples at multiples of `epoch_s`, if there is one.
    """

    name: str
    version: int
    settings: type[Section]
    scope: Scope
    columns: tuple[str, ...]
    map: Callable[[Block, Any], Partial]
    finish: Callable[[Partial, Any], xr.Dataset]
    tables: Mapping[str, Callable[[xr.Dataset], pd.DataFrame]]
    headline: Callable[[xr.Dataset], list[str]]
    needs: str
    margin_s: Callable[[Any], float] = lambda _: 0.0
    epoch_s: Callable[[Any], float | None] = lambda _: None
