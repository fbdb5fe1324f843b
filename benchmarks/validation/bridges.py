"""Losses of L2: made in real days, where the true change is known, and in a simulated front."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.real_data import located
from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import Geodetic
from iono_pipeline.gnss.observations import LOST_LOCK
from iono_pipeline.gnss.signals import LIGHT_M_S
from iono_pipeline.products.store import Store
from iono_pipeline.simulation.scenario import RINEX_FOLDER, TRUE_DELAYS, Scenario, simulate
from iono_pipeline.simulation.sites import Site
from iono_pipeline.truth.ledger import Ledger
from iono_pipeline.truth.receiver import Located, make_arcs
from iono_pipeline.truth.settings import ArcSettings

_SPACING = 151


def without_l2(found: Located, returns: Array, missing: int, first_cycles: int, rng: np.random.Generator) -> Located:
    """The second and third carriers are missing for some rows before each of `returns`, and come back flagged.

    The first one slips by `first_cycles` in the middle of each loss, without a flag.
    """
    data, count = found.data, len(found.data)
    absent, cycles, flags = np.zeros(count, bool), np.zeros((2, count)), data.second_flags.copy()
    absent[(returns[:, None] - 1 - np.arange(missing)).ravel()] = True
    cycles[0, returns - missing // 2] = first_cycles * rng.choice([-1, 1], len(returns))
    cycles[1, returns] = rng.integers(-500, 500, len(returns))
    flags[returns] |= LOST_LOCK
    first_m, second_m = np.cumsum(cycles, axis=1) * LIGHT_M_S
    changed = replace(
        data,
        first_carrier_m=data.first_carrier_m + first_m / data.first_hz,
        second_carrier_m=np.where(absent, np.nan, data.second_carrier_m + second_m / data.second_hz),
        second_code_m=np.where(absent, np.nan, data.second_code_m),
        second_flags=flags,
        third_carrier_m=np.full(count, np.nan),
    )
    return replace(found, data=changed)


def losses(paths: Sequence[Path], missing: int, first_cycles: int = 0) -> pd.DataFrame:
    """For each loss made in a sound arc: whether the arc goes on, and the errors of its steps and of its level."""
    (found, ledger), rng = located(paths), np.random.default_rng(0)
    data, returns = found.data, np.arange(_SPACING // 2, len(found.data), _SPACING)
    tables = []
    for one in (found, without_l2(found, returns, missing, first_cycles, rng)):
        arcs = make_arcs(one, ArcSettings(), Ledger(ledger.day)).arcs
        table = pd.DataFrame(arcs.arrays()).set_index(["satellite", "time_s"])
        tables.append(table.reindex(pd.MultiIndex.from_arrays([data.satellite, data.time_s])))
    rows = returns[:, None] + np.arange(-missing - 1, 1)
    true_arc, arc, true_m, delay_m, sigma_m = (
        tables[which][column].to_numpy()[rows]
        for which, column in ((0, "arc"), (1, "arc"), (0, "slant_delay_m"), (1, "slant_delay_m"), (1, "level_sigma_m"))
    )
    sound = (true_arc[:, 0] == true_arc[:, -1]) & ~tables[0]["step_basis"].to_numpy()[rows].any(axis=1)
    error_m = delay_m - true_m
    return pd.DataFrame(
        {
            "goes_on": arc[:, 0] == arc[:, -1],
            "step_error_m": np.abs(np.diff(error_m, axis=1)).max(axis=1),
            "change_error_m": np.abs(error_m[:, -1] - error_m[:, 0]),
            "sigma_m": np.hypot(sigma_m[:, 0], sigma_m[:, -1]),
        }
    )[sound]


def carried_through(days: Iterable[Sequence[Path]]) -> list[dict[str, object]]:
    rows, days = [], list(days)
    for missing in (0, 2, 10):
        plain, *slipped = (pd.concat(losses(paths, missing, cycles) for paths in days) for cycles in (0, 1, 3, 7))
        bridged = plain[plain["goes_on"]]
        row = {
            "epochs without L2": missing,
            "losses": len(plain),
            "arc goes on, %": round(100 * float(plain["goes_on"].mean()), 1),
            "worst step, median error, m": float(bridged["step_error_m"].median()),
            "99%, m": float(bridged["step_error_m"].quantile(0.99)),
            "change within 3 sigma, %": round(100 * float((plain["change_error_m"] <= 3 * plain["sigma_m"]).mean()), 1),
        }
        for cycles, table in zip((1, 3, 7), slipped, strict=True):
            row[f"goes on over {cycles} L1 cycles, %"] = round(100 * float(table["goes_on"].mean()), 1)
        rows.append(row)
    return rows


FRONT_LOSSES = {
    "none": {},
    "L2 flagged": {"lock_loss_mm_s": 20, "lock_loss_s": 0},
    "L2 absent": {"lock_loss_mm_s": 20, "lock_loss_s": 120},
    "L2 absent, L5 held": {"lock_loss_mm_s": 20, "lock_loss_s": 120, "third_carrier": True},
    "every carrier absent": {"lock_loss_mm_s": 20, "lock_loss_s": 120, "lose_all_carriers": True},
}


def front(run: Callable[[Iterable[Path]], Store], folder: Path, kind: str, seed: int = 0) -> dict[str, object]:
    """The largest rate that one receiver reports of a 12 m front 25 km wide, beside the true one."""
    shape = {"front_height_m": 12, "front_width_km": 25}
    site, start = Site("AAA", Geodetic(40, -100, 0)), datetime(2003, 11, 20, 18)
    simulate(Scenario([site], start, 4, 30, receivers=1, seed=seed, **shape, **FRONT_LOSSES[kind]), folder)
    true = pd.read_parquet(folder / TRUE_DELAYS).query("elevation_deg >= 5")
    steps = true.groupby("satellite")[["time", "slant_delay_m"]].diff()
    true_m = steps["slant_delay_m"][steps["time"] == pd.Timedelta(seconds=30)].abs().max()
    row = run([folder / RINEX_FOLDER]).table("bounds").set_index(["model", "horizon_s"]).loc["hold", 30]
    return {
        "loss": kind,
        "true, mm/s": round(true_m / 0.03, 1),
        "found, mm/s": round(row["max_m"] / 0.03, 1),
        "verdict": row["max_verdict"],
        "lower limit": bool(row["max_is_lower_limit"]),
    }
