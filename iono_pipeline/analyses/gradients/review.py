"""Giving each listed gradient and front its verdict."""

from functools import cache

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.analyses.core.listing import as_table, as_variables
from iono_pipeline.analyses.gradients.methods import TIME_STEP
from iono_pipeline.analyses.gradients.settings import GradientSettings
from iono_pipeline.analyses.gradients.witnesses import PairEvent, judge_pair
from iono_pipeline.analyses.review.reviewer import Reviewer, case_of
from iono_pipeline.analyses.review.verdict import CONTRADICTED, CORROBORATED, UNKNOWN, Verdict

_SEEN_SHARE = 2 / 3


def review(product: xr.Dataset, reviewer: Reviewer, settings: GradientSettings) -> xr.Dataset:
    judged = cache(lambda event: judge_pair(event, reviewer, settings))
    for name in ("worst", "space"):
        events, verdicts = as_table(product, name), []
        for row in events.itertuples():
            case = case_of(row.time, row.station, row.satellite, settings.step_s, 0)
            if row.method == TIME_STEP:
                verdicts += reviewer.verdicts([case])
            else:
                where = row.station, row.other_station, case.satellite, case.time_s
                verdicts.append(judged(PairEvent(*where, row.difference_m, row.poor_station)))
        events = _with_verdicts(events, verdicts)
        product = product.assign(as_variables(name, events.assign(anomaly=is_anomaly(events))))
    fronts = as_table(product, "fronts")
    cases = [case_of(row.time, row.station, row.satellite, settings.epoch_s, 0) for row in fronts.itertuples()]
    seen = fronts["others_rate_mm_s"] >= _SEEN_SHARE * fronts["rate_mm_s"]
    verdicts = [_of_front(*both) for both in zip(reviewer.verdicts(cases), seen, strict=True)]
    return product.assign(as_variables("fronts", _with_verdicts(fronts, verdicts)))


def is_believed(events: pd.DataFrame) -> pd.Series:
    """No event may be contradicted, and one of a poor station or of a lone step must be corroborated."""
    doubtful = events["poor_station"] | events["one_step"] | (events["verdict"] == CONTRADICTED)
    return ~doubtful | (events["verdict"] == CORROBORATED)


def is_anomaly(events: pd.DataFrame) -> pd.Series:
    """A time step never is one, since it mixes in the ionosphere's motion."""
    return events["is_large"] & is_believed(events) & (events["method"] != TIME_STEP)


def _of_front(steepest_step: Verdict, others_saw_as_much: bool) -> Verdict:
    """Its shape is that of three stations, but its height is that of one."""
    if not others_saw_as_much:
        return steepest_step
    verdict = CORROBORATED if steepest_step.verdict == UNKNOWN else steepest_step.verdict
    return Verdict(verdict, f"{steepest_step.evidence} other_stations".strip())


def _with_verdicts(table: pd.DataFrame, verdicts: list[Verdict]) -> pd.DataFrame:
    return table.assign(
        verdict=np.array([judged.verdict for judged in verdicts], object),
        evidence=np.array([judged.evidence for judged in verdicts], object),
    )
