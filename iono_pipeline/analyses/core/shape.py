"""What every analysis is: settings, a scope, a map to a partial, and a finish from the merged partial."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.claims import Claim, Quantity
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.strata import Strata
from iono_pipeline.catalog.exclusions import Exclusion
from iono_pipeline.section import Section
from iono_pipeline.truth.supertruth import StationTruth


class Scope(Enum):
    STATION_DAY = "station-day"
    NETWORK_BLOCK = "network-block"


@dataclass(frozen=True, eq=False)
class Block:
    """What one map sees. It counts what is anchored from `start_s` to before `end_s`; the rest is margin.

    Each `borrowed` table lists the days that made it in `attrs["days"]`, and the other days of their storms in
    `attrs["storm_days"]`. `shared` is one dictionary for all the analyses that map these samples in one task, where
    they can keep what is costly to work out. Its keys must hold all that an entry depends on.
    """

    start_s: float
    end_s: float
    stations: Sequence[StationTruth]
    shell_radius_km: float
    strata: Strata = field(default_factory=Strata)
    borrowed: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    shared: dict[Hashable, Any] = field(default_factory=dict)
    exclusions: Sequence[Exclusion] = ()  # already taken out of the samples


@dataclass(frozen=True)
class Loan:
    """A table of an earlier analysis in the list: from the same view, or else from another event of the store.

    One whose column `counted` is zero throughout is as good as absent.
    """

    analysis: str
    table: str
    event: str | None = None
    counted: str | None = None


@dataclass(frozen=True, eq=False)
class Analysis:
    """Raise `version` whenever `map` or `finish` would give another result, so that stored ones are redone.

    `map`, `finish`, `margin_s`, `epoch_s` and `borrows` take an instance of `settings`, and then the sections of the
    analyses that it `uses`. `needs` is the reason given when no sample counts.
    Only `columns` of the truth are read, and only samples at multiples of `epoch_s`, if there is one.
    A `stratified` one heeds `Block.strata`. One with a reason to be `opt_in` runs only when it is asked for.
    One that is not `pooled` never enters the global product. A `synthetic` one makes up delays, so its product
    is marked as simulated whatever its samples are.
    `review` takes the finished product, a `Reviewer` and the sections, and returns it with its maxima judged.
    `claims` gives its rows of the threat model, from a product of any version. `quantities` names those rows.
    `finish` can still read the partials of every version from `oldest_partials` on; 0 stands for `version`.
    """

    name: str
    version: int
    settings: type[Section]
    scope: Scope
    columns: tuple[str, ...]
    map: Callable[..., Partial]
    finish: Callable[..., xr.Dataset]
    tables: Mapping[str, Callable[[xr.Dataset], pd.DataFrame]]
    headline: Callable[[xr.Dataset], list[str]]
    needs: str
    uses: tuple[str, ...] = ()
    margin_s: Callable[..., float] = lambda *_: 0.0
    epoch_s: Callable[..., float | None] = lambda *_: None
    borrows: Callable[..., Mapping[str, Loan]] = lambda *_: {}
    stratified: bool = False
    opt_in: str = ""
    pooled: bool = True
    synthetic: bool = False
    review: Callable[..., xr.Dataset] | None = None
    oldest_partials: int = 0
    claims: Callable[[xr.Dataset], list[Claim]] = lambda _: []
    quantities: tuple[Quantity, ...] = ()
