"""Supertruth from simulated files, against the delays that went into them."""

from pathlib import Path

import numpy as np
import pandas as pd

from iono_pipeline.products.store import Store
from iono_pipeline.simulation.scenario import TRUE_DELAYS


def accuracy(store: Store, folder: Path) -> dict[str, object]:
    true = pd.read_parquet(folder / TRUE_DELAYS).query("elevation_deg >= 5")
    both = store.table("truth").merge(true, on=["time", "station", "satellite"], suffixes=("", "_true"))
    both["error_m"] = both["slant_delay_m"] - both["slant_delay_m_true"]
    steps_m = both.groupby(["station", "arc"])["error_m"].diff().dropna()
    levelled = both[both["sigma_m"] <= 0.5]
    quality = store.table("quality")
    return {
        "true samples kept, %": 100 * len(both) / len(true),
        "slant RMS, m": float(np.sqrt(np.mean(levelled["error_m"] ** 2))),
        "step RMS, m": float(np.sqrt(np.mean(steps_m**2))),
        "largest step error, m": float(steps_m.abs().max()),
        "within 3 sigma, %": 100
        * float((both["error_m"].abs() <= 3 * np.hypot(both["sigma_m"], both["bias_sigma_m"])).mean()),
        "reported bad": " ".join(quality.query("fault != ''")["receiver"].unique()),
    }
