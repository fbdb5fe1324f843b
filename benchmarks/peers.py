"""Runs in the peers' own environment, where iono-pipeline is not installed."""

import sys
from pathlib import Path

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


if __name__ == "__main__":
    {"levelled": levelled}[sys.argv[1]](*sys.argv[2:])
