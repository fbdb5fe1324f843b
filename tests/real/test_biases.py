import numpy as np
import pandas as pd
import pytest

from benchmarks.real_data import HALLOWEEN, HERS
from benchmarks.validation import biases

pytestmark = pytest.mark.usefixtures("data")


@pytest.fixture(scope="module")
def stored(run):
    return lambda inputs, systems="G": run(inputs, only=["prediction"], settings={"reading.systems": systems}).store


def test_without_products_the_published_biases_lie_within_three_small_sigmas(stored):
    found = [biases.errors(stored, day) for day in (biases.WORLD, biases.ENGLAND, biases.TROPICS)]
    score = biases.score(found)
    assert score["biases"] == 15
    assert score["within 3 sigmas, %"] >= 90
    assert score["median sigma, ns"] < 1
    assert score["RMS error, ns"] < 1
    error_ns = pd.concat(found).set_index("id")["error_ns"]
    assert error_ns[["HERS", "HERT"]].abs().max() < 1
    assert abs(error_ns[["AREG", "BAKO", "BOAV", "BRAZ", "CHPI", "BELE", "DGAR"]].mean()) < 1


@pytest.mark.parametrize(("day", "count"), [(biases.WORLD, 11), (biases.ENGLAND, 2), (biases.TROPICS, 2)])
def test_no_sound_published_bias_is_rejected(stored, day, count):
    assert biases.verdicts(stored, day)["rejected"].tolist() == [False] * count


def test_another_stations_bias_is_contradicted_and_replaced(stored, tmp_path):
    (tmp_path / "roof").write_bytes((HERS / "hers0010.18O").read_bytes().replace(b"\nHERS ", b"\nPARK "))
    store = stored([tmp_path, *biases.ENGLAND.orbits, biases.ENGLAND.reference])
    (found,) = biases.receiver_biases(store).itertuples()
    assert (found.id, found.source) == ("PARK", "estimated (ionex rejected: contradicted)")
    assert found.bias_ns == pytest.approx(5.066, abs=1)


def test_garl_keeps_one_bias_through_the_storms_and_takes_no_p1_c1(stored):
    store = stored([*HALLOWEEN.glob("garl*"), *HALLOWEEN.glob("brdc*")])
    days = biases.receiver_biases(store)
    assert len(days) == 6
    sigmas = (days["bias_ns"] - days["bias_ns"].mean()) / days["sigma_ns"]
    assert np.sqrt(np.mean(sigmas**2)) < 1.5
    assert days["sigma_ns"].max() < 1
    assert set(store.table("biases").query("kind == 'satellite'")["signals"]) == {"C1W-C2W"}
