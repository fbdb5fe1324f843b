from datetime import datetime

import numpy as np
import pytest

from benchmarks.validation.simulated import accuracy
from iono_pipeline.errors import InputError
from iono_pipeline.gnss.geometry import Look, obliquity
from iono_pipeline.simulation.ionosphere import Ionosphere
from iono_pipeline.simulation.receiver import ERRORS
from iono_pipeline.simulation.scenario import Scenario, simulate
from iono_pipeline.simulation.sites import parse_sites
from tests.support.storms import SITES


def test_the_same_seed_gives_the_same_files_and_another_does_not(tmp_path):
    def written(name, seed):
        simulate(Scenario(SITES[:1], hours=0.1, receivers=1, seed=seed), tmp_path / name)
        return [path.read_bytes() for path in sorted((tmp_path / name).rglob("*.*"))]

    assert written("one", 3) == written("two", 3) != written("three", 4)


def test_supertruth_matches_the_true_delays_and_the_faulty_receiver_is_voted_out(storm_run, storm):
    found = accuracy(storm_run.store, storm)
    assert found["true samples kept, %"] > 99
    assert found["slant RMS, m"] < 0.7
    assert found["step RMS, m"] < 0.006
    assert found["largest step error, m"] < 0.09
    assert found["within 3 sigma, %"] > 99
    assert found["reported bad"] == "AAA3"


@pytest.mark.parametrize(("interval_s", "errors"), [(1, "storms-paper"), (15, "none")])
def test_other_intervals_and_errors_give_true_steps_on_the_right_grid(run, tmp_path, interval_s, errors):
    simulate(Scenario(SITES[:1], datetime(2024, 5, 10, 20), 1, interval_s, 2, errors, faulty=False), tmp_path)
    store = run(tmp_path / "rinex").store
    assert store.table("bounds")["horizon_s"].min() == max(interval_s, 5)
    assert accuracy(store, tmp_path)["step RMS, m"] < 0.01


def test_markov_errors_have_their_sigma_and_correlation_time():
    values = ERRORS["storms-paper"].multipath.draw(400_000, 30, np.random.default_rng(0))
    assert values.std() == pytest.approx(1, abs=0.02)
    assert np.corrcoef(values[10:], values[:-10])[0, 1] == pytest.approx(np.exp(-1), abs=0.02)


def test_height_structure_makes_the_thin_shell_wrong_at_low_elevation():
    site, look = SITES[0].place, Look(np.array([90.0, 5, 5]), np.array([0.0, 90, 270]))
    ionosphere, noon_s = Ionosphere(site, 0, storm=0), np.full(3, (14 + 100 / 15) * 3600)
    vertical_m = ionosphere.slant_delay_m(site, look, noon_s) / obliquity(look.elevation_deg, 350)
    assert vertical_m[0] == pytest.approx(ionosphere.vertical_delay_m(np.array(40), np.array(-100), noon_s[0]))
    assert (vertical_m[1:] < 0.95 * vertical_m[0]).all()


def test_sites_get_distinct_ids_and_bad_ones_are_named():
    sites = parse_sites(b"Site;Latitude_deg;Longitude_deg\nSan Juan;18,4;-66\nSan Jose;23;-109\n")
    assert ([site.id for site in sites], sites[0].place.latitude_deg) == (["SAN", "001"], 18.4)
    with pytest.raises(InputError, match="line 2, column latitude_deg"):
        parse_sites(b"site,latitude_deg,longitude_deg\nA,100,0\n")
