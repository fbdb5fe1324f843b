"""That the test of the grid's bounds can fail, and the storm state that chooses a threat table."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from iono_pipeline.analyses import ANALYSES
from iono_pipeline.analyses.grid import withheld
from iono_pipeline.analyses.grid.borrowed import threat_model
from iono_pipeline.gnss.time import iso_time
from tests.support.fields import START_S
from tests.support.network import PLACES, block_of, gentle, method_of, network_of, product_of, stations, table_of

KRIGING = {"estimators": ["kriging"]}


def claim_of(name, block, **grid):
    """The claim on integrity, which comes first."""
    return ANALYSES[name].claims(product_of(name, block, grid=KRIGING | grid))[0]


def raise_track(truth, from_s, to_s, height_m, elevation_deg=30):
    """Add to the track that is nearest an elevation at `from_s`, until `to_s`. Returns the rows that were raised."""
    samples = truth.samples
    first = np.where(samples.time_s == START_S + from_s, np.abs(samples.elevation_deg - elevation_deg), 90).argmin()
    during = (samples.time_s >= START_S + from_s) & (samples.time_s < START_S + to_s)
    rows = during & (samples.satellite == samples.satellite[first])
    samples.vertical_delay_m[rows] += height_m
    return rows


def table_for(disturbed_m, quiet_m):
    columns = {"sigma_m": disturbed_m, "trials": 1, "quiet_sigma_m": quiet_m, "quiet_trials": int(quiet_m >= 0)}
    table = pd.DataFrame(columns, range(170))
    table.attrs["days"] = []
    return table


@pytest.mark.parametrize("offset_s", [0, 3])
def test_one_low_sample_between_the_epochs_fails_the_test_and_is_named(offset_s):
    truths = stations(interval_s=10, hours=0.2)
    truths[0] = stations(interval_s=10, hours=0.2, from_s=offset_s)[0]
    assert claim_of("validation", block_of(truths)).value == 0
    rows = raise_track(truths[0], 410 + offset_s, 420, 9)
    claim = claim_of("validation", block_of(truths))
    assert (claim.quantity, claim.value, claim.reference.value) == ("grid_unbounded", 1, 0)
    assert f"S0 G{truths[0].samples.satellite[rows][0]:02d} at {iso_time(START_S + 410 + offset_s)}" in claim.note
    assert table_of("validation", block_of(truths), grid=KRIGING)["max_m"][0] < 0.5


def test_a_sudden_rise_is_unbounded_until_a_grid_that_saw_it_arrives():
    def rise(latitude_deg, longitude_deg, elapsed_s):
        return gentle(latitude_deg, longitude_deg, elapsed_s) + 30 * (elapsed_s >= 300)

    truths = stations(field=rise, interval_s=30, hours=0.2)
    at_once, late, later = (claim_of("validation", block_of(truths), latency_s=s).value for s in (0, 30, 90))
    assert (at_once, late > 30) == (0, True)
    assert later == pytest.approx(3 * late, rel=0.05)
    assert claim_of("protection", block_of(truths), latency_s=0).value == 0
    assert claim_of("protection", block_of(truths), latency_s=90).value > 0


def test_what_is_owed_to_a_45_m_give_and_what_was_not_tested_are_said():
    def wall(latitude_deg, longitude_deg, elapsed_s):
        return gentle(latitude_deg, longitude_deg, elapsed_s) + 6 * (longitude_deg > -97)

    truths = stations(field=wall, hours=0.2)
    truths[1].samples.sigma_m[:7] = 2
    before = table_of("validation", block_of(truths), grid=KRIGING).iloc[0]
    raise_track(truths[0], 600, 900, 50, elevation_deg=80)
    row, claim = (
        table_of("validation", block_of(truths), grid=KRIGING).iloc[0],
        claim_of("validation", block_of(truths)),
    )
    assert (row.unbounded, row.needed_largest_give - before.needed_largest_give) == (0, 1)
    assert row.largest_give_share > 0.5
    assert f"{row.largest_give_share:.1%} of the bounded had a 45 m GIVE" in claim.note
    assert f"not tested: {row.untested_not_monitored} not monitored, 7 without a good level" in claim.note


@pytest.mark.parametrize("name", ["validation", "protection"])
def test_nothing_tested_is_no_claim_of_zero(name):
    claim = claim_of(name, block_of(stations([(40, -100), (50, 10), (-30, 140)], hours=0.2)))
    assert np.isnan(claim.value)
    assert "not monitored" in claim.note


def test_users_without_any_grid_epoch_are_counted_as_not_monitored():
    truths = stations(interval_s=30, hours=0.05, from_s=60)
    row = table_of("validation", block_of(truths)).iloc[0]
    assert (row.tested, row.untested_not_monitored) == (0, sum(len(truth.samples) for truth in truths))
    assert np.isnan(claim_of("protection", block_of(truths)).value)


def test_the_runs_own_hold_errors_set_the_temporal_term():
    bounds = pd.DataFrame(
        {"model": ["hold"] * 3 + ["linear"], "horizon_s": [1, 180, 200, 200], "max_m": [1, 3.6, 2, 9]}
    )
    block = block_of(stations(hours=0.2), borrowed={"bounds": bounds})
    own = product_of("validation", block, grid=KRIGING | {"own_rates": True})
    xr.testing.assert_equal(own, product_of("validation", block, grid=KRIGING | {"temporal_mm_s": 20}))
    assert not own.equals(product_of("validation", block, grid=KRIGING))


@pytest.mark.parametrize("name", ["validation", "protection", "injection"])
def test_nothing_depends_on_how_many_users_are_taken_at_once(name, monkeypatch):
    block = block_of(stations(interval_s=60, hours=0.3), end_s=START_S + 1200)
    whole = product_of(name, block, grid=KRIGING)
    monkeypatch.setattr(withheld, "_SAMPLES_AT_ONCE", 300)
    xr.testing.assert_identical(product_of(name, block, grid=KRIGING), whole)


def test_protection_takes_over_the_fits_of_validation_and_gives_what_it_would_alone(monkeypatch):
    truths = stations(interval_s=60, hours=0.5)
    alone, block = product_of("protection", block_of(truths)), block_of(truths)
    product_of("validation", block)
    monkeypatch.setattr(withheld.HoldOut, "of", lambda *_: pytest.fail("the grids were fitted again"))
    xr.testing.assert_identical(product_of("protection", block), alone)


@pytest.mark.parametrize(
    ("name", "sections"), [("injection", {}), ("protection", {"validation": {"folds": 2}}), ("validation", {})]
)
def test_fits_to_other_delays_or_folds_or_by_fewer_estimators_are_not_taken_over(name, sections):
    truths = stations(hours=0.5)
    block = block_of(truths)
    product_of("protection" if name == "validation" else "validation", block)
    xr.testing.assert_identical(product_of(name, block, **sections), product_of(name, block_of(truths), **sections))


def disturbed_minutes(truths, **settings):
    network = network_of(truths, **settings)
    disturbed = network.ground.watch.disturbed(network.epochs_s, network.ground.settings)
    return ((network.epochs_s[disturbed] - START_S) / 60).tolist()


def test_the_storm_state_warms_up_and_then_holds_from_a_fast_change():
    truths, settings = stations(PLACES[:3], hours=1.5), {"storm_hold_s": 900, "storm_warm_up_s": 600}
    assert disturbed_minutes(truths, **settings) == [0, 5]
    rows = raise_track(truths[0], 3000, 9000, 1.2, elevation_deg=70)
    assert disturbed_minutes(truths, **settings) == [0, 5, 50, 55, 60]
    truths[0].samples.sigma_m[:] = 2  # within an arc the level does not matter
    assert disturbed_minutes(truths, **settings) == [0, 5, 50, 55, 60]
    truths[0].samples.arc[rows] += 1000  # across a break it does
    assert disturbed_minutes(truths, **settings) == [0, 5]
    truths[0].samples.sigma_m[:] = 0.02
    assert disturbed_minutes(truths, **settings) == [0, 5, 50, 55, 60]


def test_a_withheld_station_cannot_raise_the_alarm_that_protects_it():
    truths, grid = stations(hours=1), {"storm_warm_up_s": 0}
    raise_track(truths[0], 1800, 2400, 8)
    block = block_of(truths, borrowed={"threats": table_for(3.0, 0.0)})
    assert claim_of("validation", block, **grid).value == 2
    raise_track(truths[5], 600, 900, 1.5)
    assert claim_of("validation", block, **grid).value == 0


def test_a_threat_that_only_its_own_station_saw_enters_the_table_for_quiet_times():
    truths, sections = stations(hours=1), {"grid": {"storm_warm_up_s": 0}, "threats": {"schemes": ["station"]}}
    raise_track(truths[0], 1800, 2400, 8, elevation_deg=70)
    alone = table_of("threats", block_of(truths), **sections)
    assert alone["quiet_sigma_m"].max() == alone["sigma_m"].max() > 1
    raise_track(truths[5], 600, 900, 1.5)
    warned = table_of("threats", block_of(truths), **sections)
    assert (warned["quiet_sigma_m"].max(), warned["sigma_m"].max() > 1) == (0, True)


def test_a_table_for_quiet_times_without_trials_adds_nothing_and_that_is_said():
    block = block_of(stations(hours=2.5), borrowed={"threats": table_for(3.0, np.nan)})
    medians = [
        table_of("validation", one, grid=KRIGING)["median_give_m"][0] for one in (block, replace(block, borrowed={}))
    ]
    assert medians[0] < 1.2 * medians[1]
    assert "quiet times, for which the threat table has no trials" in claim_of("validation", block).note


def test_the_table_of_an_earlier_release_serves_all_times():
    model = threat_model(table_for(3.0, 0.0)[["sigma_m", "trials"]])
    assert (model.quiet_sigma_m.min(), model.disturbed_sigma_m.min()) == (3, 3)


@pytest.mark.parametrize("name", ["validation", "threats"])
def test_the_storm_state_reaches_a_later_block_through_its_margin(name):
    truths, start_s = stations(hours=4.2), START_S + 3.5 * 3600
    raise_track(truths[5], 2700, 3000, 1.5)
    sections = {"grid": KRIGING, "threats": {"schemes": ["station"]}}
    method = method_of(name, **sections)
    seen = [replace(one, samples=one.samples.take(one.samples.time_s >= start_s - method.margin_s)) for one in truths]
    borrowed = {"threats": table_for(3.0, 0.0)}
    cut, whole = (product_of(name, block_of(one, start_s, borrowed=borrowed), **sections) for one in (seen, truths))
    xr.testing.assert_identical(cut, whole)
    table = ANALYSES[name].tables[name](cut)
    share = (
        table["disturbed_share"][0] if name == "validation" else 1 - table["quiet_trials"].sum() / table["trials"].sum()
    )
    assert 0.2 < share < 0.8
