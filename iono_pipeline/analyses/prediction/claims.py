"""The prediction bounds that were published for WAAS, as rows of the threat model."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from iono_pipeline.analyses.core.claims import Claim, Reference
from iono_pipeline.analyses.prediction.kernel import MODELS
from iono_pipeline.analyses.prediction.published import published_bounds
from iono_pipeline.analyses.prediction.settings import PredictionSettings

_BOUNDS = {"max_m": "largest", "p99_999_m": "99.999% bound of the", "p99_9_m": "99.9% bound of the"}
_ERRORS = {
    "hold": "hold error",
    "linear": "error of a linear fit",
    "linear_raim": "error of a linear fit with RAIM",
    "screened": "error of a screened fit",
    "screened_raim": "error of a screened fit with RAIM",
}
_SCREEN_SETTINGS = ("fit_length_s", "max_slope_mm_s", "max_chi_square_per_sample", "screen_sigma_m")
_SOURCE = "WAAS supertruth of the storms of 2000 and 2003"
_MOST_HORIZONS_NAMED = 6


def _family(model: str, column: str) -> str:
    return f"prediction_{model}_{column.removesuffix('_m')}"


FAMILIES = tuple(_family(model, column) for column in _BOUNDS for model in MODELS)


def bound_claims(bounds: pd.DataFrame, settings: Mapping[str, float]) -> list[Claim]:
    """A claim for each model, bound and horizon of the table `bounds`. Only published horizons get a reference."""
    claims = []
    for model in MODELS:
        rows = bounds[bounds["model"] == model]
        published = published_bounds(model).set_index("horizon_s").reindex(rows["horizon_s"])
        caveat = _other_settings(model, settings)
        for column in _BOUNDS:
            family = _family(model, column)
            if rows.empty:
                claims.append(Claim(family, "m", note=f"the model {model} made no prediction"))
            above_s = rows["horizon_s"][rows[column].to_numpy() > published[column].to_numpy()].tolist()
            for row, published_m in zip(rows.itertuples(), published[column], strict=True):
                notes = [_description(row, column), _horizons_above(above_s), caveat]
                claims.append(
                    Claim(
                        f"{family}_{row.horizon_s:g}s",
                        "m",
                        math.nan if column in row.unsupported.split() else getattr(row, column),
                        evidence=(getattr(row, "max_verdict", "") or "unknown") if column == "max_m" else "",
                        reference=None if math.isnan(published_m) else Reference(published_m, _SOURCE),
                        note="; ".join(filter(None, notes)),
                        family=family,
                    )
                )
    return sorted(claims, key=lambda claim: FAMILIES.index(claim.family or claim.quantity))


def _description(row: Any, column: str) -> str:
    what = f"{_BOUNDS[column]} {_ERRORS[row.model]} at {row.horizon_s:g} s"
    if column in row.unsupported.split():
        return f"{row.samples:,} samples do not support the {what}"
    if column != "max_m":
        return f"{what}, of {_support(row, column)}"
    where = f"{what}: {row.max_station} {row.max_satellite} from {row.max_time}"
    if getattr(row, "max_is_lower_limit", False):
        return f"{where}; only a lower limit, as an arc broke during a steep change"
    return where


def _support(row: Any, column: str) -> str:
    """Words for the samples, stations and independent events behind a bound, as far as the product counts them."""
    words = f"{row.samples:,} samples"
    if pd.notna(row.stations):
        words += " from one station" if row.stations == 1 else f" from {row.stations} stations"
    if pd.notna(events := getattr(row, f"{column.removesuffix('_m')}_events")):
        words += ", reached in one event" if events == 1 else f", reached in {events:g} independent events"
    return words


def _horizons_above(horizons_s: list[float]) -> str:
    if not horizons_s:
        return ""
    if len(horizons_s) > _MOST_HORIZONS_NAMED:
        where = f"{len(horizons_s)} horizons from {horizons_s[0]:g} to {horizons_s[-1]:g}"
    else:
        where = ", ".join(f"{horizon_s:g}" for horizon_s in horizons_s)
    return f"above the published figure at {where} s"


def _other_settings(model: str, settings: Mapping[str, float]) -> str:
    """Words for the settings of this model that differ from the paper's, which are the defaults."""
    if model == "hold":
        return ""
    names = _SCREEN_SETTINGS if model.startswith("screened") else ("fit_length_s",)
    if not set(names) <= set(settings):
        return "an earlier release made this, with a chi-square screen that denies next to nothing; run the event again"
    changed = [name for name in names if settings[name] != PredictionSettings.model_fields[name].default]
    return f"made with another {' and '.join(changed)} than the published figure" if changed else ""
