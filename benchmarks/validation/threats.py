"""Worst cases and gradients on real days, and a front in the simulator's layered ionosphere."""

from collections.abc import Callable, Iterable
from pathlib import Path

from benchmarks.real_data import DATA, EQUATOR, HALLOWEEN, MOFLUX
from iono_pipeline import Settings
from iono_pipeline.gnss.geometry import EARTH_RADIUS_KM, Geodetic
from iono_pipeline.products.store import Store
from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario, simulate
from iono_pipeline.simulation.sites import Site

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


def layered_front(run: Run, folder: Path) -> list[dict[str, object]]:
    """From RINEX of four stations some 60 km apart. Five layers blur the front, more so at low elevation."""
    places = ((40, -100), (40.5, -99.9), (39.9, -99.3), (39.6, -100.4))
    scenario = Scenario([Site(f"FR{index}", Geodetic(*place, 0)) for index, place in enumerate(places)], receivers=1)
    simulate(scenario, folder)
    store, field = run([folder / RINEX_FOLDER]), scenario.ionosphere
    truth = store.table("truth")[["time", "station", "satellite", "elevation_deg"]]
    fronts = store.table("fronts").astype({"time": truth["time"].dtype}).merge(truth)
    # The simulator's plume and depletions pass too, on other headings.
    fronts = fronts[(fronts["heading_deg"] - field.front_heading_deg).abs() < 20].sort_values("elevation_deg")
    # The simulator measures along the ground, and the analysis along the shell.
    stretch = 1 + Settings().geometry.shell_height_km / EARTH_RADIUS_KM
    true = {
        "satellite": "true",
        "elevation_deg": "",
        "speed_m_s": field.front_speed_m_s * stretch,
        "heading_deg": field.front_heading_deg,
        "gradient_mm_km": 1e3 * field.front_m / field.front_width_km / stretch,
        "apparent_mm_km": "",
    }
    return [true, *fronts[list(true)].to_dict("records")]
