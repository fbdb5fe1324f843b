"""Print every table of docs/validation.md."""

import itertools
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import iono_pipeline
from benchmarks.real_data import DATA, HALLOWEEN
from benchmarks.reporting import print_table
from benchmarks.validation import (
    biases,
    bridges,
    coverage,
    grid,
    rate_limits,
    screens,
    simulated,
    slips,
    stations,
    threat_tables,
    threats,
    verdicts,
)
from benchmarks.validation import fronts as seeded_fronts
from iono_pipeline.pipeline.engine.cluster import local_cluster
from iono_pipeline.products.store import Store


def main(folder: Path, scheduler: str) -> None:
    numbers = itertools.count()

    def run(inputs: Iterable[Path]) -> Store:
        only = ("prediction", "decorrelation", "worst", "gradients")
        return iono_pipeline.run(inputs, folder / f"store-{next(numbers)}", only=only, scheduler=scheduler).store

    subprocess.run([sys.executable, "-m", "iono_pipeline", "simulate", "--out", folder / "simulated"], check=True)
    print_table("Simulated storm", [simulated.accuracy(run([folder / "simulated/rinex"]), folder / "simulated")])
    fronts = [
        bridges.front(run, folder / f"{kind}-{seed}", kind, seed) for kind in bridges.FRONT_LOSSES for seed in range(4)
    ]
    print_table("A simulated front that breaks lock", fronts)
    seeded_fronts.print_results(folder / "seeded", scheduler)
    grid.print_results(folder / "grid", scheduler)
    threat_tables.print_results(folder / "threat-tables", scheduler)
    coverage.print_results()
    if not DATA.is_dir():
        sys.exit(f"The rest needs the real files. Set IONO_TEST_DATA; there are none at {DATA}.")
    halloween = run([HALLOWEEN])
    print_table("Halloween 2003", stations.storm_steps(halloween).to_dict("records"))
    print_table("The same through losses of L2", stations.storm_steps(halloween, bridges=True).to_dict("records"))
    print_table("Fits that the screen denies, %", screens.denied_shares())
    print_table("Made-up losses of L2", bridges.carried_through(paths() for paths in verdicts.HELD_OUT.values()))
    print_table("Verdicts of slips and of real changes", verdicts.held_out())
    confirmed = {name: verdicts.confirmed_by_l5(paths()) for name, paths in verdicts.WITH_L5.items()}
    rows = [{"day": name, "steps": one.total(), "corroborated": one["corroborated"]} for name, one in confirmed.items()]
    print_table("Verdicts of steps that L5 confirms", rows)
    print_table("Verdicts", threats.verdicts(run))
    print_table("Gradients on a quiet day", threats.quiet_gradients(run))
    rate_limits.print_results(folder / "rate-limits", scheduler)
    print_table("Injected slips found, %", [slips.detection(day) for day in slips.DAYS])
    print_table("Real steps", [slips.survival(day) for day in slips.DAYS if "dither" not in day])
    print_table("BELE against L1/L5", [slips.confirmed_by_l5()])
    print_table("The flare at KOUR", slips.flare().to_dict("records"))
    print_table("Clock dither", [slips.dithered_arcs()])
    biases.print_results(folder / "biases", scheduler)
    print_table("HERS and HERT", [stations.colocated(run)])
    print_table("MOZA and MOZR", stations.bad_receiver(run))
    splits = stations.garl_splits(run, folder)
    rows = [
        {"GARL as": name, "windows": int(t["samples"].sum()), "same bounds": t.equals(splits["daily files"])}
        for name, t in splits.items()
    ]
    print_table("File boundaries", rows)
    print_table("DGAR against PyTECGg", [stations.against_pytecgg(folder)])


with tempfile.TemporaryDirectory() as scratch, local_cluster(None) as address:
    main(Path(scratch), address)
