"""From RINEX files to a plot of TEC, and on to the cube and the threat model.

    python examples/files_to_threat_model.py INPUTS OUT

INPUTS is a folder of observation files and their orbits. OUT is a folder for the plot and the store.
"""

import argparse
from pathlib import Path

import matplotlib.dates
import matplotlib.pyplot as plt
import pandas as pd

import iono_pipeline

TECU_PER_M = 1 / 0.162372
MOST_STATIONS_DRAWN = 6


def plot_tec(delays: pd.DataFrame, path: Path) -> None:
    """A panel for each of the first few stations, with a colour for each satellite."""
    # Low satellites look far from the station, and a short arc's level can be metres off.
    good = delays.query("elevation_deg > 30 and sigma_m < 1")
    stations = sorted(delays["station"].unique())[:MOST_STATIONS_DRAWN]
    size = 10, 1 + 1.8 * len(stations)
    figure, panels = plt.subplots(len(stations), sharex=True, squeeze=False, figsize=size, layout="constrained")
    for station, panel in zip(stations, panels[:, 0], strict=True):
        for _, track in good[good["station"] == station].groupby("satellite"):
            panel.plot(track["time_utc"], track["vertical_tec_tecu"], ".", markersize=1)
        panel.set_title(station, loc="left")
    panel.xaxis.set_major_formatter(matplotlib.dates.DateFormatter("%H:%M\n%d %b"))
    title = f"Vertical TEC above 30°, {delays['time'].min():%Y-%m-%d} to {delays['time'].max():%Y-%m-%d}"
    figure.suptitle(f"{title}, from SIMULATED data" if delays["simulated"].any() else title)
    figure.supxlabel("UTC")
    figure.supylabel("TECU")
    figure.savefig(path, dpi=120)
    plt.close(figure)


def main(inputs: Path, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)

    # 1. TEC needs one call, and no store.
    delays = iono_pipeline.compute_delays(inputs)
    plot_tec(delays, out / "tec.png")
    print(f"{len(delays):,} samples; their TEC is in {out / 'tec.png'}")

    # 2. A run keeps the same delays in a store, and analyses them. Without `only` it makes all the usual analyses.
    result = iono_pipeline.run(inputs, out / "store", only=["rates", "prediction"])

    # 3. The cube has them by station, time and satellite, and reads only what is computed.
    cube = result.store.cube()
    good = cube["vertical_delay_m"].where((cube["elevation_deg"] > 30) & (cube["sigma_m"] < 1))
    peak_tecu = good.max(["time", "satellite"]).compute() * TECU_PER_M
    print("\nHighest vertical TEC, in TECU:")
    print(peak_tecu.to_series().round(1).to_string(header=False))

    # 4. The threat model has the numbers to quote, each beside its reference.
    columns = ["quantity", "value", "unit", "basis", "evidence", "reference", "status"]
    print("\nThreat model:")
    print(result.store.table("threat-model")[columns].to_string(index=False))
    print(f"\nThe report is {result.report}")


if __name__ == "__main__":  # a large run starts worker processes, which import this file
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("inputs", type=Path)
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    main(arguments.inputs, arguments.out)
