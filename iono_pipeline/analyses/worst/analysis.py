"""The worst distinct events behind each maximum of the prediction errors, each with its origin and a verdict."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.containment import whole_if_possible
from iono_pipeline.analyses.core.listing import as_table, as_variables
from iono_pipeline.analyses.core.partial import Leaders, Partial
from iono_pipeline.analyses.core.shape import Analysis, Block, Scope
from iono_pipeline.analyses.core.temporal import Layout, map_stretches
from iono_pipeline.analyses.prediction.analysis import nearest_horizon_s
from iono_pipeline.analyses.prediction.kernel import MODELS
from iono_pipeline.analyses.prediction.settings import PredictionSettings
from iono_pipeline.analyses.review.reviewer import Reviewer, case_of, verdict_words
from iono_pipeline.analyses.review.verdict import CONTRADICTED
from iono_pipeline.analyses.worst.cases import worst_windows
from iono_pipeline.analyses.worst.settings import WorstSettings
from iono_pipeline.gnss.time import iso_time
from iono_pipeline.section import Section

_FIRST = ["model", "horizon_s", "rank", "error_m", "station", "satellite", "time", "source", "rate_mm_s", "verdict"]


def _reach_s(settings: WorstSettings, prediction: PredictionSettings) -> float:
    return 2 * settings.separation_s + max(prediction.max_horizon_s, prediction.fit_length_s)


def _map(block: Block, settings: WorstSettings, prediction: PredictionSettings) -> Partial:
    def map_stretch(layout: Layout) -> Partial:
        cases = worst_windows(layout, prediction, settings.events, settings.separation_s)
        return Partial(leaders={"worst": Leaders(cases, "error_m", settings.events, ["model", "horizon_s"])})

    return map_stretches(block, _reach_s(settings, prediction), map_stretch)


def _finish(partial: Partial, *_: Section) -> xr.Dataset:
    table = partial.leaders["worst"].ranked()
    table = table.sort_values("model", key=lambda names: names.map(MODELS.index), kind="stable")
    table["time"] = [iso_time(time_s) for time_s in table.pop("time_s")]
    table["rate_mm_s"] = np.round(1e3 * table["error_m"] / table["horizon_s"], 3)
    table["horizon_s"] = whole_if_possible(table["horizon_s"])
    return _listed(table)


def _listed(table: pd.DataFrame) -> xr.Dataset:
    return as_variables("worst", table[sorted(table, key=lambda name: (*_FIRST, name).index(name))])


def _review(product: xr.Dataset, reviewer: Reviewer, _: WorstSettings, prediction: PredictionSettings) -> xr.Dataset:
    table = worst_table(product)
    cases = []
    for row in table.itertuples():
        fit_length_s = 0 if row.model == "hold" else prediction.fit_length_s
        cases.append(case_of(row.time, row.station, row.satellite, row.horizon_s, fit_length_s))
    table = table.join(pd.DataFrame([asdict(verdict) for verdict in reviewer.verdicts(cases)]))
    largest_m = table["error_m"].where(table["rank"] == 1).to_numpy()
    table["is_lower_limit"] = reviewer.is_lower_limit(largest_m, table["horizon_s"].to_numpy(), np.full(len(table), ""))
    return _listed(table)


def worst_table(product: xr.Dataset) -> pd.DataFrame:
    return as_table(product, "worst")


def _headline(product: xr.Dataset) -> list[str]:
    table = worst_table(product)
    # A slower station is only at longer horizons. At a multiple of the horizon no other can have a higher rate.
    held = table[(table["model"] == "hold") & (table["rank"] == 1)]
    held = held[held["horizon_s"] % nearest_horizon_s(held) == 0]
    row = held.loc[held["rate_mm_s"].idxmax()]
    lines = [
        f"the worst change in {row.horizon_s:g} s, {row.rate_mm_s:.1f} mm/s in the file {row.source}, is "
        + verdict_words(row.verdict)
        + (", and only a lower limit" if row.get("is_lower_limit") else "")
    ]
    if doubted := int(((table["rank"] == 1) & (table["verdict"] == CONTRADICTED)).sum()):
        lines.append(
            f"other measurements contradict {doubted} of the largest errors; look at them before using the bounds"
        )
    return lines


WORST = Analysis(
    name="worst",
    version=3,
    oldest_partials=1,
    settings=WorstSettings,
    uses=("prediction",),
    scope=Scope.STATION_DAY,
    columns=("time", "satellite", "arc", "elevation_deg", "slant_delay_m", "sigma_m", "source"),
    map=_map,
    finish=_finish,
    review=_review,
    tables={"worst": worst_table},
    headline=_headline,
    needs="two samples of one arc",
    margin_s=lambda settings, prediction: _reach_s(settings, prediction) + prediction.margin_s,
)
