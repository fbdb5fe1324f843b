import pytest

from benchmarks.validation.grid import NETWORKS

pytestmark = pytest.mark.usefixtures("data")


@pytest.mark.parametrize("network", NETWORKS)
def test_every_estimator_meets_the_requirements_on_a_quiet_day(run, network):
    table = run([NETWORKS[network]], only=["validation"]).store.table("validation")
    assert list(table["estimator"]) == ["weighted", "planar", "kriging", "spline", "harmonic"]
    assert table["rms_m"].max() < 0.6
    assert set(table["exceeds"]) == {""}
    assert table["unbounded"].sum() == 0
    assert table["monitored"].min() > 0.9
    assert table["samples"].min() > 3000
    assert table["tested"].min() > 100_000
    assert table["disturbed_share"].max() < 0.04  # the warm-up
