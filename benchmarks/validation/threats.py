"""Worst cases and gradients on real days."""

from collections.abc import Callable, Iterable
from pathlib import Path

from benchmarks.real_data import DATA, EQUATOR, HALLOWEEN, MOFLUX
from iono_pipeline.products.store import Store

Run = Callable[[Iterable[Path]], Store]


def verdicts(run: Run) -> list[dict[str, object]]:
    rows = []
    for folder in (HALLOWEEN, EQUATOR, MOFLUX):
        worst = run([folder]).table("worst")
        top = worst.query("model == 'hold' and horizon_s == 30").iloc[0]
        counts = {name: int((worst["verdict"] == name).sum()) for name in ("corroborated", "unknown", "contradicted")}
        case = f"{top.station} {top.satellite}, {top.rate_mm_s:.1f} mm/s, {top.verdict}"
        rows.append({"files": folder.name, "worst hold case at 30 s": case, **counts})
    return rows


def quiet_gradients(run: Run) -> list[dict[str, object]]:
    store = run([DATA / "net-netherlands-2021-001"])
    table, events = store.table("gradients"), store.table("worst-gradients")
    table["anomalies"] = table["method"].map(events.groupby("method")["anomaly"].sum())
    return table[["method", "samples", "p95_mm_km", "max_mm_km", "overbound_sigma_mm_km", "anomalies"]].to_dict(
        "records"
    )
