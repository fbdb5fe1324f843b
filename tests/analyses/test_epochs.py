from dataclasses import replace

import numpy as np
import pytest

from iono_pipeline.analyses.core.epochs import at_epochs
from iono_pipeline.gnss.geometry import Geodetic
from iono_pipeline.gnss.sampling import Grid
from tests.support.fields import sampled


@pytest.mark.parametrize("late_s", [7, 15, 29])
def test_a_station_that_samples_late_is_read_at_the_epochs_even_across_the_date_line(late_s):
    def station(from_s):
        (found,) = sampled(lambda *where: 3 + where[2] / 1e3, [Geodetic(40, 179, 0)], noise_m=0, from_s=from_s)
        return replace(found, grid=Grid(30, from_s))

    true, late = station(0).samples, station(late_s)
    moved, missed_s = at_epochs(late, 30)
    assert (len(moved.samples) + len(missed_s), len(missed_s)) == (len(late.samples), len(set(late.samples.arc)))
    keys = (one.satellite * 1e10 + one.time_s for one in (moved.samples, true))
    _, own, other = np.intersect1d(*keys, return_indices=True)
    assert len(own) >= 0.99 * len(moved.samples)
    for name, within in (("vertical_delay_m", 1e-6), ("ipp_lon_deg", 0.01), ("elevation_deg", 0.01)):
        assert getattr(moved.samples, name)[own] == pytest.approx(getattr(true, name)[other], abs=within)
