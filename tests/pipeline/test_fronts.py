"""A narrow front that breaks lock on L2, from RINEX to the threat model and the track page."""

import io

import numpy as np
import pandas as pd
import pytest

from benchmarks.validation.fronts import Trial, true_delays, true_gradients
from iono_pipeline.gnss.geometry import Geodetic
from iono_pipeline.simulation.scenario import RINEX_FOLDER, Scenario, simulate
from iono_pipeline.simulation.sites import Site
from tests.release.public_names import browser

PLACES = ((40, -100), (40.33, -99.95), (39.95, -99.5), (39.7, -100.3))
SITES = [Site(f"FR{number}", Geodetic(*place, 0)) for number, place in enumerate(PLACES)]
SCENARIO = Scenario(SITES, interval_s=30, receivers=1, front_height_m=12, front_width_km=25, lock_loss_mm_s=15)


@pytest.fixture(scope="module")
def front(run, tmp_path_factory):
    simulate(SCENARIO, folder := tmp_path_factory.mktemp("front"))
    return run([folder / RINEX_FOLDER], only=["gradients"]).store, true_delays(folder)


def test_the_threat_model_has_its_slant_gradient_and_speed_corroborated(front):
    store, true = front
    model = store.table("threat-model").set_index("quantity")
    true_mm_km = true_gradients(Trial(SCENARIO, true, {}))["slant_mm_km"].max()
    assert model.loc["slant_gradient_max", "value"] == pytest.approx(true_mm_km, rel=0.1)
    assert model.loc["front_gradient_max", "value"] > 300
    assert model.loc["front_speed_max", "value"] == pytest.approx(211, rel=0.1)
    assert set(model.loc[["slant_gradient_max", "front_gradient_max", "front_speed_max"], "evidence"]) == {
        "corroborated"
    }


def test_the_track_page_shows_both_stations_the_gradient_its_window_and_its_verdict(front):
    event = front[0].table("threat-space").query("kind == 'station_pair'").iloc[0]
    client, query = browser(front[0].url), {"at": event.time, **event[["station", "other_station", "satellite"]]}
    page = client.get("/track", params=query).text
    assert f"{event.slant_gradient_mm_km:.1f} ± {event.sigma_mm_km:.1f} mm/km" in page
    assert (">corroborated<" in page, "L1 alone, the code delay" in page) == (True, True)
    pair, gradient = (
        pd.read_csv(io.BytesIO(client.get("/track", params=query | {"data": name}).content))
        for name in ("pair", "gradient")
    )
    assert set(pair["series"]) == {f"{station} {event.satellite}" for station in (event.station, event.other_station)}
    window = np.abs(gradient.query("series == 'Its window'")["Slant gradient (mm/km)"])
    assert (window.max(), window.min() >= window.max() / 2) == (pytest.approx(event.slant_gradient_mm_km), True)
