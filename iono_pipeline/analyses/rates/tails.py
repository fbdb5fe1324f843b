"""The tail models of the pooled rates, as a table and back."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from iono_pipeline.stats.tails import LEAST_SAMPLES, Conical, Mixture, fit_conical, fit_mixture, misfit_decades

RISK = 1e-9
_COLUMNS = {"quantity": str, "model": str, "component": int, "weight": float, "scale_mm_s": float}
_COLUMNS |= {"misfit_decades": float, "one_in_a_billion_mm_s": float, "extrapolated": bool, "below_largest": bool}


def tail_table(pooled: xr.Dataset, components: int, weight_power: float) -> pd.DataFrame:
    """A row for each Gaussian and each conical law. A limit that is `below_largest` has been seen to fail."""
    rows = []
    for row in range(pooled.sizes["row"]):
        rates = pooled.isel(row=row)
        counts, sigma = rates["counts"].values, float(rates["overbound_sigma_mm_s"])
        if counts.sum() < LEAST_SAMPLES or not sigma:
            continue
        models: dict[str, Mixture | Conical] = {
            "mixture": fit_mixture(counts, components, weight_power),
            "conical": fit_conical(counts),
            "overbound": Mixture(np.ones(1), np.array([sigma])),
        }
        for name, model in models.items():
            limit = model.limit(RISK)
            verdict = misfit_decades(model, counts), limit, counts.sum() < 1 / RISK, limit < float(rates["max_mm_s"])
            parts = zip(model.weights, model.sigmas, strict=True) if isinstance(model, Mixture) else [(1, model.alpha)]
            rows += [(rates["quantity"].item(), name, index + 1, *part, *verdict) for index, part in enumerate(parts)]
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return table.round(dict.fromkeys(("scale_mm_s", "misfit_decades", "one_in_a_billion_mm_s"), 6) | {"weight": 12})


def tail_models(table: pd.DataFrame, quantity: str) -> Iterator[tuple[str, Mixture | Conical]]:
    for name, components in table[table["quantity"] == quantity].groupby("model", sort=False):
        scales = components["scale_mm_s"].to_numpy()
        yield str(name), Conical(scales[0]) if name == "conical" else Mixture(components["weight"].to_numpy(), scales)
