"""An analysis with everything that decides its result, apart from the samples."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import xarray as xr

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.core.partial import Partial
from iono_pipeline.analyses.core.shape import Analysis
from iono_pipeline.analyses.core.strata import StrataSettings
from iono_pipeline.analyses.review.reviewer import Reviewer
from iono_pipeline.section import Section


@dataclass(frozen=True)
class Method:
    """`sections` are its own settings and then those that it uses. `borrowed` holds each table's `rows`, and the
    `days` that made it and whether they are `simulated`. Another event's table also has the `storm_days` that may
    belong to the same storms."""

    name: str
    version: int
    sections: tuple[Section, ...]
    strata: StrataSettings | None
    borrowed: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @classmethod
    def of_settings(cls, analysis: Analysis, settings: Any, stratified: bool) -> "Method":
        sections = tuple(getattr(settings, name) for name in (analysis.name, *analysis.uses))
        strata = settings.strata if stratified and analysis.stratified else None
        return cls(analysis.name, analysis.version, sections, strata)

    @classmethod
    def of_product(cls, attributes: Mapping[str, Any]) -> "Method":
        """The settings that made a product, with today's algorithm."""
        analysis = ANALYSES[attributes["analysis"]]
        values = {analysis.name: attributes["settings"], **attributes.get("used_settings", {})}
        sections = tuple(ANALYSES[name].settings(**values.get(name, {})) for name in (analysis.name, *analysis.uses))
        strata = StrataSettings(**attributes["strata_settings"]) if attributes.get("strata_settings") else None
        return cls(analysis.name, analysis.version, sections, strata)

    @property
    def analysis(self) -> Analysis:
        return ANALYSES[self.name]

    @property
    def margin_s(self) -> float:
        return self.analysis.margin_s(*self.sections)

    @property
    def epoch_s(self) -> float | None:
        return self.analysis.epoch_s(*self.sections)

    def borrowed_tables(self) -> dict[str, pd.DataFrame]:
        tables = {name: pd.DataFrame(table["rows"]) for name, table in self.borrowed.items()}
        for name, table in tables.items():
            table.attrs["days"] = self.borrowed[name]["days"]
            table.attrs["storm_days"] = self.borrowed[name].get("storm_days", [])
        return tables

    def finish(self, partial: Partial, reviewer: Reviewer | None = None, **attributes: Any) -> xr.Dataset:
        """The product of a merged partial. Without a `reviewer` the maxima get no verdicts."""
        product = self.analysis.finish(partial, *self.sections)
        if reviewer and self.analysis.review:
            product = self.analysis.review(product, reviewer, *self.sections).assign_attrs(reviewed=True)
        settings, *used = (section.model_dump(mode="json") for section in self.sections)
        made_up = self.analysis.synthetic or any(table["simulated"] for table in self.borrowed.values())
        return product.assign_attrs(
            analysis=self.name,
            algorithm_version=self.version,
            settings=settings,
            used_settings=dict(zip(self.analysis.uses, used, strict=True)),
            strata_settings=self.strata and self.strata.model_dump(mode="json"),
            tallies=dict(partial.tallies),
            left_out={station: reason for station, reason in partial.stations.items() if reason},
            **attributes | ({"simulated": True} if made_up else {}),
        )
