"""The limit of the slant rate on each real set, and on parts of the Halloween storm beside what they left out.

Run it alone with `python -m benchmarks.validation.rate_limits`.
"""

import tempfile
from collections.abc import Iterable
from pathlib import Path

import iono_pipeline
from benchmarks.real_data import DATA, HALLOWEEN
from benchmarks.reporting import print_table
from iono_pipeline.pipeline.engine.cluster import local_cluster
from iono_pipeline.products.store import Store

# Each part leaves out the files with these texts in their names.
_HALLOWEEN_PARTS = {"without AMC2": ("amc2",), "GARL alone": ("amc2", "kour", "brus")}


def halloween_without(texts: Iterable[str]) -> list[Path]:
    return [path for path in sorted(HALLOWEEN.iterdir()) if not any(text in path.name.lower() for text in texts)]


def limit_row(store: Store, event: str) -> dict[str, object]:
    limits, largest_mm_s = store.table("rate-limits", event), store.table("rates", event)["max_mm_s"].max()
    row = {"data": event, "largest, mm/s": round(float(largest_mm_s), 1), "peaks fitted": int(limits["peaks"][0])}
    if not limits["quoted"].any():
        return row | {"limit, mm/s": "none", "95% interval": ""}
    limit = limits[limits["quoted"]].iloc[0]
    interval = f"{limit.limit_low_mm_s:,.0f} to {limit.limit_high_mm_s:,.0f}"
    return row | {"limit, mm/s": round(limit.limit_mm_s), "95% interval": interval}


def print_results(folder: Path, scheduler: str) -> None:
    sets = [path for path in sorted(DATA.iterdir()) if path.name.startswith(("colo", "equatorial", "net"))]
    inputs = {path.name: [path] for path in (HALLOWEEN, *sets)}
    inputs |= {
        f"halloween-{name.replace(' ', '-')}": halloween_without(texts) for name, texts in _HALLOWEEN_PARTS.items()
    }
    rows = []
    for event, paths in inputs.items():
        store = iono_pipeline.run(paths, folder / event, event=event, only=["rates"], scheduler=scheduler).store
        rows.append(limit_row(store, event))
    print_table("Limits of the slant rate", rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, local_cluster(1) as address:
        print_results(Path(scratch), address)
