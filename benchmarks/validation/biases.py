"""Estimated biases against published ones, and the test of published ones against the data."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import hatanaka
import numpy as np
import pandas as pd

import iono_pipeline
from benchmarks.real_data import (
    BELE,
    DATA,
    DGAR,
    EQUATOR,
    EQUATOR_BIASES,
    EQUATOR_GPS_ORBITS,
    EQUATOR_ORBITS,
    HALLOWEEN,
    HERS,
    contents,
)
from benchmarks.reporting import print_table
from iono_pipeline.formats.bias import BiasFile
from iono_pipeline.formats.ionex import IonexFile
from iono_pipeline.gnss.time import day_number
from iono_pipeline.products.store import Store
from iono_pipeline.truth.bias_products import BiasProduct, PublishedBiases

_WORLD = DATA / "net-world-2020-303"


class Runner(Protocol):
    def __call__(self, inputs: Iterable[Path], systems: str = "G") -> Store: ...


@dataclass(frozen=True)
class Day:
    """Files of one day. `reference` is the product that estimates are compared with."""

    observations: Sequence[Path]
    orbits: Sequence[Path]
    products: Sequence[Path]
    reference: Path
    systems: str = "G"


# The model's constants were chosen on WORLD, the Halloween days and the simulator. The other days were held out.
WORLD = Day(
    sorted(_WORLD.glob("*.crx.gz")),
    [_WORLD / "COD21294.EPH.Z"],
    [_WORLD / "codg3030.20i.Z", *sorted(_WORLD.glob("*.DCB.Z"))],
    _WORLD / "codg3030.20i.Z",
)
ENGLAND = Day(
    sorted(HERS.glob("*.18O")),
    [HERS / "brdc0010.18n"],
    [HERS / "igsg0010.18i", *sorted(HERS.glob("*.DCB"))],
    HERS / "igsg0010.18i",
)
TROPICS = Day([BELE, DGAR], [EQUATOR_GPS_ORBITS], [EQUATOR_BIASES], EQUATOR_BIASES)
TROPICS_OTHER_SYSTEMS = Day([BELE, DGAR], [EQUATOR_ORBITS], sorted(EQUATOR.glob("*.BIA.gz")), EQUATOR_BIASES, "REC")


def receiver_biases(store: Store) -> pd.DataFrame:
    """Each receiver-day's bias for each system, on the pair of codes that it is best known on."""
    rows = store.table("biases").query("kind == 'receiver' and channel.isna()")
    return rows.sort_values("sigma_ns").drop_duplicates(["day", "id", "system"]).sort_values(["day", "id", "system"])


def errors(run: Runner, day: Day, observations: Iterable[Path] | None = None) -> pd.DataFrame:
    """The biases estimated without any product, beside the published ones."""
    found = receiver_biases(run([*(observations or day.observations), *day.orbits], day.systems))
    file = contents(day.reference)
    assert isinstance(file, BiasFile | IonexFile)
    product = BiasProduct(file.source if isinstance(file, BiasFile) else "ionex", day.reference.name, file.biases)
    published = PublishedBiases([product], day_number(found["day"].iloc[0]))
    matches = [published.find(row.id, row.system, row.signals) for row in found.itertuples()]
    found["published_ns"] = [match.bias_ns if match else np.nan for match in matches]
    found["error_ns"] = found["bias_ns"] - found["published_ns"]
    columns = ["id", "system", "signals", "bias_ns", "sigma_ns", "published_ns", "error_ns"]
    return found.dropna(subset="published_ns")[columns]


def score(tables: Iterable[pd.DataFrame]) -> dict[str, float]:
    """How the errors compare with their sigmas."""
    table = pd.concat(tables)
    sigmas = table["error_ns"].abs() / table["sigma_ns"]
    return {
        "biases": len(table),
        "within 3 sigmas, %": 100 * float((sigmas <= 3).mean()),
        "median sigma, ns": float(table["sigma_ns"].median()),
        "mean error, ns": float(table["error_ns"].mean()),
        "RMS error, ns": float(np.sqrt((table["error_ns"] ** 2).mean())),
        "RMS in sigmas": float(np.sqrt((sigmas**2).mean())),
    }


def verdicts(run: Runner, day: Day, observations: Iterable[Path] | None = None) -> pd.DataFrame:
    """The receivers' biases for which the day's products have a value, and whether that was rejected."""
    found = receiver_biases(run([*(observations or day.observations), *day.orbits, *day.products], day.systems))
    found["rejected"] = found["source"].str.contains("rejected")
    return found[found["rejected"] | ~found["source"].str.contains("estimated")]


def garl_days(run: Runner) -> pd.DataFrame:
    """One receiver through the six Halloween days, each estimated alone."""
    found = receiver_biases(run([*HALLOWEEN.glob("garl*"), *HALLOWEEN.glob("brdc*")]))
    return found[["day", "bias_ns", "sigma_ns"]]


def _spans(day: Day, hours: int, folder: Path) -> Iterator[list[Path]]:
    """The day's RINEX 3 files cut to `hours`, from every fourth hour."""
    folder.mkdir(parents=True, exist_ok=True)
    texts = {folder / f"{path.name[:4]}.rnx": hatanaka.decompress(path) for path in day.observations}
    for start in range(0, 24, 4):
        for path, text in texts.items():
            header, *epochs = text.rstrip().split(b"\n>")
            kept = [epoch for epoch in epochs if epoch[12:14].strip() and start <= int(epoch[12:14]) < start + hours]
            path.write_bytes(b"\n>".join([header, *kept]) + b"\n")
        yield list(texts)


def print_results(folder: Path, scheduler: str) -> None:
    """Print the tables on biases in docs/validation.md."""
    numbers = itertools.count()

    def run(inputs: Iterable[Path], systems: str = "G") -> Store:
        out, settings = folder / f"store-{next(numbers)}", {"reading.systems": systems}
        return iono_pipeline.run(inputs, out, only=["prediction"], settings=settings, scheduler=scheduler).store

    days = (WORLD, ENGLAND, TROPICS)
    whole = [errors(run, day) for day in days]
    print_table("Biases estimated without products", pd.concat(whole).to_dict("records"))
    trials = {
        "all days": whole,
        "the held-out days": whole[1:],
        "other systems, held out": [errors(run, TROPICS_OTHER_SYSTEMS)],
        "each receiver alone": [errors(run, day, [path]) for day in days for path in day.observations],
    }
    tested = {"whole days": [verdicts(run, day) for day in (*days, TROPICS_OTHER_SYSTEMS)]}
    for hours in (4, 1):
        name = f"spans of {hours} h"
        trials[name], tested[name] = [], []
        for paths in _spans(WORLD, hours, folder / "spans"):
            trials[name].append(errors(run, WORLD, paths))
            tested[name].append(verdicts(run, WORLD, paths))
    print_table("Their errors and sigmas", [{"data": name, **score(tables)} for name, tables in trials.items()])
    rejected = {name: pd.concat(tables)["rejected"] for name, tables in tested.items()}
    rows = [{"data": name, "tested": len(flags), "rejected": int(flags.sum())} for name, flags in rejected.items()]
    print_table("Sound published biases", rows)
    print_table("GARL's bias through the Halloween storms", garl_days(run).to_dict("records"))
