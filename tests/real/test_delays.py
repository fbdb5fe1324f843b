import pandas as pd
import pytest

from iono_pipeline import IonoError, compute_delays

pytestmark = pytest.mark.filterwarnings("ignore::iono_pipeline.IonoWarning")


@pytest.mark.parametrize("folder", ["storm-halloween-2003", "equatorial-bele-2024-010"])
def test_delays_in_one_call_equal_the_stored_truth(data, run, folder):
    stored = run(data / folder, only=["truth"]).store.table("truth", tecu=True, utc=True)
    pd.testing.assert_frame_equal(compute_delays(data / folder), stored, check_exact=True)


def test_a_day_without_orbits_is_an_error_that_names_the_file_and_the_day(data):
    with pytest.raises(IonoError, match=r"(?i)iaal.*no orbits for 2024-05-10"):
        compute_delays(data / "storm-iaal-2024-131")
