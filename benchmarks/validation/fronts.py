"""Seeded fronts and quiet days over small networks, from RINEX to the threat model, against the true delays.

Run it alone with `python -m benchmarks.validation.fronts`. The method was tuned on the seeds from 1000 up.
"""

import itertools
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import iono_pipeline
from benchmarks.reporting import print_table
from iono_pipeline.columns import Array
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, Geodetic, look_angles, unit_vectors
from iono_pipeline.gnss.time import from_datetime64
from iono_pipeline.pipeline.engine.cluster import local_cluster
from iono_pipeline.simulation.ionosphere import Ionosphere
from iono_pipeline.simulation.scenario import RINEX_FOLDER, TRUE_DELAYS, Scenario, simulate
from iono_pipeline.simulation.sites import Site
from iono_pipeline.stats.histogram import Histograms, bin_of

SEEDS = range(60)
LOSSES = ("none", "L2", "all carriers")
TABLES = ("threat-model", "worst-gradients", "threat-space", "fronts")
_SHELL_KM = EARTH_RADIUS_KM + 350
_KM_PER_DEG = np.radians(1) * EARTH_RADIUS_KM
_SAME_EVENT_S = 300
_RANGE_M = 2.3e7  # to any satellite, which is near enough to make two rays converge


@dataclass(frozen=True, eq=False)
class Trial:
    """`true` has the true delays, and `tables` what the run made of the RINEX."""

    scenario: Scenario
    true: pd.DataFrame
    tables: dict[str, pd.DataFrame]

    def claim(self, quantity: str) -> pd.Series:
        return self.tables["threat-model"].set_index("quantity").loc[quantity]


def scenario_of(seed: int, quiet: bool) -> Scenario:
    """Three to five stations 20 to 45 km from a centre, under a front of 60 to 500 mm/km. All have hard slips."""
    rng = np.random.default_rng(seed)
    latitude_deg, longitude_deg, count = (
        rng.choice([-1, 1]) * rng.uniform(20, 55),
        rng.uniform(-180, 180),
        rng.integers(3, 6),
    )
    bearing = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.5, count)) / count
    north_deg, east_deg = rng.uniform(20, 45, count) * [np.cos(bearing), np.sin(bearing)] / _KM_PER_DEG
    places = zip(latitude_deg + north_deg, longitude_deg + east_deg / np.cos(np.radians(latitude_deg)), strict=True)
    gradient_mm_km, loss = np.exp(rng.uniform(np.log(60), np.log(500))), LOSSES[seed % len(LOSSES)]
    width_km = np.exp(rng.uniform(np.log(25), np.log(min(200, 20_000 / gradient_mm_km))))
    return Scenario(
        [Site(f"FR{number}", Geodetic(*place, 0)) for number, place in enumerate(places)],
        start=datetime(2003, 11, 20) + timedelta(hours=int(rng.integers(0, 19))),
        hours=5,
        interval_s=30,
        receivers=1,
        storm=0 if quiet else 1,
        seed=seed,
        front_height_m=gradient_mm_km * width_km / 1e3,
        front_width_km=width_km,
        front_speed_m_s=np.exp(rng.uniform(np.log(80), np.log(600))),
        front_heading_deg=rng.uniform(0, 360),
        lock_loss_mm_s=None if loss == "none" else rng.uniform(10, 30),
        lose_all_carriers=loss == "all carriers",
        hard_slips_per_hour=0.3,
    )


def run_trial(scenario: Scenario, folder: Path, scheduler: str) -> Trial:
    simulate(scenario, folder)
    store = iono_pipeline.run([folder / RINEX_FOLDER], folder / "store", only=["gradients"], scheduler=scheduler).store
    trial = Trial(scenario, true_delays(folder), {name: store.table(name) for name in TABLES})
    shutil.rmtree(folder)
    return trial


def true_delays(folder: Path) -> pd.DataFrame:
    true = pd.read_parquet(folder / TRUE_DELAYS).query("elevation_deg >= 5")
    return true.assign(time_s=from_datetime64(true["time"].to_numpy()))


def true_gradients(trial: Trial) -> pd.DataFrame:
    """Of every pair of stations, satellite and epoch."""
    parts, true = [], trial.true
    for one, other in itertools.combinations(trial.scenario.sites, 2):
        first, second = (true[true["station"] == f"{site.id}1"] for site in (one, other))
        both = first.merge(second, on=["time_s", "satellite"], suffixes=("", "_other"))
        ends = [unit_vectors(both[f"ipp_lat_deg{end}"], both[f"ipp_lon_deg{end}"]) for end in ("", "_other")]
        distance_km = _SHELL_KM * np.linalg.norm(ends[0] - ends[1], axis=1)
        baseline_km = np.linalg.norm(one.place.ecef_m() - other.place.ecef_m()) / 1e3
        both["slant_mm_km"] = 1e3 * (both["slant_delay_m_other"] - both["slant_delay_m"]).abs() / baseline_km
        both["vertical_mm_km"] = 1e3 * (both["vertical_delay_m_other"] - both["vertical_delay_m"]).abs() / distance_km
        parts.append(both)
    return pd.concat(parts, ignore_index=True)


def _time_s(table: pd.DataFrame) -> Array:
    return from_datetime64(table["time"].to_numpy().astype("datetime64[ms]"))


def _true_speed_m_s(trial: Trial) -> float:
    """The simulator measures along the ground, and the analysis along the shell."""
    return trial.scenario.front_speed_m_s * _SHELL_KM / EARTH_RADIUS_KM


def outcome(trial: Trial) -> dict[str, object]:
    """A front is found if it is listed as an anomaly where the true vertical gradient is one."""
    true, events = true_gradients(trial), trial.tables["threat-space"].query("kind == 'station_pair' and anomaly")
    real = [
        true["vertical_mm_km"][
            (true["satellite"] == satellite) & ((true["time_s"] - time_s).abs() <= _SAME_EVENT_S)
        ].max()
        > 25
        for satellite, time_s in zip(events["satellite"], _time_s(events), strict=True)
    ]
    slant, speed = trial.claim("slant_gradient_max"), trial.claim("front_speed_max")
    return {
        "loss": LOSSES[trial.scenario.seed % len(LOSSES)],
        "true_mm_km": true["slant_mm_km"].max(),
        "found": any(real),
        "false": len(real) - sum(real),
        "corroborated": slant.evidence == "corroborated",
        "slant_error": slant.value / true["slant_mm_km"].max() - 1,
        "lower_limit": " lost " in slant.note or "an arc ends" in slant.note,
        "speed_error": speed.value / _true_speed_m_s(trial) - 1,
    }


def crossings(trial: Trial) -> pd.DataFrame:
    """The listed fronts that are the simulator's front, and not its plume or a depletion, with their true figures."""
    field, rows = trial.scenario.ionosphere, []
    sites = {f"{site.id}1": site.place for site in trial.scenario.sites}
    fronts = trial.tables["fronts"]
    for front, time_s in zip(fronts.itertuples(), _time_s(fronts), strict=True):
        track = trial.true.query("station == @front.station and satellite == @front.satellite")
        track = track[(track["time_s"] - time_s).abs() <= 60]
        whole, rest = (
            _ground_gradient_mm_km(one, sites[front.station], track) for one in (field, replace(field, front_m=0))
        )
        if rest < whole / 4:
            true = {"true_slant_mm_km": whole, "true_speed_m_s": _true_speed_m_s(trial)}
            rows.append(front._asdict() | true)
    return pd.DataFrame(rows)


def _ground_gradient_mm_km(field: Ionosphere, site: Geodetic, track: pd.DataFrame) -> float:
    """The steepest slant gradient that two stations 100 m apart would see along a stretch of track, at any time."""
    time_s = np.arange(track["time_s"].min(), track["time_s"].max() + 1, 3)
    azimuth_deg = np.interp(time_s, track["time_s"], np.unwrap(track["azimuth_deg"], period=360))
    sight = unit_vectors(np.interp(time_s, track["time_s"], track["elevation_deg"]), 90 - azimuth_deg) @ site.axes()
    satellite_m = site.ecef_m() + _RANGE_M * sight
    step_deg = 0.1 / _KM_PER_DEG
    north = replace(site, latitude_deg=site.latitude_deg + step_deg)
    east = replace(site, longitude_deg=site.longitude_deg + step_deg / np.cos(np.radians(site.latitude_deg)))
    here_m, north_m, east_m = (
        field.slant_delay_m(place, look_angles(place.ecef_m(), satellite_m), time_s) for place in (site, north, east)
    )
    return float(1e4 * np.hypot(north_m - here_m, east_m - here_m).max())


def by_loss(outcomes: pd.DataFrame) -> list[dict[str, object]]:
    groups = [(loss, outcomes[outcomes["loss"] == loss]) for loss in LOSSES]
    return [
        {
            "lost": loss,
            "fronts": len(rows),
            "found": int(rows["found"].sum()),
            "corroborated": int(rows["corroborated"].sum()),
            "false anomalies": int(rows["false"].sum()),
            "slant: median error, %": 100 * rows["slant_error"].abs().median(),
            "within 20%": int((rows["slant_error"].abs() <= 0.2).sum()),
            "too low and marked": int(((rows["slant_error"] < -0.2) & rows["lower_limit"]).sum()),
            "speed measured": int(rows["speed_error"].notna().sum()),
            "speed: median error, %": 100 * rows["speed_error"].abs().median(),
            "speed within 20%": int((rows["speed_error"].abs() <= 0.2).sum()),
        }
        for loss, rows in (*groups, ("all fronts", outcomes))
    ]


def by_elevation(fronts: pd.DataFrame) -> list[dict[str, object]]:
    groups = {
        f"{low} to {high}°": fronts[fronts["elevation_deg"].between(low, high)]
        for low, high in ((5, 15), (15, 45), (45, 90))
    }
    rows = []
    for name, own in (groups | {"three stations": fronts[fronts["stations"] == 3], "all": fronts}).items():
        speed_error, slant = own["speed_m_s"] - own["true_speed_m_s"], own[~own["is_lower_limit"]].dropna()
        slant_error = slant["slant_gradient_mm_km"] - slant["true_slant_mm_km"]
        rows.append(
            {
                "crossings": name,
                "count": len(own),
                "speed: median error, %": 100 * (speed_error / own["true_speed_m_s"]).abs().median(),
                "speed within 2 sigmas, %": 100 * (speed_error.abs() <= 2 * own["speed_sigma_m_s"]).mean(),
                "slant: median error, %": 100 * (slant_error / slant["true_slant_mm_km"]).abs().median(),
                "slant within 2 sigmas, %": 100 * (slant_error.abs() <= 2 * slant["slant_sigma_mm_km"]).mean(),
            }
        )
    return rows


def quiet_days(trials: Iterable[Trial]) -> dict[str, object]:
    ratios, anomalies, fronts = [], 0, 0
    for trial in trials:
        true_mm_km = true_gradients(trial)["vertical_mm_km"].to_numpy()
        counts = np.bincount(bin_of(true_mm_km))[None]
        true = Histograms(np.array([""]), np.zeros(1), counts, true_mm_km.max(keepdims=True), np.array([""]))
        ratios.append(trial.claim("sigma_vig").value / true.overbound_sigma()[0])
        anomalies += int(trial.tables["worst-gradients"]["anomaly"].sum())
        fronts += len(trial.tables["fronts"])
    return {
        "days": len(ratios),
        "anomalies": anomalies,
        "fronts": fronts,
        "sigma_vig over the true: least": min(ratios),
        "median": float(np.median(ratios)),
        "most": max(ratios),
        "within a factor of two": sum(0.5 <= ratio <= 2 for ratio in ratios),
    }


def print_trials(stormy: list[Trial], quiet: list[Trial]) -> None:
    print_table("Seeded fronts", by_loss(pd.DataFrame(map(outcome, stormy))))
    print_table("Their crossings", by_elevation(pd.concat(map(crossings, stormy))))
    print_table("The same networks on quiet days", [quiet_days(quiet)])


def print_results(folder: Path, scheduler: str) -> None:
    stormy, quiet = (
        [run_trial(scenario_of(seed, calm), folder, scheduler) for seed in SEEDS] for calm in (False, True)
    )
    print_trials(stormy, quiet)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, local_cluster(None) as address:
        print_results(Path(scratch) / "trial", address)
