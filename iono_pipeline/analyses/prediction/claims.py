"""The prediction bounds that were published for WAAS, as rows of the threat model."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from iono_pipeline.analyses.core.claims import Claim, Quantity, Reference
from iono_pipeline.analyses.prediction.kernel import MODELS
from iono_pipeline.analyses.prediction.published import published_bounds
from iono_pipeline.analyses.prediction.settings import PredictionSettings
from iono_pipeline.vocabulary import MODEL_TITLES

_BOUNDS = {"max_m": "worst error", "p99_999_m": "99.999% error", "p99_9_m": "99.9% error"}
# The plainest model and the most guarded one, between which the others lie.
HEADLINE_MODELS = ("hold", "screened_raim")
_SCREEN_SETTINGS = ("fit_length_s", "max_slope_mm_s", "max_chi_square_per_sample", "screen_sigma_m")
_SOURCE = "WAAS supertruth of the storms of 2000 and 2003, Walter et al. 2018 (attribution not certain)"
_MOST_HORIZONS_NAMED = 6
_SHARES = {"p99_999_m": 0.99999, "p99_9_m": 0.999}
# A bound with fewer samples above it could be set by one cycle slip.
_FEW_SAMPLES = 10


def _family(model: str, column: str) -> str:
    return f"prediction_{model}_{column.removesuffix('_m')}"


QUANTITIES = tuple(
    Quantity(
        _family(model, column),
        "m",
        by_horizon=True,
        title=f"{MODEL_TITLES[model]}: {bound}",
        topic="prediction errors",
        headline=column == "max_m" and model in HEADLINE_MODELS,
    )
    for column, bound in _BOUNDS.items()
    for model in MODELS
)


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
                claims.append(Claim(family, "m", note="this model made no prediction"))
            above_s = rows["horizon_s"][rows[column].to_numpy() > published[column].to_numpy()].tolist()
            for row, published_m in zip(rows.itertuples(), published[column], strict=True):
                notes = [_description(row, column), _horizons_above(above_s), caveat]
                claims.append(
                    Claim(
                        f"{family}_{row.horizon_s:g}s",
                        "m",
                        math.nan if column in row.unsupported.split() else getattr(row, column),
                        evidence=(getattr(row, "max_verdict", "") or "unknown") if column == "max_m" else "",
                        reference=None if math.isnan(published_m) else Reference(published_m, _SOURCE, observed=True),
                        note="; ".join(filter(None, notes)),
                        family=family,
                        is_lower_limit=column == "max_m" and bool(getattr(row, "max_is_lower_limit", False)),
                        origin=_origin(row, column),
                    )
                )
    families = [quantity.name for quantity in QUANTITIES]
    return sorted(claims, key=lambda claim: families.index(claim.family or claim.quantity))


def _description(row: Any, column: str) -> str:
    what = f"{_BOUNDS[column]} at {row.horizon_s:g} s"
    if column in row.unsupported.split():
        return f"{row.samples:,} samples are too few for the {what}"
    if column != "max_m":
        return f"{what}, of {_support(row, column)}"
    where = f"{what}: {_origin(row, column)}"
    if getattr(row, "max_is_lower_limit", False):
        return f"{where}; only a lower limit, as an arc broke during a steep change"
    return where


def _origin(row: Any, column: str) -> str:
    if column == "max_m":
        return f"{row.max_station} {row.max_satellite} from {row.max_time}"
    larger = row.samples - math.ceil(row.samples * _SHARES[column])
    if larger < _FEW_SAMPLES:
        return f"only {larger} of {row.samples:,} larger; has no verdict"
    return _samples(row)


def _samples(row: Any) -> str:
    """Words for the samples behind a bound, and for their stations if the product counts them."""
    if pd.isna(row.stations):
        return f"{row.samples:,} samples"
    stations = "one station" if row.stations == 1 else f"{row.stations} stations"
    return f"{row.samples:,} samples from {stations}"


def _support(row: Any, column: str) -> str:
    """Words for the samples and independent episodes behind a bound, as far as the product counts them."""
    words = _samples(row)
    if pd.notna(events := getattr(row, f"{column.removesuffix('_m')}_events")):
        words += ", reached in one episode" if events == 1 else f", reached in {events:g} independent episodes"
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
    changed = [
        f"prediction.{name}" for name in names if settings[name] != PredictionSettings.model_fields[name].default
    ]
    return f"made with another {' and '.join(changed)} than the published figure" if changed else ""
