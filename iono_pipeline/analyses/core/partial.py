"""What a map returns. Merging is associative and commutative, so no result depends on how the work was divided."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, SupportsInt, TypeVar

import pandas as pd
import xarray as xr

from iono_pipeline.stats.histogram import Histograms

Entry = TypeVar("Entry")
Key = tuple[str | int | float, ...]


@dataclass(frozen=True, eq=False)
class Leaders:
    """Of each `group`, the `keep` rows that are largest in the column `rank_by`.

    Rows that agree in the `distinct` columns too are one event, and only its largest counts.
    """

    rows: pd.DataFrame
    rank_by: str
    keep: int
    group: Sequence[str] = ()
    distinct: Sequence[str] = ()

    @classmethod
    def merge(cls, parts: Sequence["Leaders"]) -> "Leaders":
        """The rows come out by group, the largest first. The other columns, in their order, break ties."""
        first, filled = parts[0], [part.rows for part in parts if len(part.rows)]
        if not filled:
            return first
        rows = pd.concat(filled, ignore_index=True)
        order = list(dict.fromkeys([*first.group, first.rank_by, *rows.columns]))
        rows = rows.sort_values(order, ascending=[name != first.rank_by for name in order])
        if first.distinct:
            rows = rows.drop_duplicates([*first.group, *first.distinct])
        kept = (rows.groupby(list(first.group)) if first.group else rows).head(first.keep)
        return replace(first, rows=kept.reset_index(drop=True))

    def ranked(self) -> pd.DataFrame:
        """The rows in order, with their `rank` from 1 within the group."""
        rows = Leaders.merge([self]).rows
        place = rows.groupby(list(self.group)).cumcount() if self.group else pd.RangeIndex(len(rows))
        return rows.assign(rank=place + 1)


@dataclass(frozen=True, eq=False)
class Partial:
    """`tallies` count what was used and left out, and are shown to the user. `sums` are any other integers that add.

    `strata` holds the same for parts of the samples, under names such as `elevation:5-15`.
    `detail`, such as a grid through time, stays with its map and is never merged.
    `blocks` is given only to a finish: the histograms of each independent event, which add up to `histograms`.
    With `plain_bootstrap` they are the days or station-days of an earlier release's product, to be drawn as it did.
    `stations` gives the reason why each station was left out, which is empty if it was used.
    """

    histograms: Histograms = field(default_factory=lambda: Histograms.merge([]))
    tallies: Mapping[str, int] = field(default_factory=dict)
    sums: Mapping[Key, int] = field(default_factory=dict)
    leaders: Mapping[str, Leaders] = field(default_factory=dict)
    strata: Mapping[str, "Partial"] = field(default_factory=dict)
    detail: xr.Dataset | None = None
    blocks: Sequence[Histograms] = ()
    stations: Mapping[str, str] = field(default_factory=dict)
    plain_bootstrap: bool = False

    @classmethod
    def merge(cls, partials: Sequence["Partial"]) -> "Partial":
        return cls(
            Histograms.merge([partial.histograms for partial in partials]),
            _added(partial.tallies for partial in partials),
            _added(partial.sums for partial in partials),
            {name: Leaders.merge(parts) for name, parts in _gathered(partial.leaders for partial in partials).items()},
            {name: cls.merge(parts) for name, parts in _gathered(partial.strata for partial in partials).items()},
            # The empty reason sorts first, so a station that any part used is used.
            stations={
                name: min(reasons) for name, reasons in _gathered(partial.stations for partial in partials).items()
            },
        )

    @property
    def is_empty(self) -> bool:
        return not (len(self.histograms) or any(self.sums.values()) or any(len(x.rows) for x in self.leaders.values()))

    def with_tallies(self, tallies: Mapping[str, SupportsInt]) -> "Partial":
        return replace(self, tallies=_added([self.tallies, tallies]))


def _added(counts: Iterable[Mapping[Any, Any]]) -> dict[Any, int]:
    total: Counter[Any] = Counter()
    for added in counts:
        total.update(added)
    return {key: int(total[key]) for key in sorted(total, key=repr)}


def _gathered(mappings: Iterable[Mapping[str, Entry]]) -> dict[str, list[Entry]]:
    found = defaultdict(list)
    for mapping in mappings:
        for name, entry in mapping.items():
            found[name].append(entry)
    return {name: found[name] for name in sorted(found)}
