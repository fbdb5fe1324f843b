"""Whole runs on real folders, against what is known of them."""

import gzip
import subprocess
from collections.abc import Callable, Iterable
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.real_data import (
    DGAR,
    EQUATOR,
    EQUATOR_GPS_ORBITS,
    HALLOWEEN,
    HERS,
    MOFLUX,
    PEER_PYTHON,
    contents,
    located,
)
from iono_pipeline.gnss.geometry import Geodetic, Look, obliquity, pierce_points
from iono_pipeline.gnss.signals import METRES_PER_TECU, SATELLITE_NAMES
from iono_pipeline.gnss.time import from_datetime64, to_datetime64
from iono_pipeline.products.store import Store
from iono_pipeline.truth.receiver import make_arcs
from iono_pipeline.truth.settings import ArcSettings

Runner = Callable[[Iterable[Path]], Store]


def storm_steps(store: Store, bridges: bool = False) -> pd.DataFrame:
    """Change of slant delay in 30 s, by station-day. The separate implementation has no `bridges` over losses of L2."""
    truth = store.table("truth")
    truth["step_m"] = truth.groupby(["station", "arc"])["slant_delay_m"].diff().abs()
    truth = truth if bridges else truth[truth["step_basis"] == 0]
    days = truth.dropna(subset="step_m").groupby(["station", truth["time"].dt.strftime("%Y-%m-%d").rename("day")])[
        "step_m"
    ]
    return days.agg(
        steps="size", p95_m=lambda s: s.quantile(0.95), p99_9_m=lambda s: s.quantile(0.999), max_m="max"
    ).reset_index()


def colocated(run: Runner) -> dict[str, object]:
    """HERS and HERT with all products: the vote, and vertical delay against the map on the map's own shell."""
    store = run([HERS])
    truth, quality = store.table("truth"), store.table("quality").iloc[0]
    ionex = contents(HERS / "igsg0010.18i")
    site = Geodetic.from_ecef(np.array(contents(HERS / "hers0010.18O").sites[0].position_m))
    points = pierce_points(
        site, Look(truth["elevation_deg"].to_numpy(), truth["azimuth_deg"].to_numpy()), ionex.shell_height_km
    )
    where = {"time_s": from_datetime64(truth["time"].to_numpy()), **points.arrays()}
    map_m = ionex.vertical_delay_m.interp(
        {name: xr.Variable("sample", values) for name, values in where.items()}
    ).values
    miss_m = truth["slant_delay_m"] / obliquity(truth["elevation_deg"], ionex.shell_height_km) - map_m
    return {
        "stations": truth["station"].nunique(),
        "votes": int(truth["votes"].median()),
        "lone samples": int((truth["votes"] == 1).sum()),
        "common samples that pass, %": 100
        * float((truth["votes"] == 2).sum() / ((truth["votes"] == 2).sum() + quality["votes_lost"])),
        "RMS from the map above 50 deg, m": float(np.sqrt(np.mean(miss_m[truth["elevation_deg"] > 50] ** 2))),
        "RMS from the map above 5 deg, m": float(np.sqrt(np.mean(miss_m**2))),
    }


def bad_receiver(run: Runner) -> list[dict[str, object]]:
    """MOZA and MOZR together and each alone, with how far the 15 s steps stray from the good receiver's."""
    choices = {"both": "MOZ*", "MOZR alone": "MOZR*", "MOZA alone": "MOZA*"}
    stores = {name: run([*MOFLUX.glob(pattern), *MOFLUX.glob("*.SP3")]) for name, pattern in choices.items()}

    def steps(store: Store) -> pd.Series:
        truth = store.table("truth").set_index(["satellite", "time"])
        return truth.groupby("arc")["slant_delay_m"].diff()

    return [
        {
            "receivers": name,
            "reported bad": " ".join(store.table("quality").query("fault != ''")["receiver"]) or "none",
            "largest 30 s hold error, m": store.table("bounds")
            .set_index(["model", "horizon_s"])
            .loc[("hold", 30), "max_m"],
            "largest step error, m": float((steps(store) - steps(stores["MOZR alone"])).abs().max()),
        }
        for name, store in stores.items()
    ]


def garl_splits(run: Runner, folder: Path) -> dict[str, pd.DataFrame]:
    """The bounds of GARL's six days as daily files, as hourly pieces and as one file."""
    days = sorted(HALLOWEEN.glob("garl*"))
    epochs = []
    for path in days:
        header, end, body = gzip.decompress(path.read_bytes()).partition(b"END OF HEADER\n")
        for line in body.splitlines(keepends=True):
            if line.startswith(b" 03 1") and line[28:29] in b"01":
                epochs.append([])
            epochs[-1].append(line)
    (hourly := folder / "hourly").mkdir(parents=True)
    for index, (_, own) in enumerate(groupby(epochs, key=lambda lines: lines[0][:12])):
        (hourly / f"garl-{index:03d}.obs").write_bytes(header + end + b"".join(line for lines in own for line in lines))
    (folder / "garl.obs").write_bytes(header + end + b"".join(line for lines in epochs for line in lines))
    splits = {"daily files": days, "hourly pieces": [hourly], "one file": [folder / "garl.obs"]}
    orbits = sorted(HALLOWEEN.glob("brdc*"))
    return {name: run([*paths, *orbits]).table("bounds").drop(columns="max_source") for name, paths in splits.items()}


def against_pytecgg(folder: Path) -> dict[str, object]:
    """DGAR's levelled delay, before biases, from P1, P2, L1 and L2."""
    out, script = folder / "pytecgg.csv", Path(__file__).parents[1] / "peers.py"
    subprocess.run([PEER_PYTHON, script, "levelled", EQUATOR, out], check=True)
    theirs = pd.read_csv(out, parse_dates=["time"]).astype({"time": "datetime64[ms]"})
    found, ledger = located([DGAR, EQUATOR_GPS_ORBITS])
    result = make_arcs(found, ArcSettings(), ledger)
    arcs = result.arcs.take(result.arcs.signals == result.signal_names.index("C1W-C2W"))
    ours = pd.DataFrame(
        {"time": to_datetime64(arcs.time_s), "satellite": SATELLITE_NAMES[arcs.satellite], "ours": arcs.slant_delay_m}
    )
    both = ours.merge(theirs).dropna()
    row: dict[str, object] = {"samples": len(both)}
    for column, name in (("weighted_tecu", "sin^2 weights"), ("plain_tecu", "its default")):
        row[f"median difference with {name}, m"] = float((both["ours"] - both[column] * METRES_PER_TECU).abs().median())
    return row
