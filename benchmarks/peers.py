"""Runs in the peers' own environment, where iono-pipeline is not installed."""

import sys
import time
from pathlib import Path

import gnss_tec
import polars as pl
from pytecgg import linear_combinations, parsing, satellites, tec_calibration
from pytecgg.context import GNSSContext

NAVIGATION = "BRDC00IGS_R_20240100000_01D_MN.rnx.gz"


def pytecgg_located(observations: Path, navigation: Path, **signals: object) -> tuple[pl.DataFrame, GNSSContext]:
    table, position, version = parsing.read_rinex_obs(observations)
    context = GNSSContext(receiver_pos=position, receiver_name="site", rinex_version=version, systems=["G"])
    ephemerides = satellites.prepare_ephemeris(parsing.read_rinex_nav(navigation), context)
    table = linear_combinations.calculate_linear_combinations(table, context, **signals)
    places = satellites.satellite_coordinates(table["sv"], table["epoch"], ephemerides)
    return satellites.calculate_ipp(
        table.join(places, on=["sv", "epoch"], how="left"), context, min_elevation=5
    ), context


def levelled(folder: str, out: str) -> None:
    signals = {f"G{prn:02d}": {"code": ("P1", "P2"), "phase": ("L1", "L2")} for prn in range(1, 33)}
    table, context = pytecgg_located(Path(folder, "dgar0100.24o.gz"), Path(folder, NAVIGATION), obs_overrides=signals)
    plain, weighted = (
        tec_calibration.extract_arcs(table, context, level_weighting=weights).select(
            pl.col("epoch").dt.replace_time_zone(None).alias("time"),
            pl.col("sv").alias("satellite"),
            pl.col("gflc_levelled").alias(name),
        )
        for name, weights in (("plain_tecu", None), ("weighted_tecu", "sin2"))
    )
    plain.join(weighted, on=["time", "satellite"]).write_csv(out)


def pygnss_tec_table(observations: str) -> pl.DataFrame:
    return gnss_tec.read_rinex_obs(observations, utc=False)[1].collect()


def pytecgg_table(observations: str) -> pl.DataFrame:
    return parsing.read_rinex_obs(observations)[0]


def pygnss_tec_delays(observations: str, navigation: str, biases: str) -> pl.DataFrame:
    settings = gnss_tec.TECConfig(constellations="G", min_elevation=5, min_snr=0, ipp_height=350)
    return gnss_tec.calc_tec_from_rinex(observations, navigation, biases, settings).collect()


def pytecgg_delays(observations: str, navigation: str) -> pl.DataFrame:
    table, context = pytecgg_located(Path(observations), Path(navigation))
    return tec_calibration.calculate_tec(tec_calibration.extract_arcs(table, context), context)


def timed(name: str, rounds: str, *files: str) -> None:
    """Print the least CPU time of one of the functions above."""
    times_s = []
    for _ in range(int(rounds)):
        started = time.process_time()
        globals()[name](*files)
        times_s.append(time.process_time() - started)
    print(min(times_s))


if __name__ == "__main__":
    {"levelled": levelled, "timed": timed}[sys.argv[1]](*sys.argv[2:])
