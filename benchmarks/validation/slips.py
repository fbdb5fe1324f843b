"""Slip detection on real data: what it finds when slips are put in, and what it leaves alone."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.real_data import BELE, DATA, EQUATOR_GPS_ORBITS, HALLOWEEN, HERS, MOFLUX, contents, located
from iono_pipeline.columns import starts
from iono_pipeline.gnss.signals import L1_HZ, LIGHT_M_S, SATELLITE_NAMES, delay_scale, frequency_hz
from iono_pipeline.gnss.time import to_datetime64
from iono_pipeline.truth.receiver import make_arcs
from iono_pipeline.truth.settings import ArcSettings
from iono_pipeline.truth.slips.search import find_slips

PAIRS = ((1, 0), (1, 1), (4, 3), (5, 4), (9, 7), (3, 4), (7, 9), (60, 77))
DAYS = {
    "HERS, quiet": lambda: [HERS / "hers0010.18O", HERS / "brdc0010.18n"],
    "GARL 28 Oct, before the storm": lambda: [HALLOWEEN / "garl3010.03o.gz", HALLOWEEN / "brdc3010.03n.gz"],
    "GARL 30 Oct, storm": lambda: [HALLOWEEN / "garl3030.03o.gz", HALLOWEEN / "brdc3030.03n.gz"],
    "AMC2, storm": lambda: [HALLOWEEN / "amc23030.03o.gz", HALLOWEEN / "brdc3030.03n.gz"],
    "KOUR, scintillation": lambda: [HALLOWEEN / "kour3010.03o.gz", HALLOWEEN / "brdc3010.03n.gz"],
    "BELE, bubbles": lambda: [BELE, EQUATOR_GPS_ORBITS],
    "MOZR, storm, 15 s, SP3 only": lambda: [*sorted(MOFLUX.glob("MOZR*")), *MOFLUX.glob("*.SP3")],
    "S081, clock dither": lambda: [DATA / "formats/obs/s081215a.99o", DATA / "formats/nav/s081215a.99n"],
}
_SPACING, _ROUNDS = 97, 4


def detection(day: str) -> dict[str, object]:
    """The per cent of unflagged slips above 10 degrees that are cut at the very step, for each pair of cycles."""
    found, _ = located(DAYS[day]())
    data, rng = found.data, np.random.default_rng(0)
    before = find_slips(data, found.sky, ArcSettings()).cut
    places = [np.arange(first, len(data), _SPACING) for first in rng.choice(_SPACING, _ROUNDS, replace=False)]
    places = [rows[(before[rows] == 0) & (found.sky.elevation_deg[rows] > 10)] for rows in places]
    row: dict[str, object] = {"day": day, "slips of each": sum(map(len, places))}
    for first, second in PAIRS:
        cut = 0
        for rows in places:
            slips = np.zeros(len(data))
            slips[rows] = rng.choice([-1, 1], len(rows))
            length_m = np.cumsum(slips) * LIGHT_M_S
            slipped = replace(
                data,
                first_carrier_m=data.first_carrier_m + first * length_m / data.first_hz,
                second_carrier_m=data.second_carrier_m + second * length_m / data.second_hz,
            )
            cut += np.count_nonzero(find_slips(slipped, found.sky, ArcSettings()).cut[rows])
        row[f"({first},{second})"] = round(100 * cut / sum(map(len, places)), 1)
    return row


def raw_steps(day: str) -> pd.DataFrame:
    """Every step of the raw data, with plain witnesses that share no code with the detector, and what became of it."""
    found, ledger = located(DAYS[day]())
    data = found.data
    steps = pd.DataFrame({"satellite": data.satellite, "time_s": data.time_s, "elevation_deg": found.sky.elevation_deg})
    steps["flagged"] = (data.flags & 1 > 0) | starts(data.first_signal, data.second_signal)
    for name, values in {
        "elapsed_s": data.time_s,
        "delay_m": data.carrier_delay_m,
        "wide_lane": data.wide_lane_cycles,
        "carrier_m": data.ionosphere_free(data.first_carrier_m, data.second_carrier_m),
    }.items():
        steps[name] = pd.Series(values).groupby(data.satellite).diff()
    steps = steps[steps["elapsed_s"] == steps["elapsed_s"].median()]
    steps["carrier_m"] -= found.sky.path_step_m[steps.index]
    steps["carrier_m"] -= steps.groupby("time_s")["carrier_m"].transform("median")
    arcs = make_arcs(found, ArcSettings(), ledger).arcs
    kept = pd.DataFrame({"satellite": arcs.satellite, "time_s": arcs.time_s})
    kept["kept_m"] = pd.Series(arcs.slant_delay_m).groupby(arcs.arc).diff()
    steps = steps.merge(kept, how="left")
    return steps.assign(unchanged=(steps["kept_m"] - steps["delay_m"]).abs() < 1e-4)


def survival(day: str) -> dict[str, object]:
    """Clean is unflagged, with under 8 cm of ionosphere-free carrier and under 1.5 cycles of wide lane."""
    steps = raw_steps(day)
    quiet = (steps["carrier_m"].abs() < 0.08) & (steps["wide_lane"].abs() < 1.5)
    clean = steps[quiet & ~steps["flagged"] & (steps["elevation_deg"] > 10)]
    large, jumps = clean[clean["delay_m"].abs() > 0.5], steps[(steps["delay_m"].abs() > 3) & ~steps["flagged"]]
    return {
        "day": day,
        "clean steps": len(clean),
        "unchanged, %": round(100 * float(clean["unchanged"].mean()), 2),
        "clean over 0.5 m": len(large),
        "of those unchanged": int(large["unchanged"].sum()),
        "unflagged jumps over 3 m": len(jumps),
        "of those kept": int(jumps["kept_m"].notna().sum()),
    }


def confirmed_by_l5() -> dict[str, object]:
    """BELE's steps over 0.32 m that L1/L5, which the pipeline does not use there, shows too within 10 cm."""
    table = contents(BELE).sites[0].observations["G"]
    first, fifth = (table.values[:, table.codes.index(code)] for code in ("L1C", "L5X"))
    l5_hz = frequency_hz("G", "5")
    other = pd.DataFrame({"satellite": table.satellite, "time_s": table.time_s})
    delay_m = (first / L1_HZ - fifth / l5_hz) * LIGHT_M_S * delay_scale(L1_HZ, l5_hz)
    other["l5_m"] = pd.Series(delay_m).groupby(table.satellite).diff()
    steps = raw_steps("BELE, bubbles").merge(other)
    steps = steps[(steps["delay_m"].abs() > 0.32) & ((steps["delay_m"] - steps["l5_m"]).abs() < 0.1)]
    # A slip on L1 shows in both pairs alike, and only the ionosphere-free carrier gives it away.
    real = steps[steps["carrier_m"].abs() < 0.15]
    return {
        "steps in both": len(steps),
        "with a steady carrier": len(real),
        "of those unchanged": int(real["unchanged"].sum()),
    }


def flare() -> pd.DataFrame:
    """KOUR's steps at the peak of the flare of 28 October 2003."""
    steps = raw_steps("KOUR, scintillation")
    steps = steps[to_datetime64(steps["time_s"].to_numpy()) == np.datetime64("2003-10-28T11:03:00")]
    return steps.assign(satellite=SATELLITE_NAMES[steps["satellite"]])[
        ["satellite", "delay_m", "carrier_m", "unchanged"]
    ]


def dithered_arcs() -> dict[str, object]:
    found, ledger = located(DAYS["S081, clock dither"]())
    arcs = make_arcs(found, ArcSettings(), ledger).arcs
    span_s = pd.Series(arcs.time_s).groupby(arcs.arc).transform(np.ptp)
    return {"samples": len(arcs), "in arcs over an hour, %": round(100 * float((span_s > 3600).mean()), 1)}
