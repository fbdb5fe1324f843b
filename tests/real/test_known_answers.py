import pytest

from benchmarks.real_data import EQUATOR, HALLOWEEN, PEER_PYTHON
from benchmarks.validation import slips, stations
from iono_pipeline import Settings
from iono_pipeline.products.answer_text import answer_lines
from iono_pipeline.products.selection import Selection
from iono_pipeline.store.history import History

pytestmark = pytest.mark.usefixtures("data")


@pytest.fixture(scope="module")
def stored(run):
    return lambda inputs: run(inputs).store


@pytest.fixture(scope="module")
def halloween(data, run):
    return run([HALLOWEEN], only=["prediction", "decorrelation", "rates", "worst"]).store


def test_the_worst_case_of_halloween_is_corroborated_and_kours_smoothed_code_contradicts_nothing(halloween):
    worst = halloween.table("worst")
    row = worst.query("model == 'hold' and horizon_s == 30").iloc[0]
    assert list(row[["station", "satellite", "source", "verdict"]]) == [
        "AMC2",
        "G28",
        "amc23030.03o.gz",
        "corroborated",
    ]
    assert row["rate_mm_s"] == pytest.approx(85.7, abs=0.05) == halloween.table("rates")["max_mm_s"].max()
    assert "contradicted" not in set(worst["verdict"])


def test_a_quiet_day_has_gradients_of_a_few_mm_per_km_and_no_anomaly(data, run):
    store = run(data / "net-netherlands-2021-001", only=["gradients"]).store
    sigmas = store.table("gradients").set_index("method")["overbound_sigma_mm_km"]
    assert 1 <= sigmas["time_step"] <= 4
    assert sigmas[["station_pair", "sigma_vig"]].between(0.5, 4).all()
    assert not store.table("worst-gradients")["anomaly"].any()


def test_the_threat_model_notices_that_halloween_exceeds_the_published_screened_maximum(halloween):
    row = halloween.table("threat-model").set_index("quantity").loc["prediction_screened_raim_max_150s"]
    assert (row["value"], row["reference"], row["status"]) == (pytest.approx(2.09, abs=0.01), 1.63, "exceeds")


def test_halloweens_summary_gives_the_worst_rate_its_verdict_and_every_excess(halloween):
    history = History(halloween.url)
    text = " ".join(" ".join(answer_lines(Selection.of_run(history, history.head().run), 19)).split())
    assert "at least 85.74 mm/s (AMC2 G28 from 2003-10-30T21:38:00 over 30 s). It is confirmed" in text
    assert "EXCEEDS Screened fit, worst satellite removed: worst error at 150 s >=2.092 m corroborated 1.63" in text
    assert text.count("EXCEEDS") == (halloween.table("threat-model")["status"] == "exceeds").sum()


def test_calibration_errors_between_close_stations_are_no_anomaly_and_judge_no_budget(data, run):
    """AREG and AREQ stand 15 m apart, and are two stations here."""
    folder = data / "net-world-2020-303"
    files = [path for path in folder.iterdir() if path.name.startswith(("CHP", "ARE")) or ".crx" not in path.name]
    settings = Settings().changed({"voting.station_radius_m": 0, "gradients.min_distance_km": 0.001})
    store = run(files, only=["gradients", "approach"], settings=settings).store
    assert {"AREG", "AREQ", "CHPG", "CHPI"} == set(store.table("truth")["station"])
    assert not store.table("worst-gradients")["anomaly"].any()
    assert set(store.table("threat-model")["status"]) == {"insufficient data"}


def test_the_largest_hold_error_of_halloween_is_amc2s_real_event(halloween):
    row = halloween.table("bounds").set_index(["model", "horizon_s"]).loc["hold", 30]
    assert row["max_m"] == pytest.approx(2.572, abs=0.0005)
    assert list(row[["max_station", "max_satellite", "max_source"]]) == ["AMC2", "G28", "amc23030.03o.gz"]


@pytest.mark.parametrize(
    ("station", "day", "expected"),
    [
        ("GARL", "2003-10-28", [22_642, 0.077, 0.178, 0.247]),
        ("GARL", "2003-10-29", [22_239, 0.204, 0.820, 1.523]),
        ("GARL", "2003-10-30", [22_233, 0.244, 1.079, 1.761]),
        ("AMC2", "2003-10-30", [24_113, 0.292, 1.081, 2.572]),
    ],
)
def test_storm_steps_match_a_separate_implementation(halloween, station, day, expected):
    assert list(stations.storm_steps(halloween).set_index(["station", "day"]).loc[station, day]) == pytest.approx(
        expected, rel=0.02
    )


def test_kours_wild_code_invents_no_spatial_threat(halloween):
    assert halloween.table("truth").query("sigma_m <= 0.5")["vertical_delay_m"].between(-1, 40).all()


@pytest.mark.parametrize("day", ["GARL 30 Oct, storm", "AMC2, storm", "KOUR, scintillation", "BELE, bubbles"])
def test_clean_steps_come_through_and_large_jumps_do_not(day):
    found = slips.survival(day)
    assert found["unchanged, %"] >= 99
    assert found["of those unchanged"] >= 0.9 * found["clean over 0.5 m"] > 0
    assert found["of those kept"] == 0


def test_the_flare_and_the_bubbles_survive():
    flare, bubbles = slips.flare(), slips.confirmed_by_l5()
    assert list(flare["unchanged"]) == list(flare["carrier_m"].abs() < 0.1)
    assert flare["unchanged"].sum() >= 5
    assert bubbles["of those unchanged"] >= max(70, 0.95 * bubbles["with a steady carrier"])


@pytest.mark.parametrize("day", ["HERS, quiet", "AMC2, storm"])
def test_injected_slips_are_found(day):
    found = slips.detection(day)
    assert min(found[pair] for pair in ("(1,0)", "(4,3)", "(5,4)", "(9,7)", "(7,9)", "(60,77)")) > 99
    assert found["(1,1)"] > 80


def test_clock_dither_gives_long_arcs():
    assert slips.dithered_arcs()["in arcs over an hour, %"] > 90


def test_hers_and_hert_are_one_station_that_matches_the_published_map(stored):
    found = stations.colocated(stored)
    assert (found["stations"], found["votes"]) == (1, 2)
    assert found["common samples that pass, %"] >= 90
    assert found["RMS from the map above 50 deg, m"] < 0.3


def test_moza_is_the_bad_receiver_and_its_faults_do_not_reach_the_bounds(stored):
    both, good, bad = stations.bad_receiver(stored)
    assert both["reported bad"] == "MOZA"
    assert both["largest 30 s hold error, m"] <= good["largest 30 s hold error, m"]
    assert both["largest step error, m"] < 0.04 < bad["largest step error, m"]


def test_garl_gives_the_same_bounds_however_its_files_are_split(stored, tmp_path):
    daily, *others = stations.garl_splits(stored, tmp_path).values()
    assert [daily.equals(other) for other in others] == [True, True]


@pytest.mark.parametrize("folder", ["net-netherlands-2021-001", "net-iberia-2008-148"])
def test_quiet_networks_give_small_rising_decorrelation_curves(stored, data, folder):
    store = stored([data / folder])
    curve = store.table("decorrelation").query("pairs == 'all'")["p68_m"]
    assert len(curve) > 20
    # The Correlation paper found 0.5 m, plus 0.5 m for each 1000 km, on a quiet day near solar maximum.
    assert curve.iloc[0] < 0.5
    assert 2 * curve.iloc[0] < curve.iloc[15] < 1.25
    assert store.table("bounds")["max_m"][0] < 0.3


def test_all_systems_see_the_same_ionosphere(run):
    truth = run(EQUATOR, settings={"reading.systems": "GRECJ"}).store.table("truth").query("station == 'BELE'")
    high = truth.query("elevation_deg > 50 and sigma_m < 0.5")
    means_m = high.groupby(["time", high["satellite"].str[0]])["vertical_delay_m"].mean().unstack()
    assert list(means_m) == ["C", "E", "G", "R"]
    assert (means_m.sub(means_m["G"], axis=0).median().abs() < 0.5).all()
    assert (truth.groupby([truth["satellite"].str[0], "arc"]).size().groupby(level=0).max() > 500).all()


@pytest.mark.skipif(not PEER_PYTHON.exists(), reason="PyTECGg has an environment of its own, made by `make validate`")
def test_levelled_delay_agrees_with_pytecgg(tmp_path):
    assert stations.against_pytecgg(tmp_path)["median difference with sin^2 weights, m"] < 0.02


def test_glonass_alone_gives_a_quiet_day_small_gradients_and_no_anomaly(data, run):
    store = run(data / "net-netherlands-2021-001", only=["gradients"], settings={"reading.systems": "R"}).store
    row = store.table("gradients").set_index("method").loc["sigma_vig"]
    assert (row.samples > 30_000, 0.5 < row.overbound_sigma_mm_km < 4) == (True, True)
    assert not store.table("worst-gradients")["anomaly"].any()
